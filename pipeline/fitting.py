"""Fit one detector to one group of entities. Models and baselines both take this path."""

import logging
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import torch
from lightning import Callback, Trainer, seed_everything
from lightning.pytorch.utilities.exceptions import MisconfigurationException
from torch import Tensor

from ..data import Dataset
from ..data.datamodule import WindowDataModule
from ..data.scaling import Scaler
from ..models import Detector
from .best_epoch import KeepBestEpoch, best_epoch
from .config import BATCH_KEYS, Config
from .detectors import build_detector, detector_name
from .errors import RunError
from .history import EpochListener, History
from .seeds import derive_seed

# About Lightning's workings, with nothing for a user to do.
IRRELEVANT_WARNINGS = (".*does not have many workers", ".*LeafSpec.* is deprecated", "GPU available but not used")


@dataclass(frozen=True)
class Fitted:
    """A detector that is ready to score, with the data it is to score."""

    name: str
    group: str
    seed: int
    detector: Detector
    data: WindowDataModule
    history: list[dict[str, float]] = field(default_factory=list)
    epoch_kept: int = 0


def fit(config: Config, group: str, dataset: Dataset, listener: EpochListener | None = None) -> Fitted:
    """Train and calibrate `config["model"]`, which is left on the trainer's device in evaluation mode."""
    name, seed = detector_name(config["model"]), config["seed"]
    seed_everything(derive_seed(seed, group, "fit"), verbose=False)
    detector = build_detector(config["model"], dataset.features)
    data = build_datamodule(config, group, dataset, detector)
    history = History(f"Training {name} on {group}", listener)
    stopping = config.get("early_stopping", {"keep_best": False})
    keep_best = [KeepBestEpoch(history, stopping["patience"])] if stopping["keep_best"] else []
    with _quiet_lightning():
        trainer = _build_trainer(config["trainer"], [history, *keep_best])
        if detector.trainable:
            with torch.no_grad():
                detector.initialise(data.train_dataloader())
            trainer.fit(detector, datamodule=data)
    device = trainer.strategy.root_device
    detector.to(device).eval()
    with torch.no_grad():
        detector.calibrate(_OnDevice(data.train_dataloader(), device), _OnDevice(data.val_dataloader(), device))
    kept = best_epoch(history.epochs) if keep_best else len(history.epochs)
    return Fitted(name, group, seed, detector, data, history.epochs, kept)


def build_datamodule(
    config: Config, group: str, dataset: Dataset, detector: Detector, scaler: Scaler | None = None
) -> WindowDataModule:
    data = config["data"]
    return WindowDataModule(
        dataset,
        detector.window,
        scaler or (detector.default_scaler if data["scaler"] == "auto" else data["scaler"]),
        data["validation"],
        seed=derive_seed(config["seed"], group, "shuffle"),
        **{key: data[key] for key in BATCH_KEYS if key in data},
    )


def _build_trainer(settings: Config, callbacks: list[Callback]) -> Trainer:
    ours: Config = {
        "logger": False,
        "enable_checkpointing": False,
        "enable_progress_bar": False,
        "enable_model_summary": False,
        "num_sanity_val_steps": 0,
    }
    try:
        return Trainer(**ours | settings, callbacks=callbacks)
    except (MisconfigurationException, TypeError, ValueError) as error:
        raise RunError(f"the trainer settings cannot be used: {error}") from None


@contextmanager
def _quiet_lightning() -> Iterator[None]:
    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)
    with warnings.catch_warnings():
        for message in IRRELEVANT_WARNINGS:
            warnings.filterwarnings("ignore", message)
        yield


@dataclass(frozen=True)
class _OnDevice:
    """Batches moved as they are used; unlike a generator, this can be gone through twice."""

    batches: Iterable[Tensor]
    device: torch.device

    def __iter__(self) -> Iterator[Tensor]:
        return (batch.to(self.device) for batch in self.batches)
