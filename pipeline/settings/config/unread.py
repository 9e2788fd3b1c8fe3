"""Keys that a command does not read. A setting of another command is refused, and any other key gets a warning."""

import logging
from collections.abc import Iterator, Sequence
from copy import deepcopy
from functools import cache
from typing import Literal, cast, get_args

from omegaconf import DictConfig, OmegaConf

from ....data.reading.names import did_you_mean
from ...errors import RunError
from ...records import Config
from .. import CONF
from ..marker import OPEN
from ..overrides import typed_values
from .keys import dotted, is_within
from .resolving import plain
from .tables import fixed_arguments

log = logging.getLogger(__name__)

Command = Literal["train", "evaluate", "stream"]
# These take effect only through the settings that are looked up in them.
TABLES = ("model.default", "model.per_data", "model.schedule", "model.reference", "model.search_space", "budget")
# Sweeps number their repeats with +run=1,2,3, which nobody means as the run folder of evaluate.py.
USUAL_TAGS = ("run",)


def check_added_keys(command: Command, composed: DictConfig, overrides: Sequence[str] = ()) -> None:
    """Refuse a key of `composed` that is a setting of another command alone, and warn of others that nothing reads.

    The groups of settings refuse unknown keys themselves. So this looks at the top level, and at the `overrides` that
    write into a table. A key that another setting refers to, as in `+rate=0.1 'model.learning_rate=${rate}'`, is read.
    """
    config = cast(Config, OmegaConf.to_container(composed))
    added = [key for key in config if key not in top_level_keys(command) and config[key] is not None]
    typed = typed_values(text for text in overrides if not text.startswith("~"))
    in_tables = [key for key in typed if _is_in_table(key) and key != "budget" and command == "train"]
    for key in (*added, *in_tables):
        if _is_referred_to(key, composed) or any(f"${{{key}" in value for value in typed.values()):
            continue
        owners = [other for other in get_args(Command) if key in top_level_keys(other) and key not in USUAL_TAGS]
        if owners:
            remedy = _hint(key, config) or f"Leave it out, or give it to {owners[0]}.py."
            raise RunError(f"{key} is a setting of {owners[0]}.py, and has no effect on {command}.py. {remedy}")
        log.warning("%s", f"Nothing reads the key {key}, so it changes no result. {_hint(key, config)}".strip())
    for name in fixed_arguments(config["model"]) if command == "train" else ():
        if not any(key.startswith("model.") and key.endswith(f".{name}") for key in typed):
            log.warning("model.%s has a value, so the model's tables cannot set it. Write `%s: %s`.", name, name, OPEN)


@cache
def top_level_keys(name: str) -> frozenset[str]:
    """The keys that `conf/<name>.yaml` and the files that it includes set, and those of its config groups."""
    config = cast(Config, OmegaConf.to_container(OmegaConf.load(CONF / f"{name}.yaml")))

    def included() -> Iterator[str]:
        for entry in config.get("defaults", ()):
            if isinstance(entry, dict):
                yield from (group.rpartition("@")[2].partition(".")[0] for group in entry)
            elif entry != "_self_":
                yield from top_level_keys(entry)

    return frozenset([*config, *included()])


def _is_in_table(key: str) -> bool:
    return any(is_within(key, table) for table in TABLES)


def _is_referred_to(key: str, composed: DictConfig) -> bool:
    """Whether another value for `key` would change a setting."""

    def settings(config: DictConfig) -> dict[str, object] | None:
        try:
            resolved = dotted(plain(config))
        except RunError:
            return None
        return {name: x for name, x in resolved.items() if not is_within(name, key) and not _is_in_table(name)}

    changed = deepcopy(composed)
    OmegaConf.update(changed, key, "another value", merge=False, force_add=True)
    return (before := settings(composed)) is not None and settings(changed) != before


def _hint(key: str, config: Config) -> str:
    """The setting that was probably meant: one of that name within a group, or else one that is spelt alike."""
    known = [name for name in dotted(config) if not (is_within(name, key) or _is_in_table(name))]
    known = [name for name in known if not is_within(name, "baselines")]
    if within_groups := [name for name in known if name.rpartition(".")[2] == key.rpartition(".")[2]]:
        return f"Did you mean {' or '.join(within_groups)}?"
    return did_you_mean(key, known).strip()
