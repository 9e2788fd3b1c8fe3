"""Fit one detector to one group of entities. Models and baselines both take this path."""

from dataclasses import dataclass, field

import numpy as np
import torch

from ...data import DataError, Dataset
from ...data.preparation.datamodule import WindowDataModule
from ...data.preparation.scaling import Scaler
from ...models import Detector
from ..errors import RunError
from ..records import Epoch
from ..settings.fitting import FitSettings
from .auto_window import window_from_period
from .building import build_detector, can_score_targets, model_errors
from .scoring.full_precision import full_float32
from .seeds import derive_seed, seed_generators
from .training.best_epoch import best_epoch
from .training.relay import Watcher
from .training.resuming import SaveProgress
from .training.trainers import placement, train_weights


@dataclass(frozen=True)
class Fitted:
    """A detector that is ready to score, with the settings that made it and the data that it is to score.

    `data` serves `dataset` in scaled windows. `auto_window` is what `window: auto` stood for.
    """

    settings: FitSettings
    group: str
    detector: Detector
    dataset: Dataset
    data: WindowDataModule
    history: list[Epoch] = field(default_factory=list)
    epoch_kept: int = 0
    auto_window: int | None = None

    @property
    def title(self) -> str:
        return f"{self.settings.model.name} on {self.group}"


def fit(
    settings: FitSettings,
    group: str,
    dataset: Dataset,
    watcher: Watcher | None = None,
    progress: SaveProgress | None = None,
    whole_window: bool = False,
) -> Fitted:
    """Build, train and calibrate a detector, which is left on the trainer's device in evaluation mode.

    `whole_window` refuses training rows that do not fill one window, which are otherwise padded.
    """
    model, recipe = settings.model, settings.recipe
    seed_generators(derive_seed(settings.seed, group, "fit"))
    auto_window = window_from_period(dataset, recipe) if model.has_auto_window else None
    detector = build_detector(model, dataset.features, auto_window)
    recipe.check(detector, model.name)
    detector.is_managed, detector.targets = True, dataset.targets
    if dataset.targets is not None and not can_score_targets(detector):
        raise RunError(
            f"{model.name} has no errors by channel, so it cannot score only data.targets. Use data.drop, or a "
            "detector such as usad, gdn or ridge_forecaster."
        )
    data = build_datamodule(settings, group, dataset, detector)
    if whole_window and (rows := max(data.fit_rows_by_recording)) < max(detector.window, 2):
        raise DataError(
            f"too few rows: after the share for validation, the longest recording has {rows} to train on, and "
            f"{model.name} needs at least {max(detector.window, 2)}. Give more rows, or a smaller window."
        )
    device = placement(settings.trainer).device
    history: list[Epoch] = []
    with model_errors():
        if detector.trainable:
            with torch.no_grad():
                # The batches are on the CPU, and the user's own detector may come on a GPU.
                detector.cpu().initialise(data.train_dataloader())
            title = f"Training {model.name} on {group}"
            history = train_weights(settings, detector, data, title, watcher or Watcher(), progress)
        with torch.no_grad(), full_float32(device):
            detector.to(device).eval().calibrate_from(data, recipe.calibrate_on)
    detector.is_managed, detector.is_calibrated = False, True
    kept = best_epoch(history) if settings.early_stopping.keep_best else len(history)
    return Fitted(settings, group, detector, dataset, data, history, kept, auto_window)


def build_datamodule(
    settings: FitSettings, group: str, dataset: Dataset, detector: Detector, scaler: Scaler | None = None
) -> WindowDataModule:
    """The windows of `dataset` for `detector`. Without a fitted `scaler`, one is fitted as the recipe says."""
    scaling, recipe, batches = settings.scaling, settings.recipe, settings.batches
    automatic = "none" if dataset.details.get("scaled") else detector.default_scaler
    kind = automatic if scaling.scaler == "auto" else scaling.scaler
    trains, tests = ([getattr(entity, split) for entity in dataset.entities] for split in ("train", "test"))
    if scaler is None and recipe.scale_on == "train_and_test":
        scaler = Scaler.fit(kind, np.concatenate(trains + tests))
    return WindowDataModule(
        dataset,
        detector.window,
        scaler or kind,
        scaling.validation,
        batches.batch_size,
        batches.train_stride,
        seed=derive_seed(settings.seed, group, "shuffle"),
        epoch_windows=batches.epoch_windows,
        clip=scaling.clip,
        test_scaler=Scaler.fit(kind, np.concatenate(tests)) if recipe.scale_on == "each_split" else None,
        validate_on_test=recipe.stop_on == "test",
        cross_joins=recipe.cross_joins,
    )
