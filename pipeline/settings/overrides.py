"""Read the overrides that a user typed, such as `+model.window=9`."""

from collections.abc import Iterable
from typing import NamedTuple, Self

from hydra.core.override_parser.overrides_parser import OverridesParser

# Sections that say where a job runs or how it is shown, not what it computes.
INCIDENTAL = ("launcher", "logger", "report", "save_every_minutes", "evaluation_device")


class Override(NamedTuple):
    """The `key` without its + or ~, and the `value` as typed."""

    key: str
    value: str

    @classmethod
    def parse(cls, text: str) -> Self:
        key, _, value = text.lstrip("+~").partition("=")
        return cls(key, value)

    @property
    def section(self) -> str:
        """The first part of the key: "model" for both `model=gdn` and `model.window=9`."""
        return self.key.partition(".")[0]


def typed_values(overrides: Iterable[str]) -> dict[str, str]:
    """The value that was typed for each key. The last one wins."""
    return dict(map(Override.parse, overrides))


def job_identity(overrides: Iterable[str], in_experiment: bool) -> tuple[str, ...]:
    """The overrides that decide what a job computes, sorted. One of our experiments only decides which jobs exist."""
    ignored = (*INCIDENTAL, "experiment") if in_experiment else INCIDENTAL
    kept = (text for text in overrides if Override.parse(text).section not in ignored)
    # A user's own experiment names the same folder with the plus and without.
    return tuple(sorted(f"+{text}" if text.startswith("experiment=") else text for text in kept))


def sweep_choices(overrides: Iterable[object]) -> dict[str, list[str]]:
    """For each key of a sweep's `overrides`, the override that each of its values gives a job. The last one wins."""
    found = {}
    for override in OverridesParser.create().parse_overrides(list(map(str, overrides))):
        key = override.get_key_element()
        is_sweep = override.is_sweep_override()
        values = override.sweep_string_iterator() if is_sweep else [override.get_value_element_as_str()]
        found[key] = [f"{key}={value}" for value in values]
    return found
