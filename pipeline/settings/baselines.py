"""The `baselines` node. Each baseline is fitted with its own model file's settings, under the strict recipe."""

import logging
from dataclasses import dataclass, replace
from functools import cache

import torch

from ...models import Estimator
from ..records import Config
from .config import compose_config, plain
from .config.identity import ADDED_LATER
from .config.members import stored_members
from .config.tables import Schedule
from .data import Scaling
from .fitting import Batches, EarlyStopping, FitSettings
from .model import ModelSettings, detector_class
from .reading import flag, optional_whole_number, whole_number
from .trainer import TrainerSettings, placed_on

log = logging.getLogger(__name__)

# Papers give the baselines' figures on these, so they are scored in full unless the user says otherwise.
NEVER_THINNED = ("msl", "smap", "smd", "swat", "wadi")


@dataclass(frozen=True)
class Baseline:
    """One column of baseline scores. Seeds count from 0 whatever the run's own, so that a sweep shares them.

    `may_thin` allows it to be made cheaper on long data.
    """

    name: str
    fitting: FitSettings
    may_thin: bool = False

    @property
    def column(self) -> str:
        return f"{self.name}/{self.fitting.seed}"


def read_baselines(config: Config, is_stored: bool = False) -> tuple[Baseline, ...]:
    """Every column of a whole train config's baselines. They share the model's scaling and its trainer's devices."""
    seeds, baselines = whole_number("baseline_seeds", config["baseline_seeds"], 1), []
    may_thin = config.get("thin_baselines")
    may_thin = config["data"]["name"] not in NEVER_THINNED if may_thin is None else flag("thin_baselines", may_thin)
    for name, node in (config.get("baselines") or {}).items():
        parts = [node, *stored_members(node).values()] if node is not None and is_stored else []
        if any(issubclass(detector_class(part.get("_target_")), Estimator) for part in parts):
            log.warning("The baseline %s is left out, since a checkpoint never builds an estimator.", name)
        elif node is not None:
            schedule = Schedule.of(node, config["budget"]["name"])
            fitting = _fitting(ModelSettings.from_config(node, is_stored), schedule, config)
            drawn = range(seeds if any(part.kind.uses_seed for part in fitting.model.parts) else 1)
            baselines += [Baseline(name, replace(fitting, seed=seed), may_thin) for seed in drawn]
    return tuple(baselines)


def _fitting(model: ModelSettings, schedule: Schedule, config: Config) -> FitSettings:
    epochs = optional_whole_number("baseline_epochs", config.get("baseline_epochs"), 0)
    return FitSettings(
        model if epochs is None else model.leaving_to_run("max_epochs"),
        scaling=Scaling.from_config(config["data"]),
        batches=Batches(schedule.batch_size, schedule.train_stride, schedule.epoch_windows, schedule.score_stride),
        trainer=TrainerSettings.from_config(
            config["trainer"] | {"max_epochs": schedule.epochs if epochs is None else epochs}
        ),
        early_stopping=EarlyStopping(schedule.keep_best, schedule.patience),
        smoothing=schedule.smoothing,
    )


def stored_baselines(config: Config, device: torch.device) -> tuple[Baseline, ...]:
    """The baselines of a checkpoint's `config`, to be fitted on `device` in place of the run's own devices.

    A checkpoint from before there were verdicts gets the default baselines that it lacks, if it has any at all.
    """
    config = config | {"trainer": config["trainer"] | placed_on(device) | {"strategy": None}}
    if "verdict" not in config and (own := config.get("baselines")):
        added = {name: node for name, node in _defaults()["baselines"].items() if f"baselines.{name}" in ADDED_LATER}
        config["baselines"] = own | {name: node for name, node in added.items() if name not in own}
    return read_baselines(config, is_stored=True)


def default_baselines(device: torch.device) -> tuple[Baseline, ...]:
    """The baselines of a default run."""
    return stored_baselines(_defaults(), device)


@cache
def _defaults() -> Config:
    return plain(compose_config("train"))
