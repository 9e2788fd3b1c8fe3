"""From Hydra's config to plain settings."""

from dataclasses import fields, replace
from typing import Any, cast

import torch
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ..data import Dataset, load
from ..data.locations import user_path
from ..data.preparation import Preparation
from .errors import RunError

Config = dict[str, Any]

# Keys of `data` that say how it is prepared and served; the others say what is read.
BEFORE_SCALING_KEYS = tuple(step.name for step in fields(Preparation))
SCALING_KEYS = ("scaler", "clip", "validation")
BATCH_KEYS = ("batch_size", "train_stride")


def plain(config: DictConfig) -> Config:
    """Only dicts, lists and scalars, which is all that JSON and a `weights_only` checkpoint can hold."""
    try:
        return cast(Config, OmegaConf.to_container(config, resolve=True, throw_on_missing=True))
    except OmegaConfBaseException as error:
        raise RunError(f"the config is incomplete: {error}") from None


def dotted(config: Config, prefix: str = "") -> Config:
    """Every setting under the key that an override would use, such as `model.window`."""
    flat: Config = {}
    for key, value in config.items():
        flat |= dotted(value, f"{prefix}{key}.") if isinstance(value, dict) else {f"{prefix}{key}": value}
    return flat


def load_dataset(data: Config) -> Dataset:
    """As read, before any preparation."""
    not_for_reading = (*BEFORE_SCALING_KEYS, *SCALING_KEYS, *BATCH_KEYS, "period")
    return with_period(load(**{key: value for key, value in data.items() if key not in not_for_reading}), data)


def with_absolute_paths(data: Config) -> Config:
    """So that a checkpoint finds its data from any folder."""
    files = [] if data.get("root") is not None and data["name"] == "custom" else ["train", "test", "labels"]
    keys = [key for key in files if user_path(data.get(key)).is_file()] + ["root"]
    return data | {key: str(user_path(data[key]).resolve()) for key in keys if data.get(key) is not None}


def with_period(dataset: Dataset, data: Config) -> Dataset:
    period = data.get("period")
    if period is not None and (not isinstance(period, int) or period < 1):
        raise RunError(f"data.period must be a whole number of steps, or null to estimate it, not {period!r}.")
    return dataset if period is None else replace(dataset, details=dataset.details | {"period": period})


def choose_device(name: str) -> torch.device:
    """`auto` is the first CUDA device if there is one."""
    try:
        device = torch.device(("cuda" if torch.cuda.is_available() else "cpu") if name == "auto" else name)
        torch.empty(0, device=device)
    except (RuntimeError, AssertionError, TypeError):
        raise RunError(f"the device {name!r} is not available here. Set device=cpu.") from None
    return device
