"""Score the baselines that stand beside every run, or take their scores from the cache."""

import hashlib
import json
import logging
import zipfile
from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import torch

from ....data import Dataset
from ....data.locations import cache_folder
from ...console import with_progress
from ...errors import RunError
from ...files import whole_file
from ...settings.baselines import Baseline
from ...settings.config.identity import normalised
from ...settings.devices import cuda_is_usable
from ...settings.fitting import EarlyStopping, FitSettings
from ...settings.trainer import TrainerSettings
from ..auto_window import window_from_period
from ..building import TargetsRefusedError, build_detector
from ..checks.source_code import source_digests
from ..fitting import fit
from ..scoring.split_scores import SplitScores
from ..scoring.splits import score
from .thinning import thinned

log = logging.getLogger(__name__)

# Raise this when a change outside the detectors' own modules alters their scores.
CACHE_VERSION = 2


def score_baselines(
    baselines: Sequence[Baseline], group: str, dataset: Dataset, fill_cache: bool = True
) -> dict[str, SplitScores]:
    """The scores of each baseline on the prepared `dataset`, by column. Without labels there is nothing to compare."""
    columns: dict[str, SplitScores] = {}
    if not dataset.labelled:
        return columns
    data_key, is_announced = describe_for_cache(group, dataset), False
    for baseline in with_progress(baselines, len(baselines), f"Baselines on {group}"):
        window = (
            window_from_period(dataset, baseline.fitting.recipe) if baseline.fitting.model.has_auto_window else None
        )
        detector = build_detector(baseline.fitting.model, dataset.features, window)
        fitting = baseline.fitting if detector.trainable else _without_training(baseline.fitting)
        path = cache_folder() / "baselines" / f"{cache_key(fitting, data_key)}.npz"
        # No key could cover an estimator's own settings.
        is_cached = fitting.model.why_not_storable() is None
        if (scores := _read_cached(path) if is_cached else None) is None:
            if not is_announced:
                log.info("Scoring the baselines on %s", group)
                is_announced = True
            try:
                scores = score(fit(fitting, group, without_causes(dataset)))
            except TargetsRefusedError:
                log.warning("The baseline %s has no errors by channel, so it scores them all.", baseline.name)
                scores = score(fit(fitting, group, without_causes(replace(dataset, targets=None))))
            if fill_cache and is_cached:
                _write_cached(path, scores)
        columns[baseline.column] = scores._replace(channels=None, shares=None)
    return columns


def suited_to_all(baselines: Sequence[Baseline], groups: Iterable[Dataset]) -> tuple[list[Baseline], dict[str, str]]:
    """`thinned` as the longest of the `groups` needs, so that all have the same columns."""
    longest = max(groups, key=lambda group: sum(len(entity.test) for entity in group.entities))
    return thinned(baselines, longest) if longest.labelled else (list(baselines), {})


def describe_for_cache(group: str, dataset: Dataset) -> str:
    """The data's part of a cache key. The dataset is prepared, so its hash covers every step before the scaling."""
    details = {key: dataset.details.get(key) for key in ("scaled", "period")}
    return json.dumps([group, dataset.content_hash(), details, dataset.targets])


def cache_key(fitting: FitSettings, data_key: str) -> str:
    """A hash of every field of `fitting`, so that a new setting is part of it unasked, and of the detector's source."""
    key = [CACHE_VERSION, normalised(asdict(fitting)), data_key, source_digests(fitting.model.classes)]
    return hashlib.sha256(json.dumps(key, sort_keys=True).encode()).hexdigest()


def without_causes(dataset: Dataset) -> Dataset:
    return replace(dataset, entities=tuple(replace(entity, causes=None) for entity in dataset.entities))


def _without_training(fitting: FitSettings) -> FitSettings:
    """A baseline that does not train keeps only the trainer's device, so that a sweep over the rest shares it."""
    others = fitting.trainer.others
    accelerator, devices = others.get("accelerator", "auto"), others.get("devices")
    if accelerator in ("auto", "gpu"):
        accelerator = "cuda" if cuda_is_usable() else "mps" if torch.backends.mps.is_available() else "cpu"
    place = {"accelerator": accelerator, "devices": devices[:1] if isinstance(devices, list) else 1}
    return replace(fitting, trainer=TrainerSettings(others=place), early_stopping=EarlyStopping())


def _read_cached(path: Path) -> SplitScores | None:
    try:
        with path.open("rb") as file, np.load(file) as stored:
            return SplitScores(stored["validation"], stored["test"])
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None


def _write_cached(path: Path, scores: SplitScores) -> None:
    try:
        with whole_file(path) as file:
            np.savez(file, validation=scores.validation, test=scores.test)
    except RunError as error:
        log.warning("The baseline is not cached: %s TSADLAB_CACHE sets the folder.", error)
