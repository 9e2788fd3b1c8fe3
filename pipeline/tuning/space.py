"""A model's `search_space`: the values that tuning may give its settings.

A model without one runs with its defaults, on the same held-out data. The space is no setting of a run, so editing it
repeats no run of train.py.
"""

import inspect
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ...data.reading.names import did_you_mean
from ..errors import RunError
from ..records import Config
from ..settings.config import dotted, is_within
from ..settings.config.tables import SEARCH_SPACE, has_search_space
from ..settings.model import RESERVED_KEYS, ModelSettings, is_plain

# A model's settings by name, such as "window" or "estimator.n_estimators".
Settings = dict[str, Any]

FORMS = "Write {low: 2, high: 50}, with log: true for a logarithmic scale, or a list of choices."


@dataclass(frozen=True)
class Range:
    """From `low` to `high`, both included. It holds whole numbers if both ends are written as such."""

    low: float
    high: float
    log: bool = False

    @property
    def is_whole(self) -> bool:
        return isinstance(self.low, int) and isinstance(self.high, int)

    def holds(self, value: object) -> bool:
        is_number = type(value) is int or (type(value) is float and not self.is_whole)
        return is_number and self.low <= value <= self.high  # type: ignore[operator]

    def rounded(self, value: float) -> float:
        """To three digits, or as many more as a narrow range needs, so that a paper can print the exact value."""
        narrowness = max(abs(self.low), abs(self.high)) / (self.high - self.low)
        digits = 3 + max(math.ceil(math.log10(narrowness)) - 1, 0)
        return value if self.is_whole else float(min(max(float(f"{value:.{digits}g}"), self.low), self.high))


@dataclass(frozen=True)
class Space:
    """A range or a list of choices for each of the `settings` that are searched, and the `defaults` of those."""

    settings: dict[str, Range | list[Any]]
    defaults: Settings

    @classmethod
    def of(cls, node: object, model: ModelSettings, resolved: Config, fixed: Collection[str] = ()) -> Self:
        """Read the table `node` for `model`, whose config is `resolved`, without the settings that are `fixed`."""
        where = f"the {SEARCH_SPACE} of {model.name}"
        if not isinstance(node, Mapping | None):
            raise RunError(f"{where} must map settings to their ranges, as in window: {{low: 2, high: 50}}.")
        parameters = inspect.signature(model.kind).parameters
        takes_any = any(each.kind == each.VAR_KEYWORD for each in parameters.values())
        known = [name for name in {**parameters, **resolved} if name not in ("features", *RESERVED_KEYS)]
        settings = {}
        for name, entry in _entries(node or {}):
            if (first := name.partition(".")[0]) not in known and not takes_any:
                remedy = did_you_mean(first, known).strip() or f"It has: {', '.join(known)}."
                raise RunError(f"{where} names {first}, which is none of its settings. {remedy}")
            if not any(is_within(name, key) for key in fixed):
                settings[name] = _values(entry, f"{name} in {where}")
        values = dotted({name: x.default for name, x in parameters.items() if is_plain(x.default)} | resolved)
        return cls(settings, {name: values[name] for name in settings if name in values})

    def described(self) -> dict[str, Any]:
        """As it would stand in a model's file."""
        return {name: asdict(each) if isinstance(each, Range) else each for name, each in self.settings.items()}


def declared_space(composed: DictConfig) -> object:
    """The table in the model's file, with any overrides of it; None if there is none."""
    model: Any = OmegaConf.to_container(composed.model)
    if not has_search_space(model):
        return None
    try:
        node = composed.model[SEARCH_SPACE]
        return OmegaConf.to_container(node, resolve=True) if OmegaConf.is_config(node) else node
    except OmegaConfBaseException as error:
        raise RunError(f"the config is incomplete: {error}") from None


def _entries(node: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
    """A mapping of further entries is a group of settings, and null takes an entry out."""
    for name, entry in node.items():
        if isinstance(entry, Mapping) and entry and all(isinstance(x, Mapping | list | None) for x in entry.values()):
            yield from _entries(entry, f"{prefix}{name}.")
        elif entry is not None:
            yield f"{prefix}{name}", entry


def _values(entry: object, where: str) -> Range | list[Any]:
    if isinstance(entry, list) and entry and is_plain(entry) and not any(isinstance(x, dict) for x in entry):
        return entry
    if not isinstance(entry, Mapping) or not {"low", "high"} <= entry.keys() <= {"low", "high", "log"}:
        raise RunError(f"{where} cannot be {entry!r}. {FORMS}")
    found = Range(**entry)
    ends = found.low, found.high
    if not (all(type(end) in (int, float) and math.isfinite(end) for end in ends) and found.low < found.high):
        raise RunError(f"{where} needs two numbers with low below high, not {found.low!r} and {found.high!r}.")
    if not isinstance(found.log, bool) or (found.log and found.low <= 0):
        raise RunError(f"{where}: log must be true or false, and true needs a low above 0.")
    return found
