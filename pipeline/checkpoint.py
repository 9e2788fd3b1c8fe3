"""Checkpoints: enough to score again alone, and nothing that `weights_only=True` refuses."""

import warnings
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import lightning
import numpy as np
import torch

from ..data import Dataset
from ..data.channels import Channels
from ..data.preparation import Preparation
from ..data.scaling import Scaler
from ..models import Detector
from .config import Config
from .detectors import build_detector, detector_arguments, has_auto_window
from .errors import RunError
from .files import save_tensors
from .fitting import Fitted, build_datamodule
from .preparing import Prepared
from .run_folder import FORMAT, check_format

REQUIRED_KEYS = {"format", "config", "state_dict", "scaler", "group", "entities", "features", "train_hash"}
REQUIRED_KEYS |= {"preparation", "channels", "validation_scores", "history", "epoch_kept"}


def save_checkpoint(path: Path, config: Config, fitted: Fitted, prepared: Prepared, validation: np.ndarray) -> None:
    dataset = prepared.groups[fitted.group]
    content = {
        "format": FORMAT,
        "config": config,
        "state_dict": {name: tensor.cpu() for name, tensor in fitted.detector.state_dict().items()},
        "preparation": asdict(prepared.preparation),
        "channels": asdict(prepared.channels[fitted.group]),
        "scaler": {"offset": fitted.data.scaler.offset, "spread": fitted.data.scaler.spread},
        "validation_scores": torch.from_numpy(validation),
        "group": fitted.group,
        "entities": [entity.name for entity in dataset.entities],
        "features": dataset.features,
        "train_hash": train_hash(dataset),
        "history": fitted.history,
        "epoch_kept": fitted.epoch_kept,
        # For Lightning's own `load_from_checkpoint`, and for what `window: auto` stood for.
        "hyper_parameters": detector_arguments(config["model"], dataset.features, fitted.auto_window),
        "pytorch-lightning_version": lightning.__version__,
    }
    save_tensors(path, content)


def train_hash(dataset: Dataset) -> str:
    """Of the training rows alone, so that nothing in a strict checkpoint depends on the test data."""
    entities = tuple(replace(entity, test=entity.test[:0], labels=None, test_joins=()) for entity in dataset.entities)
    return replace(dataset, entities=entities).content_hash()


@dataclass(frozen=True, eq=False)
class Checkpoint:
    path: Path
    content: dict[str, Any]

    @property
    def config(self) -> Config:
        return self.content["config"]

    @property
    def preparation(self) -> Preparation:
        return Preparation(**self.content["preparation"])

    @property
    def channels(self) -> Channels:
        return Channels(**self.content["channels"])

    @property
    def auto_window(self) -> int | None:
        stored = self.content.get("hyper_parameters", {})
        return stored.get("window") if has_auto_window(self.config["model"]) else None

    def detector(self) -> Detector:
        """The stored detector, on the CPU in evaluation mode."""
        detector = build_detector(self.config["model"], self.content["features"], self.auto_window)
        try:
            detector.load_state_dict(self.content["state_dict"])
        except RuntimeError as error:
            raise RunError(f"the weights in {self.path} do not fit the detector's present code. {error}") from None
        return detector.eval()

    def restore(self, group: str, dataset: Dataset, device: torch.device) -> Fitted:
        """The stored detector and scaler, set to score `dataset`, which is prepared to have its channels."""
        detector, content = self.detector().to(device), self.content
        data = build_datamodule(self.config, group, dataset, detector, Scaler(**content["scaler"]))
        return Fitted(self.config, group, detector, data, content["history"], content["epoch_kept"], self.auto_window)


def read_checkpoints(path: Path) -> list[Checkpoint]:
    """The checkpoint at `path`, or all those of a run folder or of its `checkpoints` folder."""
    paths = sorted([*path.glob("*.ckpt"), *path.glob("checkpoints/*.ckpt")]) if path.is_dir() else [path]
    if not paths or not paths[0].exists():
        raise RunError(f"there is no checkpoint at {path}. Give a file from a run's checkpoints/ folder.")
    checkpoints = [_read(file) for file in paths]
    if any(checkpoint.config != checkpoints[0].config for checkpoint in checkpoints):
        raise RunError(f"{path} holds checkpoints of different runs. Give one file, or the folder of one run.")
    return checkpoints


def _read(path: Path) -> Checkpoint:
    try:
        with warnings.catch_warnings(action="ignore"):
            content = torch.load(path, map_location="cpu", weights_only=True)
    except PermissionError as error:
        raise RunError(f"cannot read {path}: {error.strerror}.") from None
    except Exception:  # What torch raises depends on the bytes that it meets.
        raise RunError(
            f"{path} is cut short, damaged or not a checkpoint. Copy it again from the run's checkpoints/ folder."
        ) from None
    if isinstance(content, dict) and "format" in content:
        check_format(path, content["format"])
    if not isinstance(content, dict) or not content.keys() >= REQUIRED_KEYS:
        raise RunError(f"{path} was not written by tsadlab. Evaluate that model's output with scores= and labels=.")
    return Checkpoint(path, content)
