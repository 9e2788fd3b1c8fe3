"""Go on training from the weights of a finished run, as `ckpt_path=` asks."""

import math
import warnings
from dataclasses import dataclass

from lightning import Callback, LightningModule, Trainer
from torch import Tensor

from ....data.preparation.scaling import Scaler
from ...errors import RunError
from ...records import Epoch


@dataclass(frozen=True, eq=False)
class Start:
    """The `weights` of the `epoch_kept` of an earlier training, with its `history`, `scaler` and `auto_window`.

    `has_same_validation` says that its validation losses compare with those to come.
    """

    weights: dict[str, Tensor]
    scaler: Scaler
    auto_window: int | None
    history: list[Epoch]
    epoch_kept: int
    has_same_validation: bool

    def can_keep(self, epoch: float) -> bool:
        """Whether training may end with the weights of `epoch`. Of the earlier epochs, only one still has any."""
        return epoch > len(self.history) or (self.has_same_validation and epoch == self.epoch_kept)


class SkipEpochs(Callback):
    """Moves Lightning's counters and the learning rate's schedule to where `epochs` of training leave them."""

    def __init__(self, epochs: int) -> None:
        self.epochs = epochs

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        if trainer.ckpt_path is not None:  # An interrupted run has saved both.
            return
        loop = trainer.fit_loop.epoch_loop
        batches = self.epochs * math.ceil(trainer.num_training_batches / trainer.accumulate_grad_batches)
        for counted in (trainer.fit_loop.epoch_progress.total, trainer.fit_loop.epoch_progress.current):
            counted.ready = counted.started = counted.processed = counted.completed = self.epochs  # type: ignore[attr-defined]
        loop._batches_that_stepped = batches
        if module.automatic_optimization:
            loop.automatic_optimization.optim_progress.optimizer.step.total.completed = batches
        else:
            loop.manual_optimization.optim_step_progress.total.completed = batches * len(trainer.optimizers)
        if 0 <= trainer.max_steps <= trainer.global_step:
            raise RunError(
                f"ckpt_path has had {trainer.global_step:,} steps, and trainer.max_steps={trainer.max_steps} is the "
                "total. Give a larger one."
            )
        # PyTorch warns of a schedule that moves before its optimiser has.
        with warnings.catch_warnings(action="ignore"):
            for each in trainer.lr_scheduler_configs:
                done = 0 if each.reduce_on_plateau else batches if each.interval == "step" else self.epochs
                for _ in range(done // each.frequency):
                    each.scheduler.step()  # type: ignore[call-arg]
