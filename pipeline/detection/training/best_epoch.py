"""Early stopping: end training with the weights of its best epoch."""

from typing import Any

from lightning import Callback, LightningModule, Trainer
from torch import Tensor

from ...records import Epoch
from .history import History
from .starting import Start

WATCHED = "val/loss"


def best_epoch(epochs: list[Epoch], start: Start | None = None) -> int:
    """The first epoch, counted from 1, with the lowest validation loss; the last if the detector reports none."""
    watched = [metrics for metrics in epochs if WATCHED in metrics and (not start or start.can_keep(metrics["epoch"]))]
    return int(min(watched, key=lambda metrics: metrics[WATCHED])["epoch"]) if watched else len(epochs)


class KeepBestEpoch(Callback):
    """Stops after `patience` epochs without a better one, if that is set. It must come after `history`.

    After a `start` from a checkpoint, the patience is whole again.
    """

    def __init__(self, history: History, patience: int | None, start: Start | None = None) -> None:
        self.history = history
        self.patience = patience
        self.start = start
        self.weights: dict[str, Tensor] = {}

    def on_fit_start(self, trainer: Trainer, module: LightningModule) -> None:
        if self.start and not self.weights:
            self._keep(module)

    def state_dict(self) -> dict[str, Tensor]:
        return self.weights

    def load_state_dict(self, state_dict: dict[str, Tensor]) -> None:
        self.weights = state_dict

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        best = best_epoch(self.history.epochs, self.start)
        stale = len(self.history.epochs) - max(best, len(self.start.history) if self.start else 0)
        if stale == 0:
            self._keep(module)
        elif self.patience is not None and stale >= self.patience and WATCHED in self.history.epochs[-1]:
            # Set any earlier, Lightning would remember it and stop even after a better epoch.
            is_due = len(self.history.epochs) >= (trainer.min_epochs or 0)
            trainer.should_stop |= is_due and trainer.global_step >= (trainer.min_steps or 0)

    def on_train_end(self, trainer: Trainer, module: LightningModule) -> None:
        if self.weights:
            module.load_state_dict(self.weights)

    def _keep(self, module: LightningModule) -> None:
        self.weights = {name: tensor.to("cpu", copy=True) for name, tensor in module.state_dict().items()}


class ValidateAtTheEnd(Callback):
    """Lightning would skip the validation of the last weights, which could then never be the ones that are kept."""

    def on_train_batch_end(self, trainer: Trainer, *_: Any) -> None:
        trainer.should_stop |= 0 <= trainer.max_steps <= trainer.global_step
        if trainer.should_stop or trainer.current_epoch + 1 == trainer.max_epochs:
            trainer.check_val_every_n_epoch = 1
