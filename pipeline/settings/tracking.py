"""The `logger` node."""

import inspect
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

from hydra.errors import HydraException
from omegaconf import OmegaConf

from ...data.reading.names import did_you_mean
from ..errors import RunError
from ..records import Config
from .overrides import Override, job_identity, sweep_choices, typed_values
from .reading import flag

# W&B's other words for its modes, which can arrive through WANDB_MODE.
SAME_MODE = {"dryrun": "offline", "run": "online"}
# Arguments of `wandb.init` that are text, each with its name among W&B's settings. Hydra makes a number of 2024.
TEXTS = {"project": "project", "entity": "entity", "id": "run_id", "name": "run_name", "group": "run_group"}
TEXTS |= {"notes": "run_notes", "job_type": "run_job_type"}
# Arguments of Lightning's WandbLogger that have another name here.
LIGHTNING_NAMES = {"offline": "logger=offline", "save_dir": "+logger.dir", "version": "+logger.id"}
# Hydra writes this into a sweep's folder each time that its command is given.
LAUNCH_FILE = "multirun.yaml"
# A Path keeps only one of the two slashes.
ADDRESS = re.compile(r"wandb:[/\\]+(.*)|wandb:")


@dataclass(frozen=True)
class TrackingSettings:
    """W&B's `mode` and the other `arguments` of `wandb.init`; and by name, the nodes of Lightning `loggers`.

    With `log_model`, W&B gets the run's files as an artifact.
    """

    mode: str
    arguments: Mapping[str, object]
    loggers: Mapping[str, Config] = field(default_factory=dict)
    log_model: bool = False

    def __post_init__(self) -> None:
        if self.mode not in ("online", "offline", "disabled"):
            raise RunError(f"logger.mode must be online, offline or disabled, not {self.mode!r}.")
        flag("logger.log_model", self.log_model)

    @classmethod
    def from_config(cls, logger: Config) -> Self:
        if "_target_" in logger:
            raise RunError("give a Lightning logger a name of its own, as in +logger.mine._target_=CLASS.")
        loggers = {name: node for name, node in logger.items() if isinstance(node, dict) and "_target_" in node}
        arguments = {name: value for name, value in logger.items() if name not in loggers}
        if not isinstance(swept := arguments.pop("swept", []), list) or not all(isinstance(x, str) for x in swept):
            raise RunError("logger.swept is filled in by a sweep. To name a run, give +logger.name=NAME.")
        mode, log_model = arguments.pop("mode", "disabled"), arguments.pop("log_model", False)
        return cls(SAME_MODE.get(mode, mode), _checked(arguments), loggers, log_model)

    @property
    def is_on(self) -> bool:
        return self.mode != "disabled" or bool(self.loggers)


def _checked(node: Config) -> Config:
    """The arguments of `wandb.init` that are set. What W&B would refuse is refused here, before any work is done."""
    arguments = {name: value for name, value in node.items() if value is not None and value != []}
    for name in arguments.keys() & TEXTS.keys():
        arguments[name] = str(arguments[name]) if isinstance(arguments[name], int | float) else arguments[name]
    if (tags := arguments.get("tags")) is not None:
        arguments["tags"] = [str(tag) for tag in (tags if isinstance(tags, list) else [tags])]
    if not arguments:
        return arguments
    import wandb

    known = [*inspect.signature(wandb.init).parameters, "log_model"]
    for name in sorted(arguments.keys() - set(known)):
        hint = did_you_mean(name, known, "logger.")
        hint = f"Did you mean {LIGHTNING_NAMES[name]}? " if name in LIGHTNING_NAMES else hint
        raise RunError(
            f"logger.{name} is no setting. {hint}W&B takes log_model and the arguments of wandb.init, and another "
            "logger's settings go under its name, as in logger.csv.version."
        )
    if not isinstance(own := arguments.get("settings", {}), dict):
        raise RunError("logger.settings is a group of W&B's settings, as in +logger.settings.init_timeout=60.")
    for name in sorted(own.keys() - wandb.Settings.model_fields.keys()):
        hint = did_you_mean(name, list(wandb.Settings.model_fields), "logger.settings.")
        raise RunError(f"logger.settings.{name} is no setting of W&B. {hint}".strip())
    named = TEXTS | {"tags": "run_tags", "dir": "root_dir"}
    tried = {name: (named.get(name, name), value) for name, value in arguments.items()}
    for key, (name, value) in (tried | {f"settings.{name}": (name, value) for name, value in own.items()}).items():
        try:
            if name in wandb.Settings.model_fields:
                wandb.Settings(**{name: value})
        except (ValueError, TypeError, wandb.Error) as error:
            cause = error.errors()[0]["msg"] if hasattr(error, "errors") else str(error)
            raise RunError(f"W&B cannot use logger.{key}={value!r}: {cause.rstrip('.')}.") from None
    return arguments


def artifact_name(path: object) -> str | None:
    """What follows wandb:// in a `path` that the user gave; None if it is a local one."""
    found = ADDRESS.fullmatch(str(path))
    return (found[1] or "").replace("\\", "/") if found else None


def place_in_sweep(logger: Config, overrides: Sequence[str], sweep: Path | None) -> Config:
    """The `logger` node with the job's `group`, and with those `overrides` that are `swept`.

    They are stored whatever the logger, because an evaluation of the run takes them over.
    """
    group = os.environ.get("WANDB_RUN_GROUP") or (sweep and sweep.resolve().name)
    found = {"group": group if logger.get("group") is None else None, "swept": swept_settings(overrides, sweep)}
    return logger | {key: value for key, value in found.items() if value}


def swept_settings(overrides: Sequence[str], sweep: Path | None) -> list[str]:
    """The `overrides` that vary within the `sweep` in that folder, or between the trials of a `wandb agent`."""
    keys: set[str] = set()
    if sweep is not None and (plan := _read(sweep / LAUNCH_FILE).get("hydra")):
        preset = [f"{key}={values}" for key, values in (plan.get("sweeper", {}).get("params") or {}).items()]
        latest = {Override.parse(text).key: text for text in (*preset, *plan.get("overrides", {}).get("task", ()))}
        keys |= {key for key, text in latest.items() if _has_several_values(text)}
    if trial := os.environ.get("WANDB_SWEEP_PARAM_PATH"):
        keys |= {Override.parse(str(key)).key for key in _read(Path(trial))}
    deciding = typed_values(job_identity(overrides, in_experiment=False))
    return [f"{key}={value}" for key, value in deciding.items() if key in keys]


def _has_several_values(override: str) -> bool:
    try:
        return any(len(values) > 1 for values in sweep_choices([override]).values())
    except HydraException:  # Only its sweeper can list a glob or an interval.
        return True


def _read(path: Path) -> Any:
    """Nothing but a name rests on these files, so one that cannot be read counts as empty."""
    try:
        return _parsed(path.read_text(encoding="utf-8"))
    except Exception:  # Those of the system, YAML and OmegaConf share no base.
        return {}


@lru_cache(maxsize=2)
def _parsed(text: str) -> Any:
    """Each job of a sweep reads the same file."""
    return OmegaConf.to_container(OmegaConf.create(text))
