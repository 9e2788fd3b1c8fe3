"""How an ensemble's node lists its members.

A user writes `members: [usad, {name: gdn, lags: 9}]`, and may add settings under a member's name. A run stores the
names alone in that list, and each member's resolved node under its name.
"""

from collections.abc import Iterable
from typing import cast

from omegaconf import OmegaConf

from ...errors import RunError
from ...records import Config
from .tables import TABLES

ENSEMBLE = "tsadlab.models.ensemble.Ensemble"
OWN_KEYS = ("name", "_target_", "members", "combine", "weights", *TABLES)
# In a member's node, the run's settings that the member has values of its own for.
RUN = "run"
BY_NAME = 'an ensemble is given by name, as model=ensemble or as in fit("ensemble", train, members=["usad", "gdn"]).'


def is_ensemble(node: object) -> bool:
    return isinstance(node, dict) and node.get("_target_") == ENSEMBLE


def given_members(ensemble: Config, shown_as: str = "model") -> dict[str, Config]:
    """The settings that the user gave each member of the `ensemble`, by name. They have a `name` or a `_target_`."""
    listed, example = ensemble.get("members"), f"'{shown_as}.members=[usad,{{name:gdn,lags:9}}]'"
    if not isinstance(listed, list) or len(listed) < 2:
        raise RunError(f"{shown_as}.members must list two or more detectors, such as {example}, not {listed!r}.")
    nodes = [member if isinstance(member, dict) else {"name": member} for member in listed]
    names = distinct_names(str(node.get("name") or node.get("_target_") or "").rpartition(".")[2] for node in nodes)
    for member, node, name in zip(listed, nodes, names, strict=True):
        if not (node.get("name") or node.get("_target_")):
            raise RunError(f"{shown_as}.members: {member!r} names no detector. Write {example}.")
        if name in OWN_KEYS:
            raise RunError(f"a member cannot be called {name}, which is a setting of the ensemble. Rename it.")
    for key, value in ensemble.items():
        if key not in OWN_KEYS and (key not in names or not isinstance(value, dict)):
            raise RunError(
                f"{shown_as}.{key} is no setting of an ensemble of {', '.join(names)}. Give a member its own, as in "
                f"+{shown_as}.{names[0]}.window=9."
            )
    merged = (OmegaConf.merge(node, ensemble.get(name, {})) for name, node in zip(names, nodes, strict=True))
    return {name: cast(Config, OmegaConf.to_container(node)) for name, node in zip(names, merged, strict=True)}


def stored_members(node: Config) -> dict[str, Config]:
    """The resolved node of each member by name; none unless the resolved `node` is an ensemble's."""
    try:
        return {name: dict(node[name]) for name in node["members"]} if is_ensemble(node) else {}
    except (KeyError, TypeError, ValueError):
        raise RunError(BY_NAME) from None


def distinct_names(names: Iterable[str]) -> list[str]:
    """`names`, with a number from 2 on each repeat, as in usad, usad_2."""
    found: list[str] = []
    for name in names:
        own, number = name, 1
        while own in found:
            own = f"{name}_{(number := number + 1)}"
        found.append(own)
    return found
