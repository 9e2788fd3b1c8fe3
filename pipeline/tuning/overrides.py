"""Read the overrides that concern the search space, and write those of a trial. It loads nothing heavy."""

from collections.abc import Sequence

from hydra.core.override_parser.types import Quote, QuotedString

from ..settings.overrides import Override

SPACE = "model.search_space"


def edits_space(override: str) -> bool:
    return f"{Override.parse(override).key}.".startswith(f"{SPACE}.")


def replacing_entries(overrides: Sequence[str]) -> list[str]:
    """Let an override of the space add or replace an entry. Hydra would merge a list into a range, and fail."""
    found = []
    for text in overrides:
        key, value = Override.parse(text)
        found += [f"++{key}=null", f"++{key}={value}"] if edits_space(text) and text[0] != "~" else [text]
    return found


def fixed_settings(overrides: Sequence[str]) -> list[str]:
    """The model's settings that the `overrides` give, which are not searched unless they give their range too."""
    keys = [each.key for each in map(Override.parse, overrides) if each.section == "model"]
    names = [key.removeprefix("model.") for key in keys]
    return [name for name in names if not any(f"{key}.".startswith(f"{SPACE}.{name}.") for key in keys)]


def as_override(value: object) -> str:
    """A plain `value` in Hydra's grammar."""
    if isinstance(value, list):
        return f"[{','.join(map(as_override, value))}]"
    if isinstance(value, str):
        return QuotedString(value.replace("${", "\\${"), Quote.single).with_quotes()
    return "null" if value is None else str(value).lower()
