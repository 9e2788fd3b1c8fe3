"""Fit a model of a run that may have been interrupted."""

from pathlib import Path

from ...data import Dataset
from ..settings.fitting import FitSettings
from .checkpoint import Checkpoint, train_hash
from .fitting import Fitted, fit
from .training.relay import Watcher
from .training.resuming import SaveProgress, Saving, require_same_data
from .training.starting import Start
from .training.trainers import placement


def fit_or_resume(
    settings: FitSettings,
    group: str,
    dataset: Dataset,
    watcher: Watcher,
    finished: Path,
    saving: Saving,
    start: Start | None,
) -> Fitted:
    """Take the checkpoint at `finished` if there is one. Else train, going on from what was saved, or from `start`."""
    data_hash = train_hash(dataset)
    if not finished.exists():
        return fit(settings, group, dataset, watcher, SaveProgress(saving, data_hash), start)
    checkpoint = Checkpoint.read(finished)
    require_same_data(finished, checkpoint.train_hash, data_hash)
    if watcher.listener:
        for metrics in checkpoint.history:
            watcher.listener(metrics)
    return checkpoint.restore(group, dataset, placement(settings.trainer).device)
