"""What a job needs from the sweep around it: a folder that the same command finds again, and a device of its own."""

import hashlib
import os
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Self

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from ..errors import RunError
from ..settings.overrides import job_identity

# Its name in `conf/reproduction.yaml`.
EXPERIMENT_CALLBACK = "reproduction"


def register_resolvers() -> None:
    """For the folder names in `conf/train.yaml`."""
    OmegaConf.register_new_resolver("sweep_id", _sweep_id, replace=True)
    OmegaConf.register_new_resolver("job_id", overrides_id, replace=True)


def _sweep_id(*, _root_: DictConfig) -> str:
    """Kept in the resolver cache, which Hydra hands down to the jobs, whose own overrides differ from the sweep's."""
    return str(OmegaConf.get_cache(_root_)["sweep_id"].setdefault((), overrides_id(_root_=_root_)))


def overrides_id(*, _root_: DictConfig) -> str:
    """Eight characters that stand for the overrides, in whatever order they were typed."""
    typed = OmegaConf.to_container(_root_.hydra.overrides.task)
    assert isinstance(typed, list)
    kept = job_identity(typed, in_experiment=EXPERIMENT_CALLBACK in _root_.hydra.callbacks)
    return hashlib.sha256(repr(list(kept)).encode()).hexdigest()[:8]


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
        launcher = hydra.launcher._target_.rpartition(".")[2]
        if hydra.mode != RunMode.MULTIRUN:
            return cls(overrides, launcher=launcher)
        return cls(overrides, Path(hydra.sweep.dir), launcher, EXPERIMENT_CALLBACK in hydra.callbacks)

    @property
    def has_idle_launcher(self) -> bool:
        """Whether a launcher was chosen without `-m`, so that Hydra runs this job here."""
        return self.sweep is None and self.launcher not in ("", "BasicLauncher")

    def prepare(self, strategy: str | None) -> None:
        """Take this job's GPU, and refuse a trainer `strategy` that the launcher cannot run. Call before using CUDA."""
        if self.sweep is None or self.launcher == "SlurmLauncher":
            return
        if "ddp" in str(strategy):
            raise RunError(
                "DDP is refused in a sweep on one machine: its processes would replay the whole sweep or take the "
                "other jobs' devices. Use launcher=local, which gives each job one device, or train without -m."
            )
        if self.launcher == "JoblibLauncher":
            _take_gpu(self.sweep)


@cache
def _take_gpu(sweep: Path) -> object:
    """Hide all GPUs but one. joblib reuses a worker, so the cache keeps its choice, and its lock, for its life."""
    import torch
    from filelock import FileLock, Timeout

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
