"""Stand in for a job that was killed, and so could neither return nor note why it failed."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from hydra.core.utils import JobReturn, JobStatus
from hydra.errors import CompactHydraException
from hydra.types import HydraContext
from omegaconf import DictConfig, open_dict
from omegaconf.errors import OmegaConfBaseException

from ...errors import RunError
from ..sweeps import EXPERIMENT_CALLBACK

log = logging.getLogger(__name__)


def lost_job(context: HydraContext, sweep: DictConfig, overrides: Sequence[str], number: int, reason: str) -> JobReturn:
    """Print the `reason`, keep it in the job's folder, and give what Hydra expects of a job that failed."""
    log.error("Job %d (%s) failed: %s", number, " ".join(overrides), reason)
    # A folder that is named after the job's id, say, is known only inside the job.
    with suppress(OmegaConfBaseException, RunError):
        _note_failure(_job_folder(context, sweep, overrides, number), reason)
    # Hydra skips a sweep's closing step after a failure. An experiment's finds and reports the failed jobs itself.
    if EXPERIMENT_CALLBACK in sweep.hydra.callbacks:
        return JobReturn(overrides=overrides, status=JobStatus.COMPLETED)
    error = CompactHydraException(f"Error: {reason} The same command runs it again and keeps the others.")
    return JobReturn(overrides=overrides, status=JobStatus.FAILED, _return_value=error)


def _job_folder(context: HydraContext, sweep: DictConfig, overrides: Sequence[str], number: int) -> Path:
    config = context.config_loader.load_sweep_config(sweep, list(overrides))
    with open_dict(config):
        config.hydra.job.num = number
    return Path(str(config.hydra.sweep.dir), str(config.hydra.sweep.subdir))


def _note_failure(folder: Path, reason: str) -> None:
    # Imported late, since these load PyTorch.
    from ..claim import JobFile
    from ..folder import is_finished

    if (job := JobFile.read(folder)) and not is_finished(folder):
        replace(job, error=reason).write(folder)
