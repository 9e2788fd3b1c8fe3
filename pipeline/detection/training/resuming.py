"""Save training after each epoch, so that a killed run goes on to the very scores it would have had."""

import logging
import signal
import threading
from pathlib import Path
from typing import Any

import torch
from lightning import LightningModule, Trainer
from lightning.pytorch.callbacks import Checkpoint
from lightning.pytorch.plugins.io import TorchCheckpointIO

from ...errors import RunError
from ...files import save_tensors

log = logging.getLogger(__name__)


class WholeCheckpointIO(TorchCheckpointIO):
    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None) -> None:
        save_tensors(Path(path), checkpoint)

    def load_checkpoint(self, path: Any, map_location: Any = "cpu", weights_only: bool | None = None) -> dict[str, Any]:
        try:
            return torch.load(path, map_location="cpu", weights_only=True)
        except Exception:  # What torch raises depends on the bytes that it meets.
            raise RunError(f"{path} is damaged. Delete it to train that model from the start.") from None


class SaveProgress(Checkpoint):
    """Writes Lightning's checkpoint to `path`, adding the random state and the hash of the training rows."""

    def __init__(self, path: Path, train_hash: str) -> None:
        self.path = path
        self.train_hash = train_hash
        self._random_state: dict[str, torch.Tensor] = {}
        self._on_sigterm: Any = None

    def setup(self, trainer: Trainer, module: LightningModule, stage: str) -> None:
        self._on_sigterm = signal.getsignal(signal.SIGTERM)

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        # Lightning would turn SIGTERM into an exit with status 0, and overrule submitit, which waits to requeue.
        if self._on_sigterm is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, self._on_sigterm)

    def on_train_epoch_start(self, trainer: Trainer, module: LightningModule) -> None:
        if not self._random_state:
            return
        log.info("Resuming after epoch %d.", trainer.current_epoch)
        torch.set_rng_state(self._random_state["cpu"])
        if module.device.type in self._random_state.keys() - {"cpu"}:
            torch.get_device_module(module.device).set_rng_state(self._random_state[module.device.type], module.device)
        self._random_state = {}

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        # The last epoch is not saved, so whatever is resumed has training left, and stops where it would have.
        if not trainer.should_stop and trainer.current_epoch + 1 != trainer.max_epochs:
            trainer.save_checkpoint(self.path, weights_only=False)

    def on_save_checkpoint(self, trainer: Trainer, module: LightningModule, checkpoint: dict[str, Any]) -> None:
        states = {"cpu": torch.get_rng_state()}
        if module.device.type != "cpu":
            states[module.device.type] = torch.get_device_module(module.device).get_rng_state(module.device)
        checkpoint |= {"random_state": states, "train_hash": self.train_hash}

    def on_load_checkpoint(self, trainer: Trainer, module: LightningModule, checkpoint: dict[str, Any]) -> None:
        require_same_data(self.path, checkpoint.get("train_hash"), self.train_hash)
        self._random_state = checkpoint["random_state"]


def require_same_data(path: Path, stored_hash: object, train_hash: str) -> None:
    if stored_hash != train_hash:
        raise RunError(f"the training data has changed since {path} was saved. Choose another hydra.run.dir.")
