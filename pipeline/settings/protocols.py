"""The `protocols` node. A setting that is part of a metric's name takes a list, and gives a protocol for each value."""

import inspect
from contextlib import suppress
from itertools import product
from typing import Any

from hydra.utils import get_object

from ...evaluation import EvaluationError
from ...evaluation.core.protocol import Protocol
from ..errors import RunError
from ..records import Config
from .reading import build_target


def build_protocols(key: str, node: object) -> list[Protocol]:
    """The protocols of `protocols.<key>`: one, or one for each combination of the values in its lists."""
    if not isinstance(node, dict) or "_target_" not in node:
        raise RunError(f"protocols.{key} is no protocol. Choose some with, for example, 'protocols=[pa,padf]'.")
    node = {name: value for name, value in node.items() if (name, value) != ("window", "auto")}
    lists = {name: once_each(node[name]) for name in node if _lists_alternatives(key, node, name)}
    if empty := [name for name, values in lists.items() if not values]:
        raise RunError(f"protocols.{key}.{empty[0]} needs at least one value.")
    combinations = [dict(zip(lists, values, strict=True)) for values in product(*lists.values())]
    built = [build_target(f"protocols.{key}", node | each) for each in combinations]
    prefixes = [each.prefix for each in built if isinstance(each, Protocol)]
    for (first, prefix), (second, other) in product(zip(combinations, prefixes, strict=False), repeat=2):
        if prefix == other and (unnamed := [name for name in first if first[name] != second[name]]):
            raise RunError(
                f"protocols.{key}.{unnamed[0]} takes one value, because it is not part of the metric's name: all would "
                f"be {prefix}. Evaluate once for each, as in: -m protocols.{key}.{unnamed[0]}=A,B"
            )
    return built


def metric_keys(key: str, node: Config) -> list[str]:
    """The keys of the headline quantities of `protocols.<key>`; none if it cannot be built."""
    with suppress(RunError, EvaluationError):
        return [f"{each.prefix}/{quantity}" for each in build_protocols(key, node) for quantity in each.headlines]
    return []


def is_inert(value: object) -> bool:
    """Whether a stored `value` can go into a protocol's config. Hydra would call or resolve what any other holds."""
    if isinstance(value, list):
        return all(map(is_inert, value))
    return not isinstance(value, dict) and "${" not in str(value)


def _lists_alternatives(key: str, node: Config, name: str) -> bool:
    """Whether the setting `name` holds a list where the protocol takes a single value."""
    if not isinstance(node[name], list):
        return False
    with suppress(ImportError, ValueError, TypeError, KeyError):
        default = inspect.signature(get_object(node["_target_"])).parameters[name].default
        if isinstance(default, int | float | str | list | tuple):
            return not isinstance(default, list | tuple)
    # Its default does not tell, so the protocol itself must.
    with suppress(RunError):
        build_target(f"protocols.{key}", node)
        return False
    return True


def once_each(values: list[Any]) -> list[Any]:
    """`values` without repeats. They may be lists, which no set takes."""
    return [value for index, value in enumerate(values) if value not in values[:index]]
