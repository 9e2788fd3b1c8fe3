"""Fit a model of a run that may have been interrupted."""

from pathlib import Path

import torch

from ...data import Dataset
from ..settings.fitting import FitSettings
from .checkpoint import Checkpoint, train_hash
from .fitting import Fitted, fit
from .training.history import EpochListener
from .training.resuming import SaveProgress, require_same_data
from .training.trainers import build_trainer


def fit_or_resume(
    settings: FitSettings, group: str, dataset: Dataset, listener: EpochListener, finished: Path, progress: Path
) -> Fitted:
    """Take the checkpoint at `finished` if there is one. Else train, going on from `progress` and saving to it."""
    data_hash = train_hash(dataset)
    if not finished.exists():
        return fit(settings, group, dataset, listener, SaveProgress(progress, data_hash))
    checkpoint = Checkpoint.read(finished)
    require_same_data(finished, checkpoint.train_hash, data_hash)
    fitted = checkpoint.restore(group, dataset, torch.device("cpu"))
    fitted.detector.to(build_trainer(settings.trainer, fitted.detector, []).strategy.root_device)
    for figures in fitted.history:
        listener(figures)
    return fitted
