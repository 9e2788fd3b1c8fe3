"""Datasets by name."""

import inspect
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from .dataset import Dataset
from .errors import DataError
from .nasa import load_nasa
from .smd import load_smd
from .synthetic import load_synthetic

LOADERS: dict[str, Callable[..., Dataset]] = {
    "synthetic": load_synthetic,
    "msl": partial(load_nasa, "msl"),
    "smap": partial(load_nasa, "smap"),
    "smd": load_smd,
}


def load(name: str, root: str | Path | None = None, **options: Any) -> Dataset:
    """Read the dataset `name` from `root`, else from under `$TSADLAB_DATA`, else from the cache.

    `options` are those of the dataset's config, such as `entities` and `joined`.
    """
    if name not in LOADERS:
        raise DataError(f"there is no dataset {name!r}. Choose one of: {', '.join(LOADERS)}.")
    accepted = inspect.signature(LOADERS[name]).parameters
    if root is not None or "root" in accepted:
        options["root"] = root
    if unknown := options.keys() - accepted.keys():
        raise DataError(f"{name} has no option {', '.join(sorted(unknown))}. It takes: {', '.join(accepted)}.")
    return LOADERS[name](**options)
