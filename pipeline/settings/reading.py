"""Turn one node of the config into a checked value, with a message that names its key."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, TypeVar

from hydra.errors import InstantiationException
from hydra.utils import instantiate

from ..errors import RunError

Settings = TypeVar("Settings")


def whole_number(key: str, value: object, least: int) -> int:
    if not isinstance(value, int) or value < least:
        raise RunError(f"{key} must be a whole number of at least {least}, not {value!r}.")
    return value


def optional_whole_number(key: str, value: object, least: int) -> int | None:
    return None if value is None else whole_number(key, value, least)


def flag(key: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise RunError(f"{key} must be true or false, not {value!r}.")
    return value


def from_node(kind: type[Settings], key: str, node: object) -> Settings:
    """Build the dataclass `kind` from the mapping under `key`. A setting that it has no field for is refused."""
    known = [field.name for field in fields(kind)]  # type: ignore[arg-type]
    if not isinstance(node, Mapping):
        raise RunError(f"{key} is a group of settings, not {node!r}. It takes: {', '.join(known)}.")
    if unknown := node.keys() - set(known):
        raise RunError(f"{key} has no setting {', '.join(sorted(unknown))}. It takes: {', '.join(known)}.")
    return kind(**node)


def build_target(key: str, node: object) -> Any:
    """Call the `_target_` of `node`. Never pass a node that was read from a checkpoint or a run folder."""
    try:
        return instantiate(node, _convert_="all")
    except InstantiationException as error:
        cause = str(error.__cause__ or error)
        # A complaint that starts with the name of a setting continues the key.
        is_about_one = isinstance(node, Mapping) and cause.partition(" ")[0] in node
        raise RunError(f"{key}{'.' if is_about_one else ': '}{cause}") from None
