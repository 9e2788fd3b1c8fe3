"""Follow training: epoch means of the losses, a progress bar, and a stop at the first non-finite loss."""

import logging
import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import torch
from lightning import Callback, LightningModule, Trainer
from torch import Tensor
from tqdm import tqdm

from ...errors import RunError
from ...records import Epoch
from .processes import from_each_process

log = logging.getLogger(__name__)

EpochListener = Callable[[Epoch], None]


class History(Callback):
    """Averages what the steps return, over all processes. The metrics stay on the device, so no step waits for it.

    The `earlier` epochs, of a training that this one goes on from, are recorded first and not printed.
    """

    def __init__(self, title: str, listener: EpochListener | None = None, earlier: Sequence[Epoch] = ()) -> None:
        self.title = title
        self.listener = listener
        self.has_bar = True
        self.epochs: list[Epoch] = []
        self._sums: dict[str, Tensor] = {}
        self._counts: dict[str, int] = defaultdict(int)
        self._bar: tqdm | None = None
        self._resumed, self._earlier = list(earlier), len(earlier)

    def state_dict(self) -> dict[str, list[Epoch]]:
        return {"epochs": self.epochs}

    def load_state_dict(self, state_dict: dict[str, list[Epoch]]) -> None:
        self._resumed = state_dict["epochs"]

    def on_save_checkpoint(self, trainer: Trainer, module: LightningModule, checkpoint: dict[str, Any]) -> None:
        sums = {name: total.cpu() for name, total in self._sums.items()}
        checkpoint["epoch_so_far"] = from_each_process((sums, dict(self._counts)))

    def on_load_checkpoint(self, trainer: Trainer, module: LightningModule, checkpoint: dict[str, Any]) -> None:
        if so_far := checkpoint.get("epoch_so_far"):
            self._sums, counts = so_far[trainer.global_rank]
            self._counts.update(counts)

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        total = trainer.num_training_batches * (trainer.max_epochs or 0)
        layout = "{l_bar}{bar}| {elapsed}<{remaining}{postfix}"
        bar = tqdm(total=total, desc=self.title, bar_format=layout, disable=None if self.has_bar else True)
        self._bar = None if bar.disable else bar
        self._sums = {name: total.to(module.device) for name, total in self._sums.items()}
        for metrics in self._resumed:
            bar.update(trainer.num_training_batches)
            self.record(metrics, trainer)

    def on_train_batch_end(self, trainer: Trainer, module: LightningModule, outputs: Any, batch: Any, *_: Any) -> None:
        if outputs and (parts := trainer.accumulate_grad_batches) > 1:
            # Lightning hands on the loss as it divided it for the accumulation.
            outputs = outputs | {"loss": outputs["loss"] * parts}
        self.add("train", outputs, len(batch))
        if self._bar is not None:
            self._bar.update()

    def on_validation_batch_end(
        self, trainer: Trainer, module: LightningModule, outputs: Any, batch: Any, index: int, dataloader_idx: int = 0
    ) -> None:
        if not trainer.sanity_checking:
            self.add("val", outputs, len(batch))

    def on_validation_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        self._offer(self._means(trainer), trainer)

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        epoch, means = trainer.current_epoch + 1, self._means(trainer)
        self._sums.clear()
        self._counts.clear()
        for name, mean in means.items():
            if not math.isfinite(mean):
                raise RunError(
                    f"{self.title}: {name} became {mean} in epoch {epoch}. "
                    "Lower model.learning_rate, or look for extreme values in the training data."
                )
        self._offer(means, trainer)
        self.record({"epoch": epoch} | means, trainer)

    def record(self, metrics: Epoch, trainer: Trainer) -> None:
        """Keep one epoch's metrics and pass them on."""
        self.epochs.append(metrics)
        if not trainer.is_global_zero:
            return
        if self.listener:
            self.listener(metrics)
        if self._bar is not None:
            loss = f", val/loss {metrics['val/loss']:.4g}" if "val/loss" in metrics else ""
            self._bar.set_postfix_str(f"epoch {metrics['epoch']}{loss}")
        elif metrics["epoch"] > self._earlier:
            means = ", ".join(f"{name} {mean:.4g}" for name, mean in metrics.items() if name != "epoch")
            log.info("%s: epoch %d/%s, %s", self.title, metrics["epoch"], trainer.max_epochs, means)

    def on_train_end(self, *_: Any) -> None:
        if self._bar is not None:
            self._bar.close()

    def on_exception(self, *_: Any) -> None:
        self.on_train_end()

    def add(self, stage: str, outputs: Any, windows: int) -> None:
        """Count the `outputs` of one step of `stage`, "train" or "val", on so many `windows`."""
        for name, value in (outputs if isinstance(outputs, Mapping) else {"loss": outputs}).items():
            if isinstance(value, Tensor):
                key, weighted = f"{stage}/{name}", value.detach().float().reshape(()) * windows
                self._sums[key] = self._sums[key] + weighted if key in self._sums else weighted
                self._counts[key] += windows

    def _means(self, trainer: Trainer) -> dict[str, float]:
        if not (names := sorted(self._sums)):
            return {}
        # A part of the loss may be a constant that was made on the CPU.
        totals = torch.stack([self._sums[name].reshape(()).to(trainer.strategy.root_device) for name in names])
        both = torch.stack([totals, totals.new_tensor([self._counts[name] for name in names])], dim=1)
        pairs = trainer.strategy.reduce(both).tolist()
        return {name: total / count for name, (total, count) in zip(names, pairs, strict=True)}

    @staticmethod
    def _offer(means: dict[str, float], trainer: Trainer) -> None:
        """For callbacks and schedulers that monitor a name such as "val/loss"."""
        trainer.callback_metrics.update({name: torch.tensor(mean) for name, mean in means.items()})
