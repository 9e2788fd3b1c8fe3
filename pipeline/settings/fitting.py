"""Everything besides the prepared data that decides a detector's scores."""

import logging
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

from ...models import SeriesDetector
from ..records import Config
from .data import Scaling
from .model import Member, ModelSettings
from .reading import flag, from_node, optional_whole_number, whole_number
from .recipe import Recipe
from .trainer import CallbackSettings, TrainerSettings

log = logging.getLogger(__name__)

# Between the seeds of members of one class, so that they share none with the other runs of a sweep.
SEEDS_APART = 1_000_000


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

    @cached_property
    def members(self) -> tuple[Self, ...]:
        """The settings of each member of an ensemble. The first of each class has the seed that it would have alone."""
        kinds = [member.model.kind for member in self.model.members]
        repeats = (kinds[:position].count(kind) for position, kind in enumerate(kinds))
        return tuple(map(self._of_member, self.model.members, repeats))

    @property
    def needs_test_data(self) -> bool:
        """Whether fitting reads the test data."""
        return any(each.recipe.needs_test_data for each in (self, *self.members))

    def _of_member(self, member: Member, repeat: int) -> Self:
        def with_own(part: Any) -> Any:
            return replace(part, **{x.name: member.run[x.name] for x in fields(part) if x.name in member.run})

        parts = ("scaling", "recipe", "batches", "trainer", "early_stopping")
        own = {name: with_own(getattr(self, name)) for name in parts}
        return with_own(replace(self, model=member.model, seed=self.seed + repeat * SEEDS_APART, smoothing=None, **own))

    def warn_of_unused_stride(self) -> None:
        """A warning and no refusal, since a sweep gives one stride to detectors of every kind."""
        for each in self.members or [self]:
            if each.batches.score_stride > 1 and issubclass(each.model.kind, SeriesDetector):
                name = each.model.name
                log.warning("score_stride has no effect on %s, which scores every step of a recording.", name)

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
