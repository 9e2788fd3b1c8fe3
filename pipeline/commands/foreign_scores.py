"""`evaluate.py scores=`: read another detector's scores or predictions, and their labels."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch

from ...data import DataError, Dataset, Entity
from ...data.locations import user_path
from ...data.own.alignment import Column, on_one_clock
from ...data.own.arrays import label_column, read_label_table, read_score_column
from ...data.own.labels.ranges import Ranges, holds_ranges
from ...data.preparation.steps import Preparation
from ...data.reading import read_table
from ...data.reading.names import LABEL_NAMES, SCORE_NAMES
from ...data.reading.time_steps import jumps
from ...evaluation import AUC, evaluate
from ..detection.baselines.blind_scores import blind_scores
from ..detection.preparing import Prepared, describe_data, load_dataset, with_period, with_step
from ..errors import RunError
from ..metrics.score_table import MODEL, TIME, ScoreTable, baseline_columns
from ..records import DataRecord, Origin
from ..settings.evaluate import EvaluateSettings, ScoreFiles
from ..settings.evaluation import DATA_BASELINES
from .lining_up import Pairs, after_warm_up, line_up

log = logging.getLogger(__name__)

RANDOM_SEEDS = 5
# Binary predictions are stored as 0 and 1.
PREDICTION_THRESHOLD = 0.5
# Below this ROC AUC, the scores would be good with the other sign.
INVERTED_BELOW = 0.3


class Labelled(NamedTuple):
    """The `dataset` that holds the labels, oldest first, what messages call it, and its `pairs` with the scores."""

    dataset: Dataset
    source: str
    pairs: Pairs


def read_foreign_scores(settings: EvaluateSettings) -> tuple[ScoreTable, Origin]:
    """Read the scores at `settings.path` and line them up with their labels. The baselines stand beside them."""
    path, files = settings.path, settings.score_files
    scores, is_binary = read_score_column(path, files.score_column, files.dialect, files.anomalous)
    if files.invert:
        scores = replace(scores, values=1 - scores.values if is_binary else -scores.values)
    dataset, source, pairs = _from_dataset(scores, files) if files.dataset else _from_file(scores, files)
    table, data = ScoreTable.without_scores(dataset), describe_data(dataset)
    _add_data_baselines(table, data, dataset, settings.device)
    table = _with_scores(table, data, dataset, pairs, is_binary)
    if not (test := table.test).label.any():
        raise RunError(f"{source} marks no anomaly, so recall is undefined. Check it, label_column and anomalous.")
    _warn_if_inverted(table, path, files.invert)

    lengths = np.diff([*sorted({0, *table.joins()}), len(test)]).tolist()
    for column, blind in blind_scores(0, lengths, RANDOM_SEEDS).items():
        test[column] = blind.test
    if is_binary:
        _as_predictions(table)
    origin: Origin = {
        "command": "evaluate",
        "model": str(settings.config["name"] or path.name),
        "data": data,
        "seed": settings.config["seed"],
        "recipe": None,
        "config": settings.config,
    }
    return replace(table, fixed_threshold=PREDICTION_THRESHOLD if is_binary else None), origin


def _from_dataset(scores: Column, files: ScoreFiles) -> Labelled:
    assert files.dataset is not None
    dataset = load_dataset(files.dataset)
    if not dataset.labelled:
        raise RunError(f"{dataset.name} has no test labels. Give labels=FILE.")
    test, source = ScoreTable.without_scores(dataset).test, f"the test data of {dataset.name}"
    if scores.is_newest_first:
        log.warning("%s runs from the newest row to the oldest, so it is read from the bottom up.", scores.path)
        turned = [each[::-1] for each in (scores.values, np.asarray(scores.times), scores.places[-1] - scores.places)]
        scores = Column(scores.path, turned[0], turned[1], turned[2], scores.length)
    times = test[TIME].to_numpy() if TIME in test else None
    return Labelled(dataset, source, line_up(scores, len(test), times, source, files.align))


def _from_file(scores: Column, files: ScoreFiles) -> Labelled:
    dialect, path = files.dialect, scores.path if files.labels is None else user_path(files.labels)
    wanted = [*SCORE_NAMES, *LABEL_NAMES, str(files.score_column), str(files.label_column)]
    if files.labels is None and len(read_table(path, dialect, rows=10, wanted=wanted).columns) == 1:
        raise RunError(f"{path} holds one column, so the labels must be elsewhere. Give labels=FILE or labels=DATASET.")
    table = read_label_table(path, files.label_column, dialect)
    if files.label_column is None and holds_ranges(table, len(scores.values)):
        # Without times, an empty row is a step too.
        steps = len(scores.values) if scores.times is not None else int(scores.places[-1]) + 1
        ranges = Ranges.read(table, steps, scores.times, files.range_end, scores.offsets)
        labels, times = ranges.labels(np.arange(steps)), None
    else:
        column = label_column(table, files.label_column, files.anomalous)
        own_times, times = on_one_clock(scores, column)
        labels, scores = column.values, replace(scores, times=own_times)
    pairs = line_up(scores, len(labels), times, str(path), files.align)
    if times is None and scores.times is not None:
        # Paired by position, so the labels of the scores have the scores' times.
        own = scores.times[-len(pairs.rows) :] if pairs.how == "end" else scores.times[: len(pairs.rows)]
        times = own[np.searchsorted(pairs.rows, np.arange(len(labels))).clip(max=len(own) - 1)]
    if times is not None and _is_out_of_order(times):
        log.warning("The rows of %s and %s are not oldest first, so both are sorted by time.", scores.path, path)
        order = np.argsort(times, kind="stable")
        labels, times, rows = labels[order], times[order], order.argsort()[pairs.rows]
        pairs = pairs._replace(scores=pairs.scores[rows.argsort()], rows=np.sort(rows))
    dates = times if times is not None and times.dtype.kind == "M" else None
    entity = replace(_only_labels(path.name, labels), test_joins=jumps(times), test_times=dates)
    dataset = with_period(Dataset(path.name, (entity,), joined=True), files.period)
    return Labelled(with_step(dataset, files.step_seconds), str(path), pairs)


def _is_out_of_order(times: np.ndarray) -> bool:
    """A few steps back to times that were there before are recordings end to end, or the end of summer time."""
    back = times[1:] < times[:-1]
    return bool(back.any() and (back.mean() > 0.25 or len(np.unique(times)) == len(times)))


def _with_scores(table: ScoreTable, data: DataRecord, dataset: Dataset, pairs: Pairs, is_binary: bool) -> ScoreTable:
    """The rows of `table` that have a score or follow one. `data` is told what was left out."""
    recording = np.searchsorted(table.joins(), pairs.rows, side="right")
    kept = after_warm_up(pairs.scores, recording)
    if not kept.any():
        raise RunError("none of the scores that have a label is a number. Check score_column.")
    scores, warm_up, unpaired = pairs.scores[kept], int((~kept).sum()), len(table.test) - len(pairs.rows)
    if warm_up:
        log.warning(
            "The %s steps before a recording's first score are a warm-up, and are left out with their labels.",
            f"{warm_up:,}",
        )
    if missing := int(np.isnan(scores).sum()):
        log.warning("%s later scores are missing. Their steps stay, with the lowest score.", f"{missing:,}")
    test = table.test.iloc[pairs.rows[kept]].reset_index(drop=True)
    test[MODEL] = np.where(np.isnan(scores), 0 if is_binary else np.nanmin(scores), scores)
    # A recording starts with its first step that is left.
    opens = test[np.diff(recording[kept], prepend=recording[kept][0]) > 0]
    joins = {name: steps for name, own in opens.groupby("entity") if (steps := own.step[own.step > 0].tolist())}
    groups = {name: entities for name, entities in table.groups.items() if test.entity.isin(entities).any()}
    table = replace(table, test=test, groups=groups, inner_joins=joins)
    if warm_up or missing or unpaired or pairs.unpaired_scores:
        left = replace(_only_labels("", test.label.to_numpy(bool)), test_joins=tuple(table.joins()))
        counts = {"test_rows": len(test), "anomalous_rows": left.anomalous_rows, "segments": left.segments}
        data["prepared"] = {**dataset.counts(), **counts}  # type: ignore[typeddict-item]
        data["alignment"] = {"at": pairs.how, "dropped": {"scores": pairs.unpaired_scores, "labels": unpaired}}
        data["alignment"] |= {key: count for key, count in (("warm_up", warm_up), ("missing", missing)) if count}
    return table


def _warn_if_inverted(table: ScoreTable, path: Path, was_inverted: bool | None) -> None:
    groups = [group.test for group in map(table.group, table.groups) if group.test.label.nunique() == 2]
    areas = [evaluate(test[MODEL], test.label, [AUC()])["auc/roc"] for test in groups]
    if areas and (area := np.mean(areas)) < INVERTED_BELOW:
        remedy = (
            "Leave out invert=true"
            if was_inverted
            else "If lower means more anomalous, as in scikit-learn, set invert=true"
        )
        log.warning(
            "The scores in %s look inverted: their ROC AUC is %.3f, where chance is 0.5. %s.", path, area, remedy
        )


def _add_data_baselines(table: ScoreTable, data: DataRecord, dataset: Dataset, device: torch.device) -> None:
    """Add the scores of the baselines that look at the data, and its audit, if the labels came with training rows."""
    if not all(entity.train.size for entity in dataset.entities):
        return
    # These load Lightning, which takes seconds.
    from ..detection.baselines.cached import score_baselines
    from ..settings.baselines import default_baselines

    baselines = [each for each in default_baselines(device) if each.name in DATA_BASELINES]
    try:
        prepared = Prepared.of(dataset, Preparation())
        groups = [score_baselines(baselines, name, part) for name, part in prepared.groups.items()]
    except (DataError, RunError) as error:
        log.warning("The baselines that need the data are left out: %s", error)
        return
    data.update(prepared.audit_channels())
    for column in groups[0]:
        table.test[column] = np.concatenate([columns[column].test for columns in groups])


def _as_predictions(table: ScoreTable) -> None:
    """Turn each baseline into predictions that raise as many alarms as the model's, on its highest scores."""
    test = table.test
    for entities in table.groups.values():
        rows = test.entity.isin(entities)
        alarms = test.loc[rows, MODEL].sum()
        for column in baseline_columns(test.columns):
            is_top = test.loc[rows, column].rank(method="first", ascending=False) <= alarms
            test.loc[rows, column] = is_top.astype(np.float32)


def _only_labels(name: str, labels: np.ndarray) -> Entity:
    return Entity(name, np.empty((0, 0)), np.empty((len(labels), 0)), labels)
