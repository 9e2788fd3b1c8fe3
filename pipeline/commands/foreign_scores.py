"""`evaluate.py scores=`: read another detector's scores or predictions, and their labels."""

import logging
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ...data import Dataset, Entity
from ...data.arrays import read_labels, read_scores, read_step_times
from ...data.locations import user_path
from ...data.reading import read_table
from ...data.reading.names import LABEL_NAMES, SCORE_NAMES
from ..detection.preparing import describe_data, load_dataset, with_period
from ..errors import RunError
from ..metrics.score_table import MODEL, ScoreTable
from ..records import Origin
from ..settings.evaluate import EvaluateSettings, ScoreFiles

log = logging.getLogger(__name__)

RANDOM_SEEDS = 5
# Binary predictions are stored as 0 and 1.
PREDICTION_THRESHOLD = 0.5


def read_foreign_scores(settings: EvaluateSettings) -> tuple[ScoreTable, Origin]:
    """Read the scores at `settings.path` and line them up with their labels. Random scores stand beside them."""
    path, files = settings.path, settings.score_files
    scores = read_scores(path, files.score_column, files.dialect, files.anomalous)
    dataset, source = _labelled(path, len(scores), files)
    table, data = ScoreTable.without_scores(dataset), describe_data(dataset)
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
    for seed in range(RANDOM_SEEDS):
        random = np.random.default_rng(seed).random(len(test), dtype=np.float32)
        # Random predictions raise alarms as often as the model's.
        test[f"random/{seed}"] = (random < scores.mean()).astype(np.float32) if is_binary else random
    origin: Origin = {
        "command": "evaluate",
        "model": path.name,
        "data": data,
        "seed": None,
        "recipe": None,
        "config": settings.config,
    }
    return replace(table, fixed_threshold=PREDICTION_THRESHOLD if is_binary else None), origin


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
