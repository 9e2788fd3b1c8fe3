"""`evaluate.py scores=`: read another detector's scores or predictions, and their labels."""

import logging
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import torch

from ...data import DataError, Dataset, Entity
from ...data.arrays import read_labels, read_scores, read_step_times
from ...data.locations import user_path
from ...data.preparation import Preparation
from ...data.reading import read_table
from ...data.reading.names import LABEL_NAMES, SCORE_NAMES
from ..detection.blind_scores import blind_scores
from ..detection.preparing import Prepared, describe_data, load_dataset, with_period
from ..errors import RunError
from ..metrics.score_table import MODEL, ScoreTable, baseline_columns
from ..records import DataRecord, Origin
from ..settings.evaluate import EvaluateSettings, ScoreFiles
from ..settings.evaluation import DATA_BASELINES

log = logging.getLogger(__name__)

RANDOM_SEEDS = 5
# Binary predictions are stored as 0 and 1.
PREDICTION_THRESHOLD = 0.5


def read_foreign_scores(settings: EvaluateSettings) -> tuple[ScoreTable, Origin]:
    """Read the scores at `settings.path` and line them up with their labels. The baselines stand beside them."""
    path, files = settings.path, settings.score_files
    scores = read_scores(path, files.score_column, files.dialect, files.anomalous)
    dataset, source = _labelled(path, len(scores), files)
    table, data = ScoreTable.without_scores(dataset), describe_data(dataset)
    _add_data_baselines(table, data, dataset, settings.device)
    dropped = {"scores": max(len(scores) - len(table.test), 0), "labels": max(len(table.test) - len(scores), 0)}
    if any(dropped.values()):
        kept = _common_steps(path, len(scores), source, len(table.test), files.align)
        scores, table = scores[kept], replace(table, test=table.test.iloc[kept].reset_index(drop=True))
        labels = table.test.label.to_numpy(bool)
        left = replace(_only_labels(path.name, labels), test_joins=tuple(table.joins()))
        counts = {"test_rows": len(labels), "anomalous_rows": left.anomalous_rows, "segments": left.segments}
        data["prepared"] = {**dataset.counts(), **counts}  # type: ignore[typeddict-item]
        data["alignment"] = {"at": files.align, "dropped": dropped}
    if not table.test.label.any():
        raise RunError(f"{source} marks no anomaly, so recall is undefined. Check it, label_column and anomalous.")

    is_binary, test = scores.dtype == bool, table.test
    test[MODEL] = scores.astype(np.float64)
    lengths = np.diff([*sorted({0, *table.joins()}), len(test)]).tolist()
    for column, blind in blind_scores(0, lengths, RANDOM_SEEDS).items():
        test[column] = blind.test
    if is_binary:
        _as_predictions(table)
    origin: Origin = {
        "command": "evaluate",
        "model": path.name,
        "data": data,
        "seed": None,
        "recipe": None,
        "config": settings.config,
    }
    return replace(table, fixed_threshold=PREDICTION_THRESHOLD if is_binary else None), origin


def _add_data_baselines(table: ScoreTable, data: DataRecord, dataset: Dataset, device: torch.device) -> None:
    """Add the scores of the baselines that look at the data, and its audit, if the labels came with training rows."""
    if not all(entity.train.size for entity in dataset.entities):
        return
    # These load Lightning, which takes seconds.
    from ..detection.baselines import score_baselines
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


def _labelled(scores_path: Path, steps: int, files: ScoreFiles) -> tuple[Dataset, str]:
    """The dataset or file that gives the labels, and what messages call it."""
    if files.dataset is not None:
        dataset = load_dataset(files.dataset)
        if not dataset.labelled:
            raise RunError(f"{dataset.name} has no test labels. Give labels=FILE.")
        return dataset, f"the test data of {dataset.name}"
    dialect, path = files.dialect, scores_path if files.labels is None else user_path(files.labels)
    wanted = [*SCORE_NAMES, *LABEL_NAMES, str(files.score_column), str(files.label_column)]
    if files.labels is None and len(read_table(path, dialect, rows=10, wanted=wanted).columns) == 1:
        raise RunError(f"{path} holds one column, so the labels must be elsewhere. Give labels=FILE or labels=DATASET.")
    times = partial(read_step_times, scores_path, files.score_column, dialect)
    labels = read_labels(path, files.label_column, dialect, files.anomalous, steps, times, files.range_end)
    return with_period(Dataset(path.name, (_only_labels(path.name, labels),), joined=True), files.period), str(path)


def _only_labels(name: str, labels: np.ndarray) -> Entity:
    return Entity(name, np.empty((0, 0)), np.empty((len(labels), 0)), labels)


def _common_steps(path: Path, scores: int, source: str, labels: int, align: str | None) -> slice:
    common, extra = min(scores, labels), abs(scores - labels)
    if align is None:
        hint = " If a first line is a numeric header, set header=true." if extra == 1 else ""
        raise RunError(
            f"{path} has {scores:,} scores but {source} has {labels:,} labels. If their first rows belong together, "
            f"set align=start; if their last rows do, as when a first window gives no score, align=end.{hint}"
        )
    longer, side = "scores" if scores > labels else "labels", "last" if align == "start" else "first"
    log.warning("Aligned at the %s: the %s %s %s are left out.", align, side, f"{extra:,}", longer)
    return slice(common) if align == "start" else slice(-common, None)
