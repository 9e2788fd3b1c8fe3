"""What a job needs from the sweep around it: a folder that the same command finds again, and a device of its own."""

import hashlib
import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Self

from filelock import FileLock, Timeout
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from .errors import RunError

# Overrides that say where a job runs or how it is shown, not what it computes.
INCIDENTAL = ("launcher", "logger", "report")
# Its name in `conf/reproduction.yaml`.
EXPERIMENT_CALLBACK = "reproduction"


def register_resolvers() -> None:
    """For the folder names in `conf/train.yaml`."""
    OmegaConf.register_new_resolver("sweep_id", _sweep_id, replace=True)
    OmegaConf.register_new_resolver("job_id", _overrides_id, replace=True)


def _sweep_id(*, _root_: DictConfig) -> str:
    """Kept in the resolver cache, which Hydra hands down to the jobs, whose own overrides differ from the sweep's."""
    return str(OmegaConf.get_cache(_root_)["sweep_id"].setdefault((), _overrides_id(_root_=_root_)))


def _overrides_id(*, _root_: DictConfig) -> str:
    """Eight characters that stand for the overrides, in whatever order they were typed."""
    typed = OmegaConf.to_container(_root_.hydra.overrides.task)
    assert isinstance(typed, list)
    kept = identity(typed, in_experiment=EXPERIMENT_CALLBACK in _root_.hydra.callbacks)
    return hashlib.sha256(repr(list(kept)).encode()).hexdigest()[:8]


def identity(overrides: Iterable[str], in_experiment: bool) -> tuple[str, ...]:
    """The overrides that decide what a job computes. One of our experiments decides only which jobs there are."""
    ignored = (*INCIDENTAL, "experiment") if in_experiment else INCIDENTAL
    kept = (x for x in overrides if x.lstrip("+~").partition("=")[0].partition(".")[0] not in ignored)
    # A user's own experiment names the same folder with the plus and without.
    return tuple(sorted(f"+{x}" if x.startswith("experiment=") else x for x in kept))


def choices(overrides: Iterable[object]) -> dict[str, list[str]]:
    """For each key of a sweep's `overrides`, the override that each of its values gives a job. The last one wins."""
    found = {}
    for override in OverridesParser.create().parse_overrides(list(map(str, overrides))):
        key = override.get_key_element()
        is_sweep = override.is_sweep_override()
        values = override.sweep_string_iterator() if is_sweep else [override.get_value_element_as_str()]
        found[key] = [f"{key}={value}" for value in values]
    return found


@dataclass(frozen=True)
class Launch:
    """How this job was started. `sweep` is the sweep's folder, and `launcher` the name of Hydra's launcher class."""

    overrides: tuple[str, ...] = ()
    sweep: Path | None = None
    launcher: str = ""
    in_experiment: bool = False

    @classmethod
    def current(cls) -> Self:
        hydra: Any = HydraConfig.get()
        overrides = tuple(map(str, OmegaConf.to_container(hydra.overrides.task) or ()))
        if hydra.mode != RunMode.MULTIRUN:
            return cls(overrides)
        launcher = hydra.launcher._target_.rpartition(".")[2]
        return cls(overrides, Path(hydra.sweep.dir), launcher, EXPERIMENT_CALLBACK in hydra.callbacks)

    def prepare(self, trainer: dict[str, Any]) -> None:
        """Call before CUDA is first used."""
        if self.sweep is None or self.launcher == "SlurmLauncher":
            return
        if "ddp" in str(trainer.get("strategy")):
            raise RunError(
                "DDP is refused in a sweep on one machine: its processes would replay the whole sweep or take the "
                "other jobs' devices. Use launcher=local, which gives each job one device, or train without -m."
            )
        if self.launcher == "JoblibLauncher":
            _take_gpu(self.sweep)


@cache
def _take_gpu(sweep: Path) -> FileLock | None:
    """Hide all GPUs but one. joblib reuses a worker, so the cache keeps its choice, and its lock, for its life."""
    import torch

    if (count := torch.cuda.device_count()) < 2:
        return None
    visible = os.environ.get("CUDA_VISIBLE_DEVICES")
    gpus, slot = visible.split(",") if visible else [str(index) for index in range(count)], 0
    while True:
        lock = FileLock(sweep / ".slots" / str(slot), timeout=0)
        try:
            lock.acquire()
        except Timeout:
            slot += 1
        else:
            os.environ["CUDA_VISIBLE_DEVICES"] = gpus[slot % count]
            return lock
