"""What the tables of a model's file may hold: `default`, `per_data`, `reference` and `schedule`."""

import inspect
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, fields
from difflib import get_close_matches
from typing import Self

from hydra.utils import get_object

from ....data.reading.names import did_you_mean
from ...errors import RunError
from ...records import Config
from .. import options
from .keys import dotted

TABLES = ("per_data", "reference", "schedule")
# The values that tuning tries. They are no setting of a run.
SEARCH_SPACE = "search_space"
# What a table may say of the recipe, with the values of the strict one. conf/recipe/reference.yaml explains each.
STRICT: Config = {
    "scale_on": "train",
    "stop_on": "validation",
    "calibrate_on": "validation",
    "cross_joins": False,
    "alignment": "causal",
    "fit_on": None,
    "period_from": None,
    "rescale_scores": None,
}
# Rows within a dataset's, for one model on all its entities or one for each.
JOINED_ROWS = ("joined_True", "joined_False")


@dataclass(frozen=True)
class Schedule:
    """How long a detector trains and how densely it scores under one budget. conf/train.yaml explains each."""

    epochs: int = 10
    batch_size: int = 256
    train_stride: int = 1
    epoch_windows: int | None = None
    score_stride: int = 1
    smoothing: int | None = None
    keep_best: bool = True
    patience: int | None = None

    @classmethod
    def of(cls, model: Config, budget: str) -> Self:
        """From a resolved `model` node, whose row may also hold arguments of its class."""
        row = (model.get("schedule") or {}).get(budget) or {}
        return cls(**{key: row[key] for key in SCHEDULE_KEYS if key in row})


SCHEDULE_KEYS = tuple(field.name for field in fields(Schedule))


def has_default(model: Config) -> bool:
    """Whether `default` is a table. Where there is no other, it is an argument of the class."""
    return isinstance(model.get("default"), dict) and any(table in model for table in TABLES)


def has_search_space(model: Config) -> bool:
    """Whether `search_space` is a table, as it is unless a user's own class has an argument of that name."""
    if SEARCH_SPACE not in model or str(model.get("_target_")).startswith("tsadlab."):
        return SEARCH_SPACE in model
    try:
        return SEARCH_SPACE not in inspect.signature(get_object(str(model.get("_target_")))).parameters
    except (ImportError, TypeError, ValueError):  # Building the detector says what is wrong.
        return True


def check_tables(model: Config, shown_as: str, config: Config) -> None:
    """Refuse a name in the tables of `model` that nothing could look up. Both it and the `config` are unresolved.

    A user's own file may keep entries for its own interpolations, so there only the likely slips are refused.
    """
    settings = dotted(config)
    interpolations = " ".join(str(value) for value in settings.values() if "${" in str(value))
    referred_to = set(re.findall(r"\w+", interpolations))
    for path, name, known, is_open in _names(model):
        if name in known or name in referred_to or name == settings.get("budget.name"):
            continue
        if _is_slip(name, known) or (not is_open and model.get("name") in options("model")):
            remedy = did_you_mean(name, known).strip() or f"It takes: {', '.join(dict.fromkeys(known))}."
            raise RunError(f"{shown_as}.{path} has no entry {name}. {remedy}")


def fixed_arguments(model: Config) -> list[str]:
    """The arguments that a table of the unresolved `model` gives in vain, because the file has a value for them."""
    rows = [model.get("reference"), *(row for _, row in _entries(model.get("per_data")))]
    tabled = {name for row in rows for name, _ in _entries(row)} - {*SCHEDULE_KEYS, *STRICT, "scaler"}
    # One with a default is open in its file, so its value is an override.
    tabled -= {name for name, _ in _entries(model.get("default"))}
    return [name for name, value in model.items() if name in tabled and "${" not in str(value)]


def _names(model: Config) -> Iterator[tuple[str, str, Collection[str], bool]]:
    """Each name in the tables: where it is, the names known there, and whether a user's own budget could add one."""
    default = model["default"] if has_default(model) else {}
    budgets = options("budget")
    arguments = [key for key in model if key not in ("name", "_target_", "default", SEARCH_SPACE, *TABLES)]
    of_budget = [*arguments, *SCHEDULE_KEYS]
    of_data = [*of_budget, *STRICT, "scaler"]

    def within(path: str, row: object, known: list[str]) -> Iterator[tuple[str, str, Collection[str], bool]]:
        for name, value in _entries(row):
            is_row = isinstance(value, dict) and name not in arguments and path != "reference"
            yield path, name, [*budgets, *JOINED_ROWS] if is_row else known, is_row
            if is_row:
                yield from ((f"{path}.{name}", key, of_budget, False) for key, _ in _entries(value))

    # An argument that was removed with ~ leaves its default behind.
    unused = [key for key, _ in _entries(default) if not _is_slip(key, arguments)]
    yield from within("default", default, [*of_data, *unused])
    for name, row in _entries(model.get("per_data")):
        yield "per_data", name, options("data"), False
        yield from within(f"per_data.{name}", row, [*of_data, *unused])
    yield from within("reference", model.get("reference"), [*arguments, *unused, *STRICT, "keep_best"])
    for name, row in _entries(model.get("schedule")):
        yield "schedule", name, budgets, isinstance(row, dict | None)
        yield from ((f"schedule.{name}", key, [*of_budget, *unused], False) for key, _ in _entries(row))


def _entries(row: object) -> list[tuple[str, object]]:
    return [(str(key), value) for key, value in row.items()] if isinstance(row, dict) else []


def _is_slip(name: str, known: Collection[str]) -> bool:
    """Whether `name` is a letter or two from a known one. One such as `paper_long` or `laptop2` is meant."""
    near = get_close_matches(name.lower(), [each.lower() for each in known], n=1, cutoff=0.8)
    return name not in known and bool(near) and not re.fullmatch(rf"{re.escape(near[0])}(\d+|_\w+)", name)
