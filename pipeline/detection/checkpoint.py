"""Checkpoints: enough to score again alone, and nothing that `weights_only=True` refuses."""

import hashlib
import warnings
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Self

import lightning
import numpy as np
import torch

from ...data import Dataset
from ...data.preparation.channels import Channels
from ...data.preparation.scaling import Scaler
from ...data.preparation.steps import Preparation
from ...models import Detector
from ..errors import RunError
from ..files import check_format, save_tensors
from ..records import Config, Epoch
from ..settings.fitting import FitSettings
from ..settings.model import ModelSettings
from .building import build_detector
from .checks.overlap import TrainingStretches
from .fitting import Fitted
from .frozen import frozen_digest, load_own_weights, own_weights, pinned_arguments, with_pinned
from .preparing import Prepared

FORMAT = 1
REQUIRED_KEYS = {"format", "config", "state_dict", "scaler", "group", "entities", "features", "train_hash"}
REQUIRED_KEYS |= {"preparation", "channels", "validation_scores", "history", "epoch_kept"}
# So many stretches of the training rows are kept as hashes of 8 bytes, to tell when new test data holds a copy of them.
STRETCHES_KEPT = 1024


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """A fitted detector with all that it needs to score new data. `path` is the file that it was read from.

    `stretches` is None for a file of a release that did not keep them. `step_seconds` is the time between two
    prepared training rows, if it is known, and is taken to hold for new rows that have no times. `entity_column`
    named the machines, if the training rows were a fleet's.
    """

    detector: Detector
    settings: FitSettings
    config: Config
    group: str
    entities: list[str]
    train_hash: str
    preparation: Preparation
    channels: Channels
    scaler: Scaler
    validation_scores: np.ndarray
    history: list[Epoch]
    epoch_kept: int
    auto_window: int | None
    stretches: TrainingStretches | None
    path: Path | None = None
    step_seconds: float | None = None
    entity_column: list[str | int] | None = None

    @property
    def data_options(self) -> Config:
        """How the training data was read. A new table may have one machine, and then cannot show that it is one."""
        return self.config["data"] | ({"entity_column": self.entity_column} if self.entity_column else {})

    @classmethod
    def of(cls, fitted: Fitted, config: Config, prepared: Prepared, validation_scores: np.ndarray) -> Self:
        return cls(
            fitted.detector,
            fitted.settings,
            config,
            fitted.group,
            [entity.name for entity in fitted.dataset.entities],
            train_hash(fitted.dataset),
            prepared.preparation,
            prepared.channels[fitted.group],
            fitted.scaler,
            validation_scores,
            fitted.history,
            fitted.epoch_kept,
            fitted.auto_window,
            TrainingStretches.of(prepared.rows[fitted.group].train).thinned(STRETCHES_KEPT),
            step_seconds=fitted.dataset.step_of(max(fitted.dataset.entities, key=lambda x: len(x.train)).train_times),
            entity_column=fitted.dataset.details.get("entity_column"),
        )

    @property
    def channel_names(self) -> list[str]:
        """Of the channels that the detector sees. Without names they go by their position as read, from 0."""
        return self.channels.kept_names or list(map(str, self.channels.kept))

    def digest(self) -> str:
        """Of what was fitted, so the same before saving and after. Any setting shows in the validation scores."""
        described = (self.settings.model.name, self.train_hash, self.settings.smoothing, self.channels.kept)
        digest = hashlib.sha256(repr(described).encode() + self.validation_scores.tobytes())
        weights = own_weights(self.detector)
        for tensor in (self.scaler.offset, self.scaler.spread, *(weights[name] for name in sorted(weights))):
            digest.update(tensor.double().numpy().tobytes())
        return digest.hexdigest()[:16]

    def restore(self, group: str, dataset: Dataset, device: torch.device) -> Fitted:
        """Set the detector and its scaler to score `dataset`, which is prepared to have their channels."""
        detector, scaler = self.detector.to(device), self.scaler
        return Fitted(self.settings, group, detector, scaler, dataset, self.history, self.epoch_kept, self.auto_window)

    def write(self, path: Path) -> None:
        features = len(self.channels.kept)
        content = {
            "format": FORMAT,
            "config": self.config,
            "state_dict": own_weights(self.detector),
            "preparation": self.preparation.described(),
            "channels": asdict(self.channels),
            "scaler": {"offset": self.scaler.offset, "spread": self.scaler.spread},
            "validation_scores": torch.from_numpy(self.validation_scores),
            "group": self.group,
            "entities": self.entities,
            "features": features,
            "train_hash": self.train_hash,
            "history": self.history,
            "epoch_kept": self.epoch_kept,
            "step_seconds": self.step_seconds,
            # For Lightning's own `load_from_checkpoint`, and for what `window: auto` stood for.
            "hyper_parameters": self.settings.model.arguments_for(features, self.auto_window),
            "pytorch-lightning_version": lightning.__version__,
        }
        if self.detector.frozen_weights:
            content["frozen_digest"] = frozen_digest(self.detector)
            content["pinned"] = pinned_arguments(self.detector)
        if self.entity_column:
            content["entity_column"] = self.entity_column
        if self.stretches is not None:
            hashes = torch.from_numpy(self.stretches.hashes.view(np.int64))
            content["stretches"] = {"hashes": hashes, "longest": self.stretches.longest}
        save_tensors(path, content)

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read the file at `path`. The detector is on the CPU, in evaluation mode."""
        content = _load(path)
        model = ModelSettings.from_config(content["config"]["model"], is_stored=True)
        window = content.get("hyper_parameters", {}).get("window") if model.has_auto_window else None
        model, detector = _built(model, content, window)
        settings = FitSettings.from_config(content["config"], model)
        detector.targets = content["channels"].get("targets")
        if "frozen_digest" in content and content["frozen_digest"] != frozen_digest(detector):
            raise RunError(
                f"the frozen weights of {settings.model.name} are not those that {path} was fitted with. Give it the "
                "same weights, or fit it again."
            )
        try:
            load_own_weights(detector, content["state_dict"])
        except RuntimeError as error:
            raise RunError(f"the weights in {path} do not fit the detector's present code. {error}") from None
        kept, preparation = content.get("stretches"), Preparation(**content["preparation"])
        data = content["config"]["data"]
        if data["name"] == "custom" and "train_anomalies" not in data:  # The first release trained on them.
            preparation = replace(preparation, train_anomalies="keep")
        return cls(
            detector.eval(),
            settings,
            content["config"],
            content["group"],
            content["entities"],
            content["train_hash"],
            preparation,
            Channels(**content["channels"]),
            Scaler(**content["scaler"]),
            content["validation_scores"].numpy(),
            content["history"],
            content["epoch_kept"],
            window,
            kept and TrainingStretches(kept["hashes"].numpy().view(np.uint64), kept["longest"]),
            path,
            content.get("step_seconds"),
            content.get("entity_column"),
        )


def train_hash(dataset: Dataset) -> str:
    """Hash the training rows alone, so that nothing in a strict checkpoint depends on the test data."""
    entities = tuple(replace(entity, test=entity.test[:0], labels=None, test_joins=()) for entity in dataset.entities)
    return replace(dataset, entities=entities).content_hash()


def read_checkpoints(path: Path) -> list[Checkpoint]:
    """Read the checkpoint at `path`, or all those of a run folder or of its `checkpoints` folder."""
    paths = sorted([*path.glob("*.ckpt"), *path.glob("checkpoints/*.ckpt")]) if path.is_dir() else [path]
    if not paths or not paths[0].exists():
        raise RunError(f"there is no checkpoint at {path}. Give a file from a run's checkpoints/ folder.")
    checkpoints = [Checkpoint.read(file) for file in paths]
    if any(checkpoint.config != checkpoints[0].config for checkpoint in checkpoints):
        raise RunError(f"{path} holds checkpoints of different runs. Give one file, or the folder of one run.")
    return checkpoints


def read_one_checkpoint(path: Path) -> Checkpoint:
    checkpoint, *others = read_checkpoints(path)
    if others:
        raise RunError(f"{path} holds {len(others) + 1} checkpoints. Give one of them, such as {checkpoint.path}.")
    return checkpoint


def _built(model: ModelSettings, content: dict[str, Any], window: int | None) -> tuple[ModelSettings, Detector]:
    """The detector of a checkpoint's `content`, before its weights are loaded, and the settings that made it."""
    pinned = with_pinned(model, content["pinned"]) if "pinned" in content else model
    try:
        return pinned, build_detector(pinned, content["features"], window)
    except RunError:
        # On another machine, a folder may be where the user's relative path leads. The digest shows if it is the same.
        if pinned != model:
            with suppress(RunError):
                return model, build_detector(model, content["features"], window)
        raise


def _load(path: Path) -> dict[str, Any]:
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
        check_format(path, content["format"], FORMAT)
    if isinstance(content, dict) and content.keys() >= {"loops", "train_hash"}:
        raise RunError(f"{path} is the progress of an interrupted run. Give that run's command again to finish it.")
    if not isinstance(content, dict) or not content.keys() >= REQUIRED_KEYS:
        raise RunError(f"{path} was not written by tsadlab. Evaluate that model's output with scores= and labels=.")
    return content
