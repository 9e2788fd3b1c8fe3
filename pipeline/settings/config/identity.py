"""Whether two train configs describe the same run."""

import json

from ...records import Config
from ..data import with_absolute_paths
from .keys import dotted, is_within

# How a run is logged, shown and saved, and where it is evaluated, does not decide its results; every other key may.
CANNOT_CHANGE_A_RESULT = ("logger", "report", "save_every_minutes", "evaluation_device")
# Settings that are newer than the first release and do not default to null. A run without them is still finished.
ADDED_LATER: tuple[str, ...] = (
    "baseline_epochs",
    *(f"baselines.{name}" for name in ("position", "standard_norm", "pca_error", "ridge_forecaster")),
)


def changed_settings(stored: Config, config: Config) -> list[str]:
    """A phrase for each setting that differs. Null and absent are the same, so a new setting can default to null."""
    old, new = (without_tables(dotted(_deciding(each))) for each in (stored, config))
    if "baseline_epochs" not in stored:
        unknown = [name for name in ADDED_LATER if not any(is_within(key, name) for key in old)]
        new = {key: value for key, value in new.items() if not any(is_within(key, name) for name in unknown)}
    return [
        f"{key} is {old.get(key)!r} there and {new.get(key)!r} here"
        for key in dict.fromkeys([*old, *new])
        if old.get(key) != new.get(key)
    ]


def without_tables(settings: dict[str, object]) -> dict[str, object]:
    """Leave out the models' `per_data`, which takes effect only through the settings that refer to it."""
    return {key: value for key, value in settings.items() if ".per_data." not in key}


def _deciding(config: Config) -> Config:
    kept = {key: value for key, value in config.items() if key not in CANNOT_CHANGE_A_RESULT}
    # Through JSON, as the stored one has been: a key that is a number comes back as text.
    return json.loads(json.dumps(kept | {"data": with_absolute_paths(config.get("data") or {"name": None})}))
