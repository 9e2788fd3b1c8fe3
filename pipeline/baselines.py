"""The baselines that stand beside every run, cached by data and settings."""

import hashlib
import inspect
import json
import logging
import zipfile
from pathlib import Path

import numpy as np

from ..data import Dataset
from ..data.locations import cache_folder
from .config import SCALING_KEYS, Config
from .detectors import detector_class
from .errors import RunError
from .files import whole_file
from .fitting import fit
from .scoring import score

log = logging.getLogger(__name__)

# Raise this when a change outside the detectors' own classes alters their scores.
CACHE_VERSION = 1


def baseline_scores(config: Config, group: str, dataset: Dataset) -> dict[str, dict[str, np.ndarray]]:
    """Scores by "<baseline>/<seed>" and split. Seeds count from 0 whatever the run's own, so a sweep shares them."""
    columns: dict[str, dict[str, np.ndarray]] = {}
    if not dataset.labelled:
        return columns
    # The dataset is prepared, so its hash covers every step before the scaling.
    data_hash = f"{dataset.content_hash()} {dataset.details.get('scaled', False)}"
    for name, model in (config.get("baselines") or {}).items():
        seeds = config["baseline_seeds"] if detector_class(model).uses_seed else 1
        for seed in range(seeds):
            settings = {"model": model, "seed": seed, "data": {key: config["data"][key] for key in SCALING_KEYS}}
            path = _cache_path(settings, group, data_hash)
            scores = _read_cached(path)
            if scores is None:
                if seed == 0:
                    log.info("Scoring the baseline %s on %s, to be cached", name, group)
                scores = score(fit(settings | {"trainer": config["trainer"]}, group, dataset))
                _write_cached(path, scores)
            columns[f"{name}/{seed}"] = scores
    return columns


def _cache_path(settings: Config, group: str, data_hash: str) -> Path:
    ancestry = [kind for kind in detector_class(settings["model"]).__mro__ if hasattr(kind, "uses_seed")]
    code = [Path(inspect.getfile(kind)).read_text(encoding="utf-8") for kind in ancestry]
    key = json.dumps([CACHE_VERSION, settings, group, data_hash, code], sort_keys=True)
    return cache_folder() / "baselines" / f"{hashlib.sha256(key.encode()).hexdigest()}.npz"


def _read_cached(path: Path) -> dict[str, np.ndarray] | None:
    try:
        with path.open("rb") as file, np.load(file) as stored:
            return {split: stored[split] for split in ("validation", "test")}
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None


def _write_cached(path: Path, scores: dict[str, np.ndarray]) -> None:
    try:
        with whole_file(path) as file:
            np.savez(file, validation=scores["validation"], test=scores["test"])
    except RunError as error:
        log.warning("The baseline is not cached: %s TSADLAB_CACHE sets the folder.", error)
