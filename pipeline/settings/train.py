"""The settings of the train command."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from omegaconf import DictConfig, OmegaConf

from ...data.locations import user_path
from ...data.preparation.steps import Preparation
from ...evaluation.core.inputs import is_between
from ..errors import RunError
from ..records import Config
from .baselines import Baseline, read_baselines
from .config import plain
from .config.unread import check_added_keys
from .data import DataSource, read_preparation, with_absolute_paths
from .evaluation import EvaluationSettings
from .fitting import FitSettings
from .model import ModelSettings
from .tracking import TrackingSettings, artifact_name, place_in_sweep
from .trainer import check_trainer, read_callbacks


@dataclass(frozen=True)
class TrainSettings:
    """A part for each step of the command. `config` is what they were read from, and is only ever stored."""

    source: DataSource
    preparation: Preparation
    fitting: FitSettings
    baselines: tuple[Baseline, ...]
    evaluation: EvaluationSettings
    tracking: TrackingSettings
    save_every_seconds: float
    ckpt_path: Path | None
    config: Config

    @classmethod
    def from_config(cls, config: Config, model: ModelSettings | None = None) -> Self:
        """Check all settings, so that a bad one fails before any training. `model` replaces the config's."""
        fitting = FitSettings.from_config(config, model)
        fitting.warn_of_unused_stride()
        check_trainer(config["trainer"])
        if not is_between(minutes := config["save_every_minutes"], 0, math.inf):
            raise RunError(f"save_every_minutes must be a number from 0, not {minutes!r}.")
        return cls(
            DataSource.from_config(config["data"]),
            read_preparation(config["data"]),
            replace(fitting, callbacks=read_callbacks(config.get("callbacks"))),
            read_baselines(config),
            EvaluationSettings.from_config(config).for_dataset(config["data"]["name"]),
            TrackingSettings.from_config(config["logger"]),
            60 * minutes,
            Path(config["ckpt_path"]) if config.get("ckpt_path") else None,
            config,
        )


def resolve_train_config(composed: DictConfig, overrides: Sequence[str] = (), sweep: Path | None = None) -> Config:
    """The config that a run stores: resolved, and meaning the same from any working folder."""
    config = plain(composed)
    check_added_keys("train", composed, overrides)
    config["data"] = with_absolute_paths(config["data"])
    nodes = config.get("baselines") or {}
    if not isinstance(nodes, dict) or not all(isinstance(node, dict | None) for node in nodes.values()):
        raise RunError("a baseline is a model's whole config. Add one as in +model@baselines.NAME=usad.")
    gave_epochs = "max_epochs" in composed.trainer and not OmegaConf.is_interpolation(composed.trainer, "max_epochs")
    if config.get("baseline_epochs") is None and gave_epochs:
        config["baseline_epochs"] = config["trainer"]["max_epochs"]
    if (start := config.get("ckpt_path")) is not None:
        if start == "" or isinstance(start, bool | list | dict):
            raise RunError(f"ckpt_path must name one checkpoint or one run's folder, not {start!r}.")
        config["ckpt_path"] = start if artifact_name(start) else str(user_path(start).absolute())
    config["logger"] = place_in_sweep(config["logger"], overrides, sweep)
    return config
