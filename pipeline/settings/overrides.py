"""Read the overrides that a user typed, such as `+model.window=9`."""

import os
import re
from collections.abc import Iterable
from typing import NamedTuple, Self

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException

from ..errors import RunError

# Sections that say where a job runs and how it is logged, shown and saved. Every other key may decide its results.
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


def quoted(text: str) -> str:
    """The override `text`, with quotes round a file's name that Hydra's grammar would refuse or take apart."""
    key, _, value = text.partition("=")
    if not re.fullmatch(r"\+{0,2}[\w.@/]+", key) or not value or value[0] in "'\"{":
        return text
    is_file = os.path.exists(os.path.expanduser(value))  # noqa: PTH110, PTH111 (these never raise)
    if _parses(text) and not (is_file and re.search(r"[,\[(]", value)):
        return text
    is_list = not is_file and value[0] + value[-1] == "[]"
    items = [value] if is_file else (value[1:-1] if is_list else value).split(",")
    listed = ",".join(
        x if _parses(f"key={x}") and not is_file else QuotedString(x.strip(), Quote.single).with_quotes() for x in items
    )
    return f"{key}=[{listed}]" if is_list else f"{key}={listed}"


def refuse_number_as_rule(overrides: Iterable[str]) -> None:
    """`threshold=0.01` is the obvious guess, and Hydra answers it with a traceback."""
    for key, value in map(Override.parse, overrides):
        if key == "threshold" and re.fullmatch(r"([-+]?(\.?\d[\d._]*(e[-+]?\d+)?|inf|nan),?)+", value, re.IGNORECASE):
            raise RunError(f"threshold= names a rule. To give a number, write: threshold=fixed threshold.value={value}")


def left_to_jobs(arguments: list[str]) -> list[str]:
    """A sweep's `arguments`, with each setting of a swept group written as a choice of one value.

    Hydra first tries plain settings on the group's default, and so would refuse `data=msl,smap data.joined=false`.
    """
    texts = [text for text in arguments if re.match(r"(model|data)[\w.]*=", text) and _parses(text)]
    parsed = dict(zip(texts, OverridesParser.create().parse_overrides(texts), strict=True))
    swept = {override.key_or_group for override in parsed.values() if override.is_sweep_override()}

    def as_choice(text: str) -> str:
        typed = Override.parse(text)
        if text not in parsed or typed.section not in swept or typed.key in swept:
            return text
        choice = f"{typed.key}=choice({typed.value})"
        # A job is known by the text of its overrides, which must stay the same.
        return choice if _parses(choice) and sweep_choices([choice]) == sweep_choices([text]) else text

    return list(map(as_choice, arguments))


def _parses(text: str) -> bool:
    try:
        OverridesParser.create().parse_overrides([text])
    except HydraException:
        return False
    return True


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
