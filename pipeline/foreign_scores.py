"""Scores or predictions from another detector, read from files."""

import logging
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ..data import Dataset, Entity
from ..data.arrays import read_labels, read_scores, read_step_times
from ..data.locations import user_path
from ..data.reading import Dialect, read_table
from ..data.reading.names import LABEL_NAMES, SCORE_NAMES
from ..data.registry import LOADERS
from .config import Config, load_dataset, with_period
from .errors import RunError
from .provenance import describe_data
from .run_folder import Record
from .scores import MODEL, Scores

log = logging.getLogger(__name__)

RANDOM_SEEDS = 5
# Binary predictions are stored as 0 and 1.
PREDICTION_THRESHOLD = 0.5


def read_foreign_scores(path: Path, config: Config) -> tuple[Scores, Record]:
    """Without the data, random scores are the only baseline that can stand beside them."""
    if config["align"] not in (None, "start", "end"):
        raise RunError(f"align must be start or end, not {config['align']!r}.")
    scores = read_scores(path, config["score_column"], Dialect.among(config), config["anomalous"])
    dataset, source = _labelled(path, len(scores), config)
    groups = {name: [entity.name for entity in group.entities] for name, group in dataset.groups().items()}
    test = Scores.test_rows(dataset)
    dropped = {"scores": max(len(scores) - len(test), 0), "labels": max(len(test) - len(scores), 0)}
    if any(dropped.values()):
        kept = _common_steps(path, len(scores), source, len(test), config["align"])
        scores, test = scores[kept], test.iloc[kept].reset_index(drop=True)
    if not test.label.any():
        raise RunError(f"{source} marks no anomaly, so recall is undefined. Check it, label_column and anomalous.")

    is_binary = scores.dtype == bool
    test[MODEL] = scores.astype(np.float64)
    for seed in range(RANDOM_SEEDS):
        random = np.random.default_rng(seed).random(len(test), dtype=np.float32)
        # Random predictions raise alarms as often as the model's.
        test[f"random/{seed}"] = (random < scores.mean()).astype(np.float32) if is_binary else random
    data = describe_data(dataset)
    if any(dropped.values()):
        left = [_only_labels(str(name), rows.label.to_numpy(bool)) for name, rows in test.groupby("entity")]
        counts = replace(dataset, entities=tuple(left)).summary()
        data["prepared"] = {key: counts[key] for key in ("test_rows", "anomalous_rows", "segments")}
        data["alignment"] = {"at": config["align"], "dropped": dropped}
    return Scores(test, None, groups, PREDICTION_THRESHOLD if is_binary else None), {"model": path.name, "data": data}


def _labelled(scores_path: Path, steps: int, config: Config) -> tuple[Dataset, str]:
    """The dataset or file that gives the labels, and what messages call it."""
    data = {key: value for key, value in config["data"].items() if value is not None}
    given = config["labels"]
    if str(given) in LOADERS and not user_path(given).is_file():
        data, given = {"name": given} | data, None
    if "name" in data and given is None:
        dataset = load_dataset(data)
        if not dataset.labelled:
            raise RunError(f"{dataset.name} has no test labels. Give labels=FILE.")
        return dataset, f"the test data of {dataset.name}"
    if data.keys() - {"period"}:
        raise RunError("data settings apply to the labels of a named dataset, as in labels=swat, and not to a file.")

    dialect, path = Dialect.among(config), scores_path if given is None else user_path(given)
    wanted = [*SCORE_NAMES, *LABEL_NAMES, str(config["score_column"]), str(config["label_column"])]
    if given is None and len(read_table(path, dialect, rows=10, wanted=wanted).columns) == 1:
        raise RunError(f"{path} holds one column, so the labels must be elsewhere. Give labels=FILE or labels=DATASET.")
    times = partial(read_step_times, scores_path, config["score_column"], dialect)
    labels = read_labels(path, config["label_column"], dialect, config["anomalous"], steps, times, config["range_end"])
    return with_period(Dataset(path.name, (_only_labels(path.name, labels),), joined=True), data), str(path)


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
