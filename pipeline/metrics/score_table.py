"""A run's scores as tables, with a row for each step."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from ...data import Dataset
from ...data.preparation.scaling import Scaler
from ...evaluation.alarms.incidents import SECONDS_A_DAY
from ...evaluation.alarms.rule import even_dates
from ..detection.scoring.split_scores import SplitScores

# The column of the model's own scores. A baseline's columns are named "<baseline>/<seed>".
MODEL = "score"
# Of the user's own data: its times, its several files, and where it has no anomaly to evaluate, the alarms.
TIME, FILE, ALARM = "time", "file", "alarm"
# The positions, from 0, of the channels with the largest part in a test step's score, where the model can tell.
CHANNEL_COLUMNS = ("channel_1", "channel_2", "channel_3")
# Where it cannot, those of the channels that are furthest from their training mean.
FAR_COLUMNS = ("far_1", "far_2", "far_3")
# The readings of the channels that lie most behind each model's alarms.
SIGNAL_COLUMNS = ("signal_1", "signal_2", "signal_3", "signal_4")
# Before a member's name, for the column of what it adds to the score.
SHARE = "share:"
# Of the table of causes: each channel's error, and its distance from the training mean in standard deviations.
ERRORS, DEVIATIONS = "errors", "deviations"


@dataclass(frozen=True, eq=False)
class ScoreTable:
    """`test` has entity, step, label and score columns; `validation` has no label, and is None for foreign scores.

    `groups` names the entities that share a model, and so a threshold. Binary predictions have a `fixed_threshold`.
    `inner_joins` are, by entity, the test steps at which a further recording starts. Without labels, that column is
    null. `causes` has the anomalous steps whose channels are known: entity, step, the first step of their `segment`,
    and a value for each channel under `causes`, `errors` and `deviations`. `step_seconds` is by entity, where known.
    """

    test: pd.DataFrame
    validation: pd.DataFrame | None
    groups: dict[str, list[str]]
    fixed_threshold: float | None = None
    inner_joins: dict[str, list[int]] = field(default_factory=dict)
    causes: pd.DataFrame | None = None
    step_seconds: dict[str, float] = field(default_factory=dict)

    @classmethod
    def without_scores(cls, dataset: Dataset) -> Self:
        """The test steps of `dataset`, with their labels and times."""
        entities = dataset.entities
        test = _steps({entity.name: range(len(entity.test)) for entity in entities})
        labels = [entity.labels for entity in entities if entity.labels is not None]
        test["label"] = np.concatenate(labels).astype(np.int8) if labels else pd.Series(dtype="Int8")
        # Times would add calendar scores to a benchmark's verdict, and make its finished runs stale.
        times = [None if dataset.is_published else entity.test_times for entity in entities]
        for column, parts in {TIME: times, FILE: [e.test_files for e in entities]}.items():
            if len(known := [part for part in parts if part is not None]) == len(parts):
                test[column] = np.concatenate(known)
        groups = {name: [entity.name for entity in group.entities] for name, group in dataset.groups().items()}
        joins = {entity.name: list(map(int, entity.test_joins)) for entity in entities if entity.test_joins}
        return cls(test, None, groups, inner_joins=joins)

    @classmethod
    def of_group(cls, dataset: Dataset, fit_rows: list[int] | None, columns: Mapping[str, SplitScores]) -> Self:
        """One model's scores and its baselines', by column. `fit_rows` is None for a checkpoint's validation scores."""
        entities, table, own = dataset.entities, cls.without_scores(dataset), columns[MODEL]
        if fit_rows is None:
            validation = _steps({entities[0].name: range(len(own.validation))})
        else:
            validation = _steps({e.name: range(fit, len(e.train)) for e, fit in zip(entities, fit_rows, strict=True)})
            times = [e.train_times[x:] for e, x in zip(entities, fit_rows, strict=True) if e.train_times is not None]
            if len(times) == len(entities):
                validation[TIME] = np.concatenate(times)
        (table := replace(table, validation=validation)).add(columns)
        for name, channels in zip(CHANNEL_COLUMNS, [] if own.channels is None else own.channels.T, strict=False):
            table.test[name] = channels
        for name, shares in (own.shares or {}).items():
            table.test[SHARE + name] = shares
        causes = None if own.errors is None else _causes(dataset, table.test, own.errors)
        return replace(table, causes=causes)

    @classmethod
    def concat(cls, parts: list[Self]) -> Self:
        causes = [part.causes for part in parts if part.causes is not None]
        return cls(
            pd.concat([part.test for part in parts], ignore_index=True),
            pd.concat([part.validation for part in parts], ignore_index=True),
            {group: entities for part in parts for group, entities in part.groups.items()},
            inner_joins={entity: steps for part in parts for entity, steps in part.inner_joins.items()},
            causes=pd.concat(causes, ignore_index=True) if causes else None,
        )

    def add(self, columns: Mapping[str, SplitScores]) -> None:
        """Add more columns of scores to the table of one model."""
        assert self.validation is not None
        for name, scores in columns.items():
            self.test[name], self.validation[name] = scores.test, scores.validation

    @property
    def baselines(self) -> dict[str, list[str]]:
        """Each baseline's columns."""
        found: dict[str, list[str]] = {}
        for column in baseline_columns(self.test.columns):
            found.setdefault(column.rpartition("/")[0], []).append(column)
        return found

    def group(self, name: str) -> Self:
        """The rows of one model."""
        entities = self.groups[name]
        parts = {
            part: getattr(self, part).iloc[np.flatnonzero(names.isin(entities)[codes])]
            for part, (codes, names) in self._entity_codes.items()
        }
        return replace(self, groups={name: entities}, **parts)

    @cached_property
    def _entity_codes(self) -> dict[str, tuple[np.ndarray, pd.Index]]:
        """Each table's entities as numbers, and their names. Comparing every row's name for each group is slow."""
        tables = {"test": self.test, "validation": self.validation, "causes": self.causes}
        return {part: table.entity.factorize() for part, table in tables.items() if table is not None}

    def rows_of(self, events: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        """The first test row (E,) of each of the segments or alarms `events`, and the row after its last (E,)."""
        starts = pd.MultiIndex.from_frame(self.test[["entity", "step"]]).get_indexer(
            pd.MultiIndex.from_frame(events[["entity", "start"]])
        )
        lengths = events.length if "length" in events else events.end - events.start + 1
        return starts, starts + lengths.to_numpy(np.int64)

    def dates(self) -> np.ndarray | None:
        """(T,) the test rows' times. Where only the entities' steps are known, one entity follows another from 1970."""
        if TIME in self.test:
            return self.test[TIME].to_numpy("datetime64[us]")
        parts, start = [], np.timedelta64(0, "us")
        for entity, rows in self.test.groupby("entity", sort=False).size().items():
            if (dates := even_dates(rows + 1, self.step_seconds.get(str(entity)))) is None:
                return None
            parts.append(dates[:-1] + start)
            start += dates[-1] - dates[0]
        return np.concatenate(parts)

    def days(self) -> float | None:
        """How long the test rows last, if that is known. The time between two recordings does not count."""
        starts = np.array(sorted({0, *self.joins()}))
        stops = np.append(starts[1:], len(self.test))
        step = self.test.entity.iloc[starts].map(self.step_seconds).to_numpy(float)
        seconds = (stops - starts) * step
        if TIME in self.test:
            times = self.test[TIME].to_numpy("datetime64[us]")
            spans = np.maximum.reduceat(times, starts) - np.minimum.reduceat(times, starts)
            seconds = spans / np.timedelta64(1, "s") + np.nan_to_num(step)
        return float(seconds.sum()) / SECONDS_A_DAY if seconds.sum() > 0 else None

    def joins(self) -> list[int]:
        """The test rows at which a recording starts."""
        starts = self.test.step.to_numpy() == 0
        for entity, steps in self.inner_joins.items():
            rows = np.flatnonzero(self.test.step.isin(steps))
            starts[rows[(self.test.entity.iloc[rows] == entity).to_numpy()]] = True
        return np.flatnonzero(starts).tolist()


def baseline_columns(columns: Iterable[str]) -> list[str]:
    return [column for column in columns if "/" in column and not column.startswith(SHARE)]


def share_columns(columns: Iterable[str]) -> list[str]:
    return [column for column in columns if column.startswith(SHARE)]


def _causes(dataset: Dataset, test: pd.DataFrame, errors: np.ndarray) -> pd.DataFrame | None:
    """The labels decide which steps count. A segment's causes are all that are named anywhere in it."""
    entities, rows, segments, causes, offset = dataset.entities, [], [], [], 0
    for entity in entities:
        for steps in entity.segment_steps() if entity.causes is not None else ():
            if entity.causes is not None and (named := entity.causes[steps].any(0)).any():
                rows += (offset + steps).tolist()
                segments += [steps[0]] * len(steps)
                causes += [named] * len(steps)
        offset += len(entity.test)
    if not rows:
        return None
    table = test[["entity", "step"]].iloc[rows].assign(segment=segments, causes=causes, **{ERRORS: list(errors[rows])})
    if len(train := np.concatenate([entity.train for entity in entities])):
        values = np.concatenate([entity.test for entity in entities])[rows]
        deviations = Scaler.fit("standard", train)(values).abs().numpy()
        table[DEVIATIONS] = list(np.where(np.isneginf(errors[rows]), -np.inf, deviations))
    return table


def _steps(ranges: dict[str, range]) -> pd.DataFrame:
    names = np.repeat(np.array(list(ranges), dtype=object), [len(steps) for steps in ranges.values()])
    return pd.DataFrame(
        {"entity": names, "step": np.concatenate([np.arange(r.start, r.stop) for r in ranges.values()])}
    )
