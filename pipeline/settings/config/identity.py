"""Compare configs: a folder's with a job's, the runs of a sweep, a cached baseline's, and a stream's state."""

import json
from collections.abc import Collection, Mapping
from typing import Any

from ...records import Config
from ..data import with_absolute_paths
from ..overrides import INCIDENTAL
from .keys import dotted, is_within

# Settings that are newer than the first release and do not default to null. A run without them is still finished.
ADDED_LATER: tuple[str, ...] = (
    "baseline_epochs",
    *(f"baselines.{name}" for name in ("position", "standard_norm", "pca_error", "ridge_forecaster")),
)

# Plain values by dotted key.
Settings = dict[str, object]


def normalised(config: Mapping[str, object], leave_out: Collection[str] = ()) -> Settings:
    """`config` in the form in which it is compared: flat, and as it would come back from JSON.

    It lacks the keys and groups to `leave_out`, what cannot change a result, and the models' `per_data`, which takes
    effect only through other settings.
    """
    flat = dotted(json.loads(json.dumps(config, default=_as_plain)))
    return {
        key: value
        for key, value in flat.items()
        if ".per_data." not in key and not any(is_within(key, name) for name in (*INCIDENTAL, *leave_out))
    }


def differing(old: Settings, new: Settings) -> list[str]:
    """The keys whose values differ. Null and absent are the same, so that a new setting can default to null."""
    return [key for key in old | new if old.get(key) != new.get(key)]


def identity(settings: Settings, keys: Collection[str] | None = None) -> frozenset[tuple[str, str]]:
    """The `settings`, or only those `keys`, as something to group by. Null and absent are the same here too."""
    return frozenset(
        (key, json.dumps(settings[key], sort_keys=True))
        for key in (settings if keys is None else keys)
        if settings.get(key) is not None
    )


def changed_settings(stored: Config, config: Config) -> list[str]:
    """A phrase for each setting in which a run's `stored` config differs from `config`."""
    old, new = (
        normalised(each | {"data": with_absolute_paths(each.get("data") or {"name": None})})
        for each in (stored, config)
    )
    if "baseline_epochs" not in stored:
        new = normalised(new, [name for name in ADDED_LATER if not any(is_within(key, name) for key in old)])
    return [f"{key} is {old.get(key)!r} there and {new.get(key)!r} here" for key in differing(old, new)]


def _as_plain(value: Any) -> object:
    """An array as a list, and any other object, such as a class, as its description."""
    return value.tolist() if hasattr(value, "tolist") and not isinstance(value, type) else repr(value)
