"""Pass on what a detector or a callback logs through Lightning."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from lightning.pytorch.loggers import Logger
from lightning.pytorch.loggers.logger import DummyExperiment
from lightning.pytorch.utilities import rank_zero_only

from .history import EpochListener


@dataclass(frozen=True)
class Watcher:
    """Who follows one training. `listener` gets each epoch's losses, and logged metrics with their "step".

    `experiment` is what a detector finds as `self.logger.experiment`, such as the W&B run. `members` gives the
    listener for the member of an ensemble with that name.
    """

    listener: EpochListener | None = None
    experiment: object = None
    members: Callable[[str], EpochListener] | None = None

    def of_member(self, name: str) -> "Watcher":
        return Watcher(self.members(name) if self.members else None, self.experiment)


class Relay(Logger):
    """The Trainer's only logger. The run's own loggers outlive each Trainer, and stay in the process that has them."""

    name, version = "", ""

    def __init__(self, watcher: Watcher) -> None:
        super().__init__()
        self.watcher = watcher

    @property
    def experiment(self) -> Any:
        return DummyExperiment() if self.watcher.experiment is None else self.watcher.experiment

    @rank_zero_only
    def log_metrics(self, metrics: Mapping[str, float], step: int | None = None) -> None:
        # Lightning adds its own epoch, which counts from 0.
        values = {name: float(value) for name, value in metrics.items() if name != "epoch"}
        if values and self.watcher.listener:
            self.watcher.listener(values | {"step": step or 0})

    def log_hyperparams(self, *_: Any, **__: Any) -> None:
        """The whole config is logged already."""
