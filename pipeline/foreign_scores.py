"""Scores from another detector, read from files."""

from pathlib import Path

import numpy as np
import pandas as pd

from ..data import Dataset, Entity
from ..data.arrays import read_labels, read_scores
from .config import Config
from .errors import RunError
from .provenance import describe_data
from .run_folder import Record
from .scores import MODEL, Scores

RANDOM_SEEDS = 5


def read_foreign_scores(scores_path: Path, labels_path: Path, config: Config) -> tuple[Scores, Record]:
    """Without the data, random scores are the only baseline that can stand beside them."""
    scores = read_scores(scores_path, config["score_column"], config["decimal"], config["header"])
    labels = read_labels(labels_path, config["label_column"], config["decimal"], config["header"])
    if len(scores) != len(labels):
        hint = " If a first line is a numeric header, set header=true." if abs(len(scores) - len(labels)) == 1 else ""
        raise RunError(
            f"{scores_path} has {len(scores):,} scores but {labels_path} has {len(labels):,} labels. "
            f"Give exactly one score for each label.{hint}"
        )
    if not labels.any():
        raise RunError(f"{labels_path} marks no anomaly, so recall is undefined. Check the file and label_column.")
    name = labels_path.name
    test = pd.DataFrame({"entity": name, "step": np.arange(len(labels)), MODEL: scores, "label": labels.astype("int8")})
    for seed in range(RANDOM_SEEDS):
        test[f"random/{seed}"] = np.random.default_rng(seed).random(len(labels), dtype=np.float32)
    only_labels = Dataset(name, (Entity(name, np.empty((0, 0)), np.empty((len(labels), 0)), labels),), joined=True)
    return Scores(test, None, {name: [name]}), {"model": scores_path.name, "data": describe_data(only_labels)}
