"""Fit an ensemble: each member as it would be fitted alone, and then their calibration."""

import logging
from collections.abc import Sequence
from itertools import compress

import numpy as np
import torch

from ...data import Dataset
from ...data.preparation.scaling import Scaler
from ...models import Detector
from ...models.ensemble import Ensemble
from ..errors import RunError
from ..records import Epoch
from ..settings.fitting import FitSettings
from .building import ensemble_of, require_targets
from .fitting import Fitted, fit
from .scoring.splits import validation_by_member
from .training.relay import Watcher
from .training.resuming import SaveProgress
from .training.trainers import placement

log = logging.getLogger(__name__)


def fit_ensemble(
    unfitted: Ensemble,
    settings: FitSettings,
    group: str,
    dataset: Dataset,
    watcher: Watcher,
    progress: SaveProgress | None,
    whole_window: bool,
) -> Fitted:
    """The arguments are those of `fit`. `unfitted` shows a member that cannot work before any is trained."""
    for detector, own in zip(unfitted.detectors, settings.members, strict=True):
        _check_member(detector, own, settings)
        require_targets(detector, dataset.targets, own.model.name)
    members = []
    for own in settings.members:
        name = own.model.name
        own_progress = progress.of_member(name) if progress else None
        members.append(fit(own, group, dataset, watcher.of_member(name), own_progress, whole_window=whole_window))

    ensemble = ensemble_of(settings.model, [member.detector for member in members])
    ensemble.scalers = torch.stack([torch.stack([each.scaler.offset, each.scaler.spread]) for each in members]).double()
    ensemble.to(placement(settings.trainer).device).eval()
    unscaled = Scaler.fit("none", np.zeros((1, dataset.features)))
    auto_window = next((member.auto_window for member in members if member.auto_window), None)
    fitted = Fitted(settings, group, ensemble, unscaled, dataset, _history(members), 0, auto_window)

    is_flat = ensemble.calibration.fit(validation_by_member(fitted))
    ensemble.is_calibrated = True
    for name in compress(ensemble.member_names, is_flat.tolist() if ensemble.combine == "mean" else ()):
        log.warning(
            "%s: no validation score of %s is above their median, so its scores count in their own units.",
            *(fitted.title, name),
        )
    return fitted


def _check_member(detector: Detector, own: FitSettings, run: FitSettings) -> None:
    """Members score side by side, row after row, so none may need the test data in another form."""
    recipe, name = own.recipe, own.model.name
    recipe.check(detector, name)
    cause = recipe.why_offline(detector)
    if recipe.cross_joins != run.recipe.cross_joins:
        cause = cause or "it treats the joins between recordings in another way than the run"
    if own.model.has_auto_window and (recipe.period_from or "train") != (run.recipe.period_from or "train"):
        cause = cause or "its window comes from other data than the run's"
    if cause:
        raise RunError(f"{name} cannot be a member under recipe={recipe.name}, because {cause}. Use recipe=strict.")


def _history(members: Sequence[Fitted]) -> list[Epoch]:
    """The members' losses side by side, under names such as "usad/val/loss"."""
    epochs: dict[float, Epoch] = {}
    for member in members:
        for metrics in member.history:
            own = {f"{member.settings.model.name}/{key}": x for key, x in metrics.items() if key != "epoch"}
            epochs.setdefault(metrics["epoch"], {"epoch": metrics["epoch"]}).update(own)
    return list(epochs.values())
