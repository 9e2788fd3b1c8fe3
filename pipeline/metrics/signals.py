"""Keep the readings of the channels that lie most behind a model's alarms, and name the channels of each event."""

import numpy as np
import pandas as pd

from ...data import Dataset
from ...data.preparation.channels import Channels
from ..records import DataRecord
from .score_table import CHANNEL_COLUMNS, FAR_COLUMNS, MODEL, SHARE, SIGNAL_COLUMNS, ScoreTable, share_columns

CHANNELS, MEMBER = "channels", "member"
# The same channels by position, which no file holds.
POSITIONS = "positions"
# How much the first, second and third channel of a step count.
VOTES = (9, 3, 1)
CHUNK_ROWS = 2**16


def add_signals(table: ScoreTable, dataset: Dataset, channels: Channels) -> list[int]:
    """Add to one group's `table` the prepared readings of a few channels, and return their positions.

    A model without errors by channel also gets, for each step, the channels that are furthest from their training mean.
    """
    test, parts = table.test, [entity.test for entity in dataset.entities]
    if CHANNEL_COLUMNS[0] not in test:
        far = [
            furthest_channels(rows, channels)
            for part in parts
            for rows in np.split(part, range(CHUNK_ROWS, len(part), CHUNK_ROWS))
        ]
        for name, positions in zip(FAR_COLUMNS, np.concatenate(far).T, strict=False):
            test[name] = positions
    scores, votes = test[MODEL].to_numpy(np.float64), np.zeros(dataset.features)
    # The highest hundredth of the scores stand for the alarms, so that the choice holds under any threshold rule.
    top = scores >= np.quantile(scores, 0.99)
    weights = scores[top] - np.median(scores) + np.finfo(float).tiny
    for column, vote in zip(named_columns(test), VOTES, strict=False):
        votes += vote * np.bincount(test[column].to_numpy()[top], weights, dataset.features)
    chosen = np.argsort(-votes, kind="stable")[: len(SIGNAL_COLUMNS)].tolist()
    for name, position in zip(SIGNAL_COLUMNS, chosen, strict=False):
        test[name] = np.concatenate([part[:, position] for part in parts])
    return chosen


def leading_channels(named: np.ndarray, weights: np.ndarray) -> list[int]:
    """The channels that steps with these `weights` (N,) name in `named` (N, up to 3), the one named most first."""
    votes = np.outer(weights + np.finfo(float).tiny, VOTES[: named.shape[1]])
    is_named = ~np.isnan(named)
    totals = np.bincount(named[is_named].astype(int), votes[is_named])
    return np.argsort(-totals, kind="stable")[: np.count_nonzero(totals)].tolist()


def named_columns(test: pd.DataFrame) -> list[str]:
    """The columns that name each step's channels, the first one most."""
    return [name for name in (CHANNEL_COLUMNS if CHANNEL_COLUMNS[0] in test else FAR_COLUMNS) if name in test]


def with_channels(events: pd.DataFrame, scores: ScoreTable, data: DataRecord) -> pd.DataFrame:
    """Add to the table of segments or alarms the names of the channels behind each one's highest score."""
    if not (columns := named_columns(scores.test)):
        return events
    values, positions = scores.test[MODEL].to_numpy(), scores.test[columns].to_numpy(float)
    names = {entity: channel_names(data, group) for group, entities in scores.groups.items() for entity in entities}
    peaks = (
        positions[first + values[first:stop].argmax()] for first, stop in zip(*scores.rows_of(events), strict=True)
    )
    named = [at_peak[~np.isnan(at_peak)].astype(int).tolist() for at_peak in peaks]
    return naming(events, named, [names[entity] for entity in events.entity])


def naming(events: pd.DataFrame, positions: list[list[int]], names: list[list[str]]) -> pd.DataFrame:
    """Add to `events` the channels at each one's `positions` among its `names`."""
    cells = [", ".join(known[position] for position in own) for own, known in zip(positions, names, strict=True)]
    return events.assign(**{CHANNELS: pd.array(cells, "string"), POSITIONS: pd.Series(positions, events.index, object)})


def with_member(events: pd.DataFrame, scores: ScoreTable) -> pd.DataFrame:
    """Add to the table of segments or alarms the member that adds most to each one's highest score."""
    if not (columns := share_columns(scores.test.columns)):
        return events
    values, shares = scores.test[MODEL].to_numpy(), scores.test[columns].to_numpy()
    peaks = [first + values[first:stop].argmax() for first, stop in zip(*scores.rows_of(events), strict=True)]
    # The models of a run need not all have the same members.
    names = [columns[np.nanargmax(shares[peak])].removeprefix(SHARE) for peak in peaks]
    return events.assign(**{MEMBER: pd.array(names, "string")})


def channel_names(data: DataRecord, group: str) -> list[str]:
    """Of the channels that the model saw. Without names they go by their position as read, from 0."""
    dropped = data.get("dropped_channels", {}).get(group, [])
    positions = [str(position) for position in range(data["features"]) if f"channel {position}" not in dropped]
    return data.get("feature_names", {}).get(group) or positions


def furthest_channels(rows: np.ndarray, channels: Channels) -> np.ndarray:
    """(N, up to 3) the channels that are furthest from their training mean, in training ranges."""
    low, high, mean = (np.nan_to_num(channels.statistic(name)) for name in ("low", "high", "mean"))
    distances = np.abs(rows - mean) / np.where(high > low, high - low, 1)
    return np.argsort(-distances, axis=1)[:, : len(FAR_COLUMNS)].astype(np.int32)
