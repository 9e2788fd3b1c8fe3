"""The runs of the tune command: hand them to the launcher, and make one."""

from collections.abc import Iterable, Sequence
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from typing import Any, cast

from hydra.core.utils import JobStatus
from hydra.plugins.launcher import Launcher
from hydra.types import HydraContext
from omegaconf import DictConfig, open_dict

from ...data import DataError, Dataset
from ...evaluation import EvaluationError
from ..errors import RunError
from ..records import TuningRecord
from ..runs.folder import is_finished
from ..runs.resources import Meter
from ..runs.sweeps import Launch
from ..tuning.folder import TuningFolder
from ..tuning.overrides import as_override
from ..tuning.settings import OWN_KEYS
from ..tuning.study import Job
from ..workflow.training import Training
from .train import train


def run_job(composed: DictConfig, folder: Path, launch: Launch) -> None:
    """Only a final run prints its table, and only that records how it was tuned."""
    assert launch.sweep is not None
    if (record := TuningFolder(launch.sweep).record_for(folder)) is None:
        with redirect_stdout(StringIO()):
            train(_for_training(composed), folder, launch)
        return

    class Tuned(Training):
        def __init__(self, *arguments: Any) -> None:
            super().__init__(*arguments)
            self.origin["tuning"] = cast(TuningRecord, record)

    train(_for_training(composed), folder, launch, training=Tuned)


def _for_training(composed: DictConfig) -> DictConfig:
    with open_dict(composed):
        for key in (*OWN_KEYS, "hydra"):
            composed.pop(key, None)
    return composed


class _OutOfDateError(RunError):
    """A finished run would be made again."""


class Jobs:
    """Hands jobs to the `launcher` of the sweep whose config is `composed`."""

    def __init__(self, composed: DictConfig, context: HydraContext, launcher: Launcher) -> None:
        self.sweep = Path(str(composed.hydra.sweep.dir))
        self._composed, self._context, self._launcher = composed, context, launcher
        self._launched = 0
        self._loaded: dict[str, Dataset] = {}

    def compose(self, overrides: Sequence[str]) -> DictConfig:
        """The train config of a job with these `overrides`."""
        return _for_training(self._context.config_loader.load_sweep_config(self._composed, list(overrides)))

    def run(self, jobs: Iterable[Job]) -> dict[Job, str]:
        """Return when all `jobs` have ended, with the error of each that failed."""
        waiting = [job for job in dict.fromkeys(jobs) if not self._is_up_to_date(job)]
        self._loaded.clear()
        if not waiting:
            return {}
        overrides = [[*job.overrides, f"hydra.sweep.subdir={as_override(job.path.as_posix())}"] for job in waiting]
        returns = self._launcher.launch(overrides, initial_job_idx=self._launched)
        self._launched += len(waiting)
        return {
            job: str(each._return_value).removeprefix("Error: ") or type(each._return_value).__name__
            for job, each in zip(waiting, returns, strict=True)
            if each.status != JobStatus.COMPLETED
        }

    def _is_up_to_date(self, job: Job) -> bool:
        """Ask the train command here, so that a search which resumes does not queue for each round that it has."""
        if not is_finished(folder := self.sweep / job.path):
            return False
        loaded = self._loaded

        class NotTraining(Training):
            def load(self) -> Dataset:
                if (source := repr(self.source)) not in loaded:
                    loaded.clear()
                    loaded[source] = super().load()
                return loaded[source]

            def choose_devices(self, meter: Meter) -> None:
                raise _OutOfDateError

        try:
            with redirect_stdout(StringIO()):
                train(self.compose(job.overrides), folder, Launch(job.overrides, self.sweep), training=NotTraining)
        except (DataError, EvaluationError, RunError):
            return False
        return True
