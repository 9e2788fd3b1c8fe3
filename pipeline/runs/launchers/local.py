"""Jobs side by side on this machine."""

import logging
import os
import re
from collections.abc import Sequence
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from hydra.core.singleton import Singleton
from hydra.core.utils import JobReturn, configure_log, filter_overrides, setup_globals
from hydra_plugins.hydra_joblib_launcher.joblib_launcher import JoblibLauncher

from ...settings.threads import gives_threads
from .lost_jobs import lost_job

log = logging.getLogger(__name__)

# The variables through which joblib gives each worker its share of the cores.
THREAD_LIMITS = (
    *("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS"),
    *("VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS", "NUMEXPR_NUM_THREADS"),
)
# A worker whose sweep was killed ends after so long without a job.
IDLE_SECONDS = 300


class LocalLauncher(JoblibLauncher):
    """joblib ends a whole pool when one of its processes dies, so its threads hand each job to a pool of one."""

    def launch(self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int) -> Sequence[JobReturn]:
        from hydra_plugins.hydra_joblib_launcher._core import execute_job, process_joblib_cfg
        from joblib import Parallel, cpu_count, delayed, effective_n_jobs

        config, context = self.config, self.hydra_context
        assert config is not None and context is not None
        setup_globals()
        configure_log(config.hydra.hydra_logging, config.hydra.verbose)
        Path(str(config.hydra.sweep.dir)).mkdir(parents=True, exist_ok=True)
        options = self.joblib | {"backend": "threading"}
        process_joblib_cfg(options)
        count, jobs = effective_n_jobs(options["n_jobs"]), list(enumerate(job_overrides, initial_job_idx))
        log.info("Launching %d jobs, %d at a time, in %s", len(jobs), count, config.hydra.sweep.dir)
        for number, overrides in jobs:
            log.info("\t#%d : %s", number, " ".join(filter_overrides(overrides)))

        workers, idle = [_Worker(threads=max(cpu_count() // count, 1)) for _ in range(count)], SimpleQueue[_Worker]()
        for worker in workers:
            idle.put(worker)
        state = Singleton.get_state()

        def run(number: int, overrides: Sequence[str]) -> JobReturn | str:
            worker = idle.get()
            try:
                return worker.run(execute_job, number, overrides, context, config, self.task_function, state)
            finally:
                idle.put(worker)

        try:
            outcomes = Parallel(**options)(delayed(run)(*job) for job in jobs)
        except BaseException:
            for worker in workers:
                worker.stop(at_once=True)
            raise
        for worker in workers:
            worker.stop(at_once=False)
        return [
            outcome if isinstance(outcome, JobReturn) else lost_job(context, config, overrides, number, outcome)
            for (number, overrides), outcome in zip(jobs, outcomes, strict=True)
        ]


class _Worker:
    """A process that runs one job after another, and is replaced if it dies."""

    def __init__(self, threads: int) -> None:
        # PyTorch would prefer a limit of ours in one variable to the user's in another.
        limits = () if gives_threads() else THREAD_LIMITS
        self._environment = {name: os.environ.get(name, str(threads)) for name in limits}
        self._pool, self._is_stopped = self._new_pool(), False

    def run(self, *call: Any) -> JobReturn | str:
        """What the job returns, or why it returned nothing. `call` is a function and its arguments."""
        from joblib.externals.loky import BrokenProcessPool

        try:
            return self._pool.submit(*call).result()
        except SystemExit as stop:
            return f"Its process was told to exit ({stop.code})."
        except BrokenProcessPool as error:
            if not self._is_stopped:
                self._pool = self._new_pool()
            status = re.search(r"exit codes of the workers are \{(.+)\}", str(error))
            return f"Its process died ({status[1] if status else error}), as when the system runs out of memory."

    def stop(self, at_once: bool) -> None:
        self._is_stopped = True
        self._pool.shutdown(kill_workers=at_once)

    def _new_pool(self) -> Any:
        from joblib.externals.loky import ProcessPoolExecutor

        return ProcessPoolExecutor(max_workers=1, timeout=IDLE_SECONDS, env=self._environment)
