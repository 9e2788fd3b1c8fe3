"""Save training after each epoch and every few minutes, so that a killed run ends with the scores it would have had."""

import logging
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast
from urllib.parse import quote

import torch
from lightning import LightningModule, Trainer
from lightning.pytorch.callbacks import Checkpoint
from lightning.pytorch.plugins.io import TorchCheckpointIO

from ....data.preparation.windows import Batches
from ...errors import RunError
from ...files import save_tensors
from .processes import from_each_process

log = logging.getLogger(__name__)

# Several processes must save together. They agree on it only every so many steps, since that makes them wait.
AGREE_EVERY = 8


class WholeCheckpointIO(TorchCheckpointIO):
    def save_checkpoint(self, checkpoint: dict[str, Any], path: Any, storage_options: Any = None) -> None:
        save_tensors(Path(path), checkpoint)

    def load_checkpoint(self, path: Any, map_location: Any = "cpu", weights_only: bool | None = None) -> dict[str, Any]:
        try:
            return torch.load(path, map_location="cpu", weights_only=True)
        except Exception:  # What torch raises depends on the bytes that it meets.
            raise RunError(f"{path} is damaged. Delete it to train that model from the start.") from None


@dataclass(frozen=True)
class Saving:
    """Where one model's training is saved, and how often within an epoch. Profilers and callbacks write to `files`."""

    progress: Path
    files: Path
    every_seconds: float


class SaveProgress(Checkpoint):
    """Writes Lightning's checkpoint, with the random state, the place in the epoch and the training rows' hash."""

    def __init__(self, saving: Saving, train_hash: str) -> None:
        self.path, self.files, self.every_seconds = saving.progress, saving.files, saving.every_seconds
        self.train_hash = train_hash
        self._random_state: dict[str, torch.Tensor] = {}
        self._batches_done = 0
        self._saved_at = 0.0

    def of_member(self, name: str) -> "SaveProgress":
        """For one member of an ensemble. No group's file has a plus in its name."""
        own = quote(name, safe="")
        path = self.path.with_stem(f"{self.path.stem}+{own}")
        return SaveProgress(Saving(path, self.files / own, self.every_seconds), self.train_hash)

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        self._saved_at = time.monotonic()
        if self._batches_done:
            log.info("Resuming in epoch %d, after batch %d.", trainer.current_epoch + 1, self._batches_done)
            _batches(trainer).skip = self._batches_done
            self._restore_random_state(module.device)

    def on_train_epoch_start(self, trainer: Trainer, module: LightningModule) -> None:
        if self._random_state:
            log.info("Resuming after epoch %d.", trainer.current_epoch)
            self._restore_random_state(module.device)

    def on_train_batch_end(self, trainer: Trainer, module: LightningModule, _: Any, __: Any, index: int) -> None:
        # Gradients that are still being accumulated are not in a checkpoint.
        has_stepped = (index + 1) % trainer.accumulate_grad_batches == 0
        if not has_stepped or trainer.should_stop or index + 1 >= trainer.num_training_batches:
            return
        is_due = time.monotonic() - self._saved_at >= self.every_seconds
        if trainer.world_size > 1:
            is_due = (index + 1) % (AGREE_EVERY * trainer.accumulate_grad_batches) == 0 and from_each_process(is_due)[0]
        if is_due:
            self._save(trainer, _batches(trainer).served)

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        # The last epoch is not saved, so whatever is resumed has training left, and stops where it would have.
        if not trainer.should_stop and trainer.current_epoch + 1 != trainer.max_epochs:
            self._save(trainer, 0)

    def on_save_checkpoint(self, trainer: Trainer, module: LightningModule, checkpoint: dict[str, Any]) -> None:
        states = {"cpu": torch.get_rng_state()}
        if module.device.type != "cpu":
            states[module.device.type] = torch.get_device_module(module.device).get_rng_state(module.device)
        checkpoint["random_states"] = from_each_process(states)
        checkpoint |= {"batches_done": self._batches_done, "train_hash": self.train_hash}

    def on_load_checkpoint(self, trainer: Trainer, module: LightningModule, checkpoint: dict[str, Any]) -> None:
        require_same_data(self.path, checkpoint.get("train_hash"), self.train_hash)
        # The first release kept one state for all processes.
        states = checkpoint.get("random_states") or [checkpoint["random_state"]] * trainer.world_size
        self._random_state, self._batches_done = states[trainer.global_rank], checkpoint.get("batches_done", 0)

    def _save(self, trainer: Trainer, batches_done: int) -> None:
        self._batches_done = batches_done
        trainer.save_checkpoint(self.path, weights_only=False)
        self._saved_at = time.monotonic()

    def _restore_random_state(self, device: torch.device) -> None:
        torch.set_rng_state(self._random_state["cpu"])
        if device.type in self._random_state.keys() - {"cpu"}:
            torch.get_device_module(device).set_rng_state(self._random_state[device.type], device)
        self._random_state = {}


def _batches(trainer: Trainer) -> Batches:
    return cast(Any, trainer.train_dataloader).sampler


def require_same_data(path: Path, stored_hash: object, train_hash: str) -> None:
    if stored_hash != train_hash:
        raise RunError(f"the training data has changed since {path} was saved. Choose another hydra.run.dir.")
