"""Follow training: epoch means of the losses, a progress bar, and a stop at the first non-finite loss."""

import logging
import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

import torch
from lightning import Callback, LightningModule, Trainer
from torch import Tensor
from tqdm import tqdm

from ...errors import RunError
from ...records import Epoch

log = logging.getLogger(__name__)

EpochListener = Callable[[Epoch], None]


class History(Callback):
    """Averages what the steps return, over all processes. The figures stay on the device, so no step waits for it."""

    def __init__(self, title: str, listener: EpochListener | None = None) -> None:
        self.title = title
        self.listener = listener
        self.epochs: list[Epoch] = []
        self._sums: dict[str, Tensor] = defaultdict(lambda: torch.zeros(()))
        self._counts: dict[str, int] = defaultdict(int)
        self._bar: tqdm | None = None
        self._resumed: list[Epoch] = []

    def state_dict(self) -> dict[str, list[Epoch]]:
        return {"epochs": self.epochs}

    def load_state_dict(self, state_dict: dict[str, list[Epoch]]) -> None:
        self._resumed = state_dict["epochs"]

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        total = trainer.num_training_batches * (trainer.max_epochs or 0)
        bar = tqdm(total=total, desc=self.title, unit="batch", disable=None if trainer.is_global_zero else True)
        self._bar = None if bar.disable else bar
        for figures in self._resumed:
            bar.update(trainer.num_training_batches)
            self.record(figures, trainer)

    def on_train_batch_end(self, trainer: Trainer, module: LightningModule, outputs: Any, batch: Any, *_: Any) -> None:
        self._add("train", outputs, len(batch))
        if self._bar is not None:
            self._bar.update()

    def on_validation_batch_end(
        self, trainer: Trainer, module: LightningModule, outputs: Any, batch: Any, index: int, dataloader_idx: int = 0
    ) -> None:
        self._add("val", outputs, len(batch))

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        epoch = trainer.current_epoch + 1
        means = {name: self._mean(name, trainer) for name in sorted(self._sums)}
        self._sums.clear()
        self._counts.clear()
        for name, mean in means.items():
            if not math.isfinite(mean):
                raise RunError(
                    f"{self.title}: {name} became {mean} in epoch {epoch}. "
                    "Lower model.learning_rate, or look for extreme values in the training data."
                )
        self.record({"epoch": epoch} | means, trainer)

    def record(self, figures: Epoch, trainer: Trainer) -> None:
        """Keep one epoch's figures and pass them on."""
        self.epochs.append(figures)
        if not trainer.is_global_zero:
            return
        if self.listener:
            self.listener(figures)
        if self._bar is not None:
            self._bar.set_postfix_str(f"epoch {figures['epoch']}, val/loss {figures.get('val/loss', math.nan):.4g}")
        else:
            means = ", ".join(f"{name} {mean:.4g}" for name, mean in figures.items() if name != "epoch")
            log.info("%s: epoch %d/%s, %s", self.title, figures["epoch"], trainer.max_epochs, means)

    def on_train_end(self, *_: Any) -> None:
        if self._bar is not None:
            self._bar.close()

    def on_exception(self, *_: Any) -> None:
        self.on_train_end()

    def _add(self, stage: str, outputs: Any, windows: int) -> None:
        for name, value in (outputs if isinstance(outputs, Mapping) else {"loss": outputs}).items():
            if isinstance(value, Tensor):
                key = f"{stage}/{name}"
                self._sums[key] = self._sums[key] + value.detach().to(torch.float32) * windows
                self._counts[key] += windows

    def _mean(self, name: str, trainer: Trainer) -> float:
        total = self._sums[name].reshape(())
        total, count = trainer.strategy.reduce(torch.stack([total, total.new_tensor(self._counts[name])]))
        return float(total) / float(count)
