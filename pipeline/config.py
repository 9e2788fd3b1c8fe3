"""From Hydra's config to plain settings."""

from dataclasses import replace
from typing import Any, cast

import torch
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ..data import Dataset, load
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
    period = data.get("period")
    if period is not None and (not isinstance(period, int) or period < 1):
        raise RunError(f"data.period must be a whole number of steps, or null to estimate it, not {period!r}.")
    not_for_reading = (*PREPARATION_KEYS, *BATCH_KEYS, "period")
    dataset = load(**{key: value for key, value in data.items() if key not in not_for_reading})
    return dataset if period is None else replace(dataset, details=dataset.details | {"period": period})


def choose_device(name: str) -> torch.device:
    """`auto` is the first CUDA device if there is one."""
    try:
        device = torch.device(("cuda" if torch.cuda.is_available() else "cpu") if name == "auto" else name)
        torch.empty(0, device=device)
    except (RuntimeError, AssertionError, TypeError):
        raise RunError(f"the device {name!r} is not available here. Set device=cpu.") from None
    return device
