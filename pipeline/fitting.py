"""Fit one detector to one group of entities. Models and baselines both take this path."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import torch
from lightning import seed_everything
from torch import Tensor

from ..data import Dataset
from ..data.datamodule import WindowDataModule
from ..data.scaling import Scaler
from ..models import Detector, SeriesDetector
from .auto_window import window_from_period
from .best_epoch import KeepBestEpoch, best_epoch
from .config import BATCH_KEYS, Config
from .detectors import build_detector, detector_name, has_auto_window, model_errors
from .history import EpochListener, History
from .recipe import Recipe
from .resuming import SaveProgress
from .seeds import derive_seed
from .trainers import build_trainer, run_trainer


@dataclass(frozen=True)
class Fitted:
    """A detector that is ready to score, with the config that made it and the data it is to score."""

    config: Config
    group: str
    detector: Detector
    data: WindowDataModule
    history: list[dict[str, float]] = field(default_factory=list)
    epoch_kept: int = 0
    auto_window: int | None = None

    @property
    def name(self) -> str:
        return detector_name(self.config["model"])

    def describe_recipe(self) -> Config:
        return Recipe.from_config(self.config).describe(
            self.detector,
            joins=self.data.has_test_joins,
            test_steps=len(self.data.test_series.values),
            estimated_window=self.auto_window is not None and self.config["data"].get("period") is None,
        )


def fit(
    config: Config,
    group: str,
    dataset: Dataset,
    listener: EpochListener | None = None,
    progress: SaveProgress | None = None,
) -> Fitted:
    """Train and calibrate `config["model"]`, which is left on the trainer's device in evaluation mode."""
    seed_everything(derive_seed(config["seed"], group, "fit"), verbose=False)
    recipe = Recipe.from_config(config)
    auto_window = window_from_period(dataset, recipe) if has_auto_window(config["model"]) else None
    detector = build_detector(config["model"], dataset.features, auto_window)
    recipe.check(detector, detector_name(config["model"]))
    data = build_datamodule(config, group, dataset, detector)
    history = History(f"Training {detector_name(config['model'])} on {group}", listener)
    stopping = config.get("early_stopping", {"keep_best": False})
    keep_best = [KeepBestEpoch(history, stopping["patience"])] if stopping["keep_best"] else []
    # Under Slurm, Lightning would resume from any hpc_ckpt_* in its root folder, which defaults to the working one.
    settings = config["trainer"] | ({"default_root_dir": progress.path.parent} if progress else {})
    trainer = build_trainer(settings, detector, [history, *keep_best, *([progress] if progress else [])])
    with model_errors():
        if detector.trainable:
            with torch.no_grad():
                detector.initialise(data.train_dataloader())
            run_trainer(trainer, detector, data, history, progress)
        _calibrate(detector.to(trainer.strategy.root_device).eval(), data, recipe.calibrate_on)
    kept = best_epoch(history.epochs) if keep_best else len(history.epochs)
    return Fitted(config, group, detector, data, history.epochs, kept, auto_window)


def build_datamodule(
    config: Config, group: str, dataset: Dataset, detector: Detector, scaler: Scaler | None = None
) -> WindowDataModule:
    data, recipe = config["data"], Recipe.from_config(config)
    automatic = "none" if dataset.details.get("scaled") else detector.default_scaler
    kind = automatic if data["scaler"] == "auto" else data["scaler"]
    trains, tests = ([getattr(entity, split) for entity in dataset.entities] for split in ("train", "test"))
    if scaler is None and recipe.scale_on == "train_and_test":
        scaler = Scaler.fit(kind, np.concatenate(trains + tests))
    return WindowDataModule(
        dataset,
        detector.window,
        scaler or kind,
        data["validation"],
        seed=derive_seed(config["seed"], group, "shuffle"),
        epoch_windows=config.get("epoch_windows"),
        clip=data.get("clip"),
        test_scaler=Scaler.fit(kind, np.concatenate(tests)) if recipe.scale_on == "each_split" else None,
        validate_on_test=recipe.stop_on == "test",
        cross_joins=recipe.cross_joins,
        **{key: data[key] for key in BATCH_KEYS if key in data},
    )


@torch.no_grad()
def _calibrate(detector: Detector, data: WindowDataModule, held_out: str) -> None:
    if isinstance(detector, SeriesDetector):
        detector.calibrate_series(data.train_series.recordings, data.fit_rows_by_recording)
        return
    splits = (data.windows("train", data.train_stride), data.windows(held_out))
    detector.calibrate(*(_OnDevice(windows.loader(data.batch_size), detector.device) for windows in splits))


@dataclass(frozen=True)
class _OnDevice:
    """Batches moved as they are used; unlike a generator, this can be gone through twice."""

    batches: Iterable[Tensor]
    device: torch.device

    def __iter__(self) -> Iterator[Tensor]:
        return (batch.to(self.device) for batch in self.batches)
