"""Early stopping: end training with the weights of its best epoch."""

from lightning import Callback, LightningModule, Trainer
from torch import Tensor

from ...records import Epoch
from .history import History

WATCHED = "val/loss"


def best_epoch(epochs: list[Epoch]) -> int:
    """The first epoch, counted from 1, with the lowest validation loss; the last if the detector reports none."""
    watched = [figures for figures in epochs if WATCHED in figures]
    return int(min(watched, key=lambda figures: figures[WATCHED])["epoch"]) if watched else len(epochs)


class KeepBestEpoch(Callback):
    """Stops after `patience` epochs without a better one, if that is set. It must come after `history`."""

    def __init__(self, history: History, patience: int | None) -> None:
        self.history = history
        self.patience = patience
        self.weights: dict[str, Tensor] = {}

    def state_dict(self) -> dict[str, Tensor]:
        return self.weights

    def load_state_dict(self, state_dict: dict[str, Tensor]) -> None:
        self.weights = state_dict

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        stale = len(self.history.epochs) - best_epoch(self.history.epochs)
        if stale == 0:
            self.weights = {name: tensor.to("cpu", copy=True) for name, tensor in module.state_dict().items()}
        elif self.patience is not None and stale >= self.patience:
            trainer.should_stop = True

    def on_train_end(self, trainer: Trainer, module: LightningModule) -> None:
        if self.weights:
            module.load_state_dict(self.weights)
