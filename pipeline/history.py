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

from .errors import RunError

log = logging.getLogger(__name__)

EpochListener = Callable[[dict[str, float]], None]


class History(Callback):
    """Averages what the steps return. The sums stay on the device, so no step waits for it."""

    def __init__(self, title: str, listener: EpochListener | None = None) -> None:
        self.title = title
        self.listener = listener
        self.epochs: list[dict[str, float]] = []
        self._sums: dict[str, Any] = defaultdict(float)
        self._counts: dict[str, int] = defaultdict(int)
        self._bar = tqdm(disable=True)

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        total = trainer.num_training_batches * (trainer.max_epochs or 0)
        self._bar = tqdm(total=total, desc=self.title, unit="batch", disable=None)

    def on_train_batch_end(self, trainer: Trainer, module: LightningModule, outputs: Any, batch: Any, *_: Any) -> None:
        self._add("train", outputs, len(batch))
        self._bar.update()

    def on_validation_batch_end(
        self, trainer: Trainer, module: LightningModule, outputs: Any, batch: Any, index: int, dataloader_idx: int = 0
    ) -> None:
        self._add("val", outputs, len(batch))

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        epoch = trainer.current_epoch + 1
        means = {name: float(total) / self._counts[name] for name, total in sorted(self._sums.items())}
        self._sums.clear()
        self._counts.clear()
        for name, mean in means.items():
            if not math.isfinite(mean):
                raise RunError(
                    f"{self.title}: {name} became {mean} in epoch {epoch}. "
                    "Lower model.learning_rate, or look for extreme values in the training data."
                )
        self.epochs.append({"epoch": epoch} | means)
        if self.listener:
            self.listener(self.epochs[-1])
        figures = ", ".join(f"{name} {mean:.4g}" for name, mean in means.items())
        if self._bar.disable:
            log.info("%s: epoch %d/%s, %s", self.title, epoch, trainer.max_epochs, figures)
        self._bar.set_postfix_str(f"epoch {epoch}, val/loss {means.get('val/loss', math.nan):.4g}")

    def on_train_end(self, *_: Any) -> None:
        self._bar.close()

    def on_exception(self, *_: Any) -> None:
        self._bar.close()

    def _add(self, stage: str, outputs: Any, windows: int) -> None:
        for name, value in (outputs if isinstance(outputs, Mapping) else {"loss": outputs}).items():
            if isinstance(value, Tensor):
                self._sums[f"{stage}/{name}"] += value.detach().to(torch.float32) * windows
                self._counts[f"{stage}/{name}"] += windows
