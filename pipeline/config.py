"""From Hydra's config to plain settings and objects."""

from dataclasses import dataclass
from typing import Any, Self, cast

import torch
from hydra.errors import InstantiationException
from hydra.utils import instantiate
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ..data import Dataset, load
from ..evaluation.protocol import Protocol
from ..evaluation.sets import checked_protocols
from ..evaluation.thresholds import ThresholdRule
from .errors import RunError

Config = dict[str, Any]

# Keys of `data` that say how it is prepared and served; the others say what is read.
PREPARATION_KEYS = ("scaler", "validation")
BATCH_KEYS = ("batch_size", "train_stride")


def plain(config: DictConfig) -> Config:
    """Only dicts, lists and scalars, which is all that JSON and a `weights_only` checkpoint can hold."""
    try:
        return cast(Config, OmegaConf.to_container(config, resolve=True, throw_on_missing=True))
    except OmegaConfBaseException as error:
        raise RunError(f"the config is incomplete: {error}") from None


def load_dataset(data: Config) -> Dataset:
    return load(**{key: value for key, value in data.items() if key not in PREPARATION_KEYS + BATCH_KEYS})


def choose_device(name: str) -> torch.device:
    """`auto` is the first CUDA device if there is one."""
    try:
        device = torch.device(("cuda" if torch.cuda.is_available() else "cpu") if name == "auto" else name)
        torch.empty(0, device=device)
    except (RuntimeError, AssertionError, TypeError):
        raise RunError(f"the device {name!r} is not available here. Set device=cpu.") from None
    return device


@dataclass(frozen=True)
class Judging:
    """How scores are to be evaluated. Built first, so that a bad setting fails before any training."""

    protocols: list[Protocol]
    threshold_rule: ThresholdRule

    @classmethod
    def from_config(cls, config: Config) -> Self:
        protocols = [_build(f"protocols.{key}", node) for key, node in config["protocols"].items()]
        return cls(checked_protocols(protocols), _build("threshold", config["threshold"]))


def _build(key: str, node: Any) -> Any:
    try:
        return instantiate(node, _convert_="all")
    except InstantiationException as error:
        raise RunError(f"{key}: {error.__cause__ or error}") from None
