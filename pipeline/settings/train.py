"""The settings of the train command."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from omegaconf import DictConfig, OmegaConf

from ...data.preparation import Preparation
from ..records import Config
from .baselines import Baseline, read_baselines, resolve_baselines
from .config import plain
from .data import DataSource, read_preparation, with_absolute_paths
from .evaluation import EvaluationSettings
from .fitting import FitSettings
from .model import ModelSettings
from .tracking import TrackingSettings


@dataclass(frozen=True)
class TrainSettings:
    """A part for each step of the command. `config` is what they were read from, and is only ever stored."""

    source: DataSource
    preparation: Preparation
    fitting: FitSettings
    baselines: tuple[Baseline, ...]
    evaluation: EvaluationSettings
    tracking: TrackingSettings
    config: Config

    @classmethod
    def from_config(cls, config: Config, model: ModelSettings | None = None) -> Self:
        """Check all settings, so that a bad one fails before any training. `model` replaces the config's."""
        return cls(
            DataSource.from_config(config["data"]),
            read_preparation(config["data"]),
            FitSettings.from_config(config, model),
            read_baselines(config),
            EvaluationSettings.from_config(config),
            TrackingSettings.from_config(config["logger"]),
            config,
        )


def resolve_train_config(composed: DictConfig, sweep: Path | None = None) -> Config:
    """The config that a run stores: resolved, and meaning the same from any working folder."""
    config = plain(composed)
    config["data"] = with_absolute_paths(config["data"])
    if config.get("baselines"):
        config["baselines"] = resolve_baselines(composed)
    if config.get("baseline_epochs") is None and not OmegaConf.is_interpolation(composed.trainer, "max_epochs"):
        config["baseline_epochs"] = config["trainer"]["max_epochs"]
    if sweep is not None and config["logger"].get("group", "") is None:
        config["logger"]["group"] = sweep.resolve().name
    return config
