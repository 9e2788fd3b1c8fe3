"""The `data` node: what is read, and how it is scaled."""

import glob
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Self

from ...data.locations import user_path
from ...data.own.paths import is_pattern
from ...data.preparation.parts import Part
from ...data.preparation.steps import Preparation
from ..errors import RunError
from ..records import Config


@dataclass(frozen=True)
class Scaling:
    """conf/preparation.yaml explains `scaler` and `clip`. `validation` is the share of training rows held out."""

    scaler: str = "auto"
    clip: float | list[float] | None = None
    validation: float = 0.2

    @classmethod
    def from_config(cls, data: Config) -> Self:
        return cls(**{key: data[key] for key in SCALING_KEYS if key in data})


# Keys of `data` that say how it is prepared and served; the others say what is read.
PREPARATION_KEYS = tuple(step.name for step in fields(Preparation))
SCALING_KEYS = tuple(step.name for step in fields(Scaling))
BATCH_KEYS = ("batch_size", "train_stride")
PART_KEYS = ("test_range", "inject")


@dataclass(frozen=True)
class DataSource:
    """A dataset's `name`, its reader's `options`, the `part` to test on, and what the user knows of its timing."""

    name: str
    options: Mapping[str, object]
    period: int | None = None
    part: Part | None = None
    step_seconds: float | None = None

    def __post_init__(self) -> None:
        checked_period(self.period)
        checked_step(self.step_seconds)

    @classmethod
    def from_config(cls, data: Config) -> Self:
        others = ("name", "period", "step_seconds", *PREPARATION_KEYS, *SCALING_KEYS, *BATCH_KEYS, *PART_KEYS)
        options, part = {key: value for key, value in data.items() if key not in others}, None
        if any(data.get(key) is not None for key in PART_KEYS):
            validation = Scaling.from_config(data).validation
            part = Part(data.get("test_range"), data.get("inject"), read_preparation(data), validation)
        return cls(data["name"], options, data.get("period"), part, data.get("step_seconds"))


def checked_period(period: object) -> int | None:
    if period is not None and (not isinstance(period, int) or period < 1):
        raise RunError(f"data.period must be a whole number of steps, or null to estimate it, not {period!r}.")
    return period


def checked_step(seconds: object) -> float | None:
    if seconds is None:
        return None
    if isinstance(seconds, bool) or not isinstance(seconds, int | float) or not 1e-6 <= seconds <= 1e8:
        raise RunError(f"data.step_seconds must be the seconds between two rows, such as 60, not {seconds!r}.")
    return float(seconds)


def read_preparation(data: Config) -> Preparation:
    return Preparation(**{key: data[key] for key in PREPARATION_KEYS if key in data})


def with_absolute_paths(data: Config) -> Config:
    """Make the paths in `data` absolute, so that a checkpoint finds its data from any folder."""
    files = [] if data.get("root") is not None and data["name"] == "custom" else ["train", "test", "labels", "causes"]
    is_custom = data["name"] == "custom"

    def absolute(given: object) -> object:
        if isinstance(given, list):
            return list(map(absolute, given))
        path = user_path(given)
        if is_custom and is_pattern(path):
            return str(Path(glob.escape(str(Path.cwd()))) / path)
        return str(path.resolve()) if path.is_file() or (is_custom and path.is_dir()) else given

    root = {} if data.get("root") is None else {"root": str(user_path(data["root"]).resolve())}
    return data | {key: absolute(data[key]) for key in files if data.get(key) is not None} | root
