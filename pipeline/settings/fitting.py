"""Everything besides the prepared data that decides a detector's scores."""

import logging
from dataclasses import dataclass, field
from typing import Self

from ...models import SeriesDetector
from ..records import Config
from .data import Scaling
from .model import ModelSettings
from .reading import flag, from_node, optional_whole_number, whole_number
from .recipe import Recipe
from .trainer import CallbackSettings, TrainerSettings

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Batches:
    """Which windows are trained on and scored, and how many at a time. conf/train.yaml explains each."""

    batch_size: int = 256
    train_stride: int = 1
    epoch_windows: int | None = None
    score_stride: int = 1

    def __post_init__(self) -> None:
        optional_whole_number("epoch_windows", self.epoch_windows, 1)
        whole_number("score_stride", self.score_stride, 1)


@dataclass(frozen=True)
class EarlyStopping:
    """Whether training ends with its best epoch's weights, and after how many epochs without a better one."""

    keep_best: bool = True
    patience: int | None = None

    def __post_init__(self) -> None:
        flag("early_stopping.keep_best", self.keep_best)
        optional_whole_number("early_stopping.patience", self.patience, 1)


@dataclass(frozen=True)
class FitSettings:
    """How one detector is fitted and scores. A baseline has its own, all of which go into its cache key."""

    model: ModelSettings
    seed: int = 0
    scaling: Scaling = field(default_factory=Scaling)
    recipe: Recipe = field(default_factory=Recipe)
    batches: Batches = field(default_factory=Batches)
    trainer: TrainerSettings = field(default_factory=TrainerSettings)
    early_stopping: EarlyStopping = field(default_factory=EarlyStopping)
    callbacks: tuple[CallbackSettings, ...] = ()
    smoothing: int | None = None

    def __post_init__(self) -> None:
        whole_number("seed", self.seed, 0)
        optional_whole_number("smoothing", self.smoothing, 1)

    def warn_of_unused_stride(self) -> None:
        """A warning and no refusal, since a sweep gives one stride to detectors of every kind."""
        if self.batches.score_stride > 1 and issubclass(self.model.kind, SeriesDetector):
            log.warning("score_stride has no effect on %s, which scores every step of a recording.", self.model.name)

    @classmethod
    def from_config(cls, config: Config, model: ModelSettings | None = None) -> Self:
        """Read a whole train config, but for its callbacks. `model` takes the place of its `model` node."""
        data = config["data"]
        return cls(
            model or ModelSettings.from_config(config["model"]),
            config["seed"],
            Scaling.from_config(data),
            from_node(Recipe, "recipe", config["recipe"]),
            Batches(data["batch_size"], data["train_stride"], config["epoch_windows"], config["score_stride"]),
            TrainerSettings.from_config(config["trainer"]),
            from_node(EarlyStopping, "early_stopping", config["early_stopping"]),
            smoothing=config.get("smoothing"),
        )
