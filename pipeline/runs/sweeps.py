"""What a job needs from the sweep around it: a folder that the same command finds again, and a device of its own."""

import hashlib
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Self

from filelock import FileLock, Timeout
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.experimental.callback import Callback
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from ..errors import RunError
from ..settings.overrides import as_typed, job_identity

# Its name in `conf/reproduction.yaml`.
EXPERIMENT_CALLBACK = "reproduction"
# A reference to any setting but the seed and Hydra's own, which no table gives.
MAY_BE_OPEN = re.compile(r"\$\{(?!hydra\.|seed\})(\w[\w.]*)\}")


def register_resolvers() -> None:
    """For the folder names in `conf/train.yaml`."""
    OmegaConf.register_new_resolver("sweep_id", _sweep_id, replace=True)
    OmegaConf.register_new_resolver("job_id", overrides_id, replace=True)
    OmegaConf.register_new_resolver("setting", _setting, replace=True)


class FolderNames(Callback):
    """Lets Hydra's own settings use one that comes from the model's tables, as in `hydra.run.dir=w${model.window}`.

    Hydra names the folders before a job starts, when such a setting is still `???`.
    """

    def on_run_start(self, config: DictConfig, **_: Any) -> None:
        for key, value in _with_lookups(OmegaConf.to_container(config.hydra), "hydra"):
            OmegaConf.update(config, key, value)
            # Each job of a sweep is composed anew, with these overrides.
            config.hydra.overrides.hydra.append(f"{key}={QuotedString(value, Quote.single).with_quotes()}")

    on_multirun_start = on_run_start


def _with_lookups(node: object, key: str) -> Iterator[tuple[str, str]]:
    """The settings within `node` that refer to a setting which may be open, with values that look it up."""
    if isinstance(node, dict):
        for name, value in node.items():
            yield from _with_lookups(value, f"{key}.{name}")
    elif isinstance(node, str) and MAY_BE_OPEN.search(node) and key != "hydra.job.override_dirname":
        yield key, MAY_BE_OPEN.sub(r"${setting:\1}", node)


def _setting(key: str, *, _root_: DictConfig) -> object:
    from ..settings.config.resolving import filled  # It loads the data readers, which --help need not wait for.

    # Hydra prints any other error from here with a traceback.
    try:
        value = OmegaConf.select(filled(_root_), key, default=...)
    except RunError as error:
        raise SystemExit(f"Error: {error}") from None
    if value is ...:
        raise SystemExit(f"Error: there is no setting {key}.")
    return value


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
        overrides = tuple(as_typed(OmegaConf.to_container(hydra.overrides.task) or ()))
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
