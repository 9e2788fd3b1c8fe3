"""Fit one detector to one group of entities. Models and baselines both take this path."""

import logging
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import torch

from ...data import DataError, Dataset, Entity
from ...data.preparation.datamodule import WindowDataModule, rows_to_fit
from ...data.preparation.scaling import Scaler
from ...models import Detector
from ...models.ensemble import Ensemble
from ..records import Epoch
from ..settings.fitting import FitSettings
from ..settings.threads import lstm_step_bytes, threads_for_step
from .auto_window import window_from_period
from .building import build_detector, model_errors, require_targets
from .checks.memory import MemoryCheck
from .frozen import load_own_weights
from .scoring.ensemble import members_of, scaled_detector
from .scoring.full_precision import full_float32
from .scoring.scaled import ScaledDetector
from .seeds import derive_seed, seed_generators
from .training.best_epoch import best_epoch
from .training.relay import Watcher
from .training.resuming import SaveProgress
from .training.starting import Start
from .training.trainers import placement, train_weights

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Fitted:
    """A detector that is ready to score, with the settings that made it and the data that it is to score.

    `dataset` is prepared but not scaled. `auto_window` is what `window: auto` stood for.
    """

    settings: FitSettings
    group: str
    detector: Detector
    scaler: Scaler
    dataset: Dataset
    history: list[Epoch] = field(default_factory=list)
    epoch_kept: int = 0
    auto_window: int | None = None

    @property
    def title(self) -> str:
        return f"{self.settings.model.name} on {self.group}"

    @cached_property
    def test_recordings(self) -> list[np.ndarray]:
        """The test rows (T, features) of each recording, or of all as one where the recipe crosses their joins."""
        recordings = [part for entity in self.dataset.entities for part in np.split(entity.test, entity.test_joins)]
        recordings = [part for part in recordings if len(part)] or recordings  # A fleet's machine may only train.
        return [np.concatenate(recordings)] if self.settings.recipe.cross_joins else recordings

    @property
    def members(self) -> list["Fitted"]:
        """Each member of an ensemble, ready to score alone."""
        members = members_of(self.detector, self.settings)
        return [Fitted(settings, self.group, detector, scaler, self.dataset) for detector, scaler, settings in members]

    def fit_rows(self, entities: Sequence[Entity]) -> list[int]:
        """For each training recording of `entities`, how many rows come before those for validation."""
        return [rows for entity in entities for rows in rows_to_fit(entity, self.settings.scaling.validation)]

    def module(self, split: str = "train") -> ScaledDetector:
        """What scores the rows of `split`. Only a recipe gives the test rows a scaler of their own."""
        own = _test_scaler(self.settings, self.dataset, self.detector) if split == "test" else None
        return scaled_detector(self.detector, own or self.scaler, self.settings, self.group)


def fit(
    settings: FitSettings,
    group: str,
    dataset: Dataset,
    watcher: Watcher | None = None,
    progress: SaveProgress | None = None,
    start: Start | None = None,
    whole_window: bool = False,
) -> Fitted:
    """Build, train and calibrate a detector, which is left on the trainer's device in evaluation mode.

    `whole_window` refuses training rows that do not fill one window, which are otherwise padded. With a `start`,
    training goes on from its weights, under its scaler.
    """
    model, recipe = settings.model, settings.recipe
    seed_generators(derive_seed(settings.seed, group, "fit"))
    auto_window = None
    if model.has_auto_window:
        auto_window = start.auto_window if start else window_from_period(dataset, recipe)
    device, title = placement(settings.trainer).device, f"Training {model.name} on {group}"
    memory = MemoryCheck(title, device)
    with memory if any(learns_weights(part.kind) for part in model.parts) else nullcontext():
        detector = build_detector(model, dataset.features, auto_window)
    if isinstance(detector, Ensemble):
        from .ensembles import fit_ensemble  # It fits each member through this function.

        return fit_ensemble(detector, settings, group, dataset, watcher or Watcher(), progress, whole_window)
    if start:
        load_own_weights(detector, start.weights)
        detector.is_calibrated = False
    recipe.check(detector, model.name)
    detector.is_managed, detector.targets = True, dataset.targets
    require_targets(detector, dataset.targets, model.name)
    data = build_datamodule(settings, group, dataset, detector, start.scaler if start else None)
    if whole_window and (rows := max(data.fit_rows_by_recording)) < max(detector.window, 2):
        raise DataError(
            f"too few rows: after the share for validation, the longest recording has {rows} to train on, and "
            f"{model.name} needs at least {max(detector.window, 2)}. Give more rows, or a smaller window."
        )
    history: list[Epoch] = []
    with model_errors(), threads_for_step(lstm_step_bytes(detector)):
        if detector.trainable:
            if start is None:
                with torch.no_grad():
                    # The batches are on the CPU, and the user's own detector may come on a GPU.
                    detector.cpu().initialise(data.train_dataloader())
            else:
                done, kept = len(start.history), start.epoch_kept
                log.info("%s: going on after epoch %d, with the weights of epoch %d.", group, done, kept)
            with threads_for_step(memory.check_step(detector, data)):
                history = train_weights(settings, detector, data, title, watcher or Watcher(), progress, start)
        with torch.no_grad(), full_float32(device):
            detector.to(device).eval().calibrate_from(data, recipe.calibrate_on)
    detector.is_managed, detector.is_calibrated = False, True
    kept = best_epoch(history, start) if settings.early_stopping.keep_best else len(history)
    return Fitted(settings, group, detector, data.scaler, dataset, history, kept, auto_window)


def learns_weights(kind: type[Detector]) -> bool:
    """Whether a detector of this class can be trained in batches. Only a built one knows if it is `trainable`."""
    return kind.losses is not Detector.losses or kind.training_step is not Detector.training_step


def build_datamodule(
    settings: FitSettings, group: str, dataset: Dataset, detector: Detector, scaler: Scaler | None = None
) -> WindowDataModule:
    """The windows of `dataset` that `detector` trains on. Without a `scaler`, one is fitted as the recipe says."""
    scaling, recipe, batches = settings.scaling, settings.recipe, settings.batches
    rows = [entity.train for entity in dataset.entities]
    if recipe.scale_on == "train_and_test":
        rows += [entity.test for entity in dataset.entities]
    return WindowDataModule(
        dataset,
        detector.window,
        scaler or Scaler.fit(_scaler_kind(settings, dataset, detector), np.concatenate(rows)),
        scaling.validation,
        batches.batch_size,
        batches.train_stride,
        seed=derive_seed(settings.seed, group, "shuffle"),
        epoch_windows=batches.epoch_windows,
        clip=scaling.clip,
        test_scaler=_test_scaler(settings, dataset, detector),
        validate_on_test=recipe.stop_on == "test",
        cross_joins=recipe.cross_joins,
    )


def _scaler_kind(settings: FitSettings, dataset: Dataset, detector: Detector) -> str:
    automatic = "none" if dataset.details.get("scaled") else detector.default_scaler
    return automatic if settings.scaling.scaler == "auto" else settings.scaling.scaler


def _test_scaler(settings: FitSettings, dataset: Dataset, detector: Detector) -> Scaler | None:
    if settings.recipe.scale_on != "each_split":
        return None
    return Scaler.fit(_scaler_kind(settings, dataset, detector), np.concatenate([e.test for e in dataset.entities]))
