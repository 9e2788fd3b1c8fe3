"""Jobs as Slurm job arrays."""

import logging
import os
import re
import subprocess
import time
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

from hydra.core.singleton import Singleton
from hydra.core.utils import JobReturn, filter_overrides
from hydra.errors import CompactHydraException
from hydra_plugins.hydra_submitit_launcher import submitit_launcher
from hydra_plugins.hydra_submitit_launcher.config import BaseQueueConf

from .lost_jobs import lost_job

log = logging.getLogger(__name__)

DEFAULT_MAX_ARRAY_SIZE = 1001
# Between two questions to the controller, which all of a cluster's users share.
QUEUE_POLL_SECONDS = 30
# A shared file system can show a job's result this long after the job has ended.
RESULT_DELAY_SECONDS = 15


class SlurmLauncher(submitit_launcher.SlurmLauncher):
    """Submits one array after another, each of at most `max_array_size` jobs, or as many as the cluster allows.

    Only one is ever in the queue, so `array_parallelism` holds for the whole sweep.
    """

    def __init__(self, max_array_size: int | None = None, **parameters: Any) -> None:
        super().__init__(**parameters)
        self.max_array_size = max_array_size

    def launch(self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int) -> Sequence[JobReturn]:
        assert self.config is not None
        size = largest_array() if self.max_array_size is None else self.max_array_size
        if type(size) is not int or size < 1:
            raise CompactHydraException(f"Error: hydra.launcher.max_array_size must be 1 or more, not {size!r}.")
        executor, folder = self._executor(), Path(str(self.config.hydra.sweep.dir))
        folder.mkdir(parents=True, exist_ok=True)
        if "mode" in self.config.hydra.sweep:
            folder.chmod(int(str(self.config.hydra.sweep.mode), 8))
        jobs, returns = list(enumerate(job_overrides, initial_job_idx)), []
        log.info("Submitting %d jobs to Slurm, in %s", len(jobs), folder)
        if len(jobs) > size:
            log.info("An array takes %d. Keep this command running: it submits the next when one has ended.", size)
        for start in range(0, len(jobs), size):
            array = jobs[start : start + size]
            submitted = self._submit(executor, array)
            _wait_for(submitted)
            returns += [self._result(each, *job) for each, job in zip(submitted, array, strict=True)]
        return returns

    def _executor(self) -> Any:
        import submitit

        # submitit wants a prefix on the settings that only Slurm has.
        common = {field.name for field in fields(BaseQueueConf)}
        settings = {name if name in common else f"slurm_{name}": value for name, value in self.params.items()}
        folder, requeues = settings.pop("submitit_folder"), settings.pop("slurm_max_num_timeout")
        executor = submitit.AutoExecutor(folder, cluster="slurm", slurm_max_num_timeout=requeues)
        executor.update_parameters(**settings)
        return executor

    def _submit(self, executor: Any, array: list[tuple[int, Sequence[str]]]) -> list[Any]:
        from submitit.core.utils import FailedJobError

        state, calls = Singleton.get_state(), []
        for number, overrides in array:
            log.info("\t#%d : %s", number, " ".join(filter_overrides(overrides)))
            calls.append((list(overrides), "hydra.sweep.dir", number, f"job_id_for_{number}", state))
        try:
            return executor.map_array(self, *zip(*calls, strict=True))
        except FailedJobError as error:
            raise CompactHydraException(
                f"Error: Slurm refused an array of {len(array)} jobs: {str(error).strip()}\n"
                "If the cluster limits how many jobs you may queue, add +hydra.launcher.max_array_size=N."
            ) from None

    def _result(self, job: Any, number: int, overrides: Sequence[str]) -> JobReturn:
        from submitit.core.utils import UncompletedJobError

        assert self.config is not None and self.hydra_context is not None
        if job.paths.result_pickle.exists():
            try:
                return job.results()[0]
            except UncompletedJobError:
                ending = "failed outside its task"
        else:
            ending = "ended without a result" + ("" if job.state == "UNKNOWN" else f" ({job.state})")
        reason = f"Slurm's job {job.job_id} {ending}; any logs are in {job.paths.folder}."
        return lost_job(self.hydra_context, self.config, overrides, number, reason)


def largest_array() -> int:
    """The most jobs that the cluster takes in one array, or Slurm's default if it does not say."""
    config = _ask("scontrol", "show", "config").stdout
    limits = map(int, re.findall(r"\b(?:MaxArraySize|max_array_tasks)\s*=\s*(\d+)", config))
    # 0 turns arrays off, and submitit sends a single job without one.
    return max(min(limits, default=DEFAULT_MAX_ARRAY_SIZE), 1)


def _wait_for(jobs: list[Any]) -> None:
    """Return when each job of one array has its result, or has ended without.

    submitit learns of a killed job only from the accounting, which not every cluster keeps, so the queue is asked too.
    """
    array, next_poll, was_queued = jobs[0].job_id.partition("_")[0], 0.0, False
    waiting = list(jobs)
    while waiting:
        if time.monotonic() >= next_poll:
            is_queued, next_poll = _is_queued(array), time.monotonic() + QUEUE_POLL_SECONDS
            # An array that went to another cluster is never in this one's queue.
            if was_queued and is_queued is False:
                break
            was_queued |= bool(is_queued)
        time.sleep(1)
        # One at a time, which spares the shared file system a look at each job's folder every second.
        while waiting and waiting[0].done():
            del waiting[0]
    deadline = time.monotonic() + RESULT_DELAY_SECONDS
    # `done` also makes NFS look again.
    while time.monotonic() < deadline and [
        job for job in jobs if not (job.done() and job.paths.result_pickle.exists())
    ]:
        time.sleep(1)


def _is_queued(array: str) -> bool | None:
    """Whether any job of the array is waiting or running. None if the controller does not answer."""
    answer = _ask("squeue", "--noheader", "--all", "--format=%i", f"--jobs={array}")
    if answer.returncode == 0 or "Invalid job id" in answer.stderr:
        return bool(answer.stdout.strip())
    return None


def _ask(*command: str) -> subprocess.CompletedProcess[str]:
    # A user's defaults for squeue could hide jobs that are still there.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("SQUEUE_")}
    try:
        return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60)
    except (OSError, subprocess.TimeoutExpired) as error:
        return subprocess.CompletedProcess(command, 1, "", str(error))
