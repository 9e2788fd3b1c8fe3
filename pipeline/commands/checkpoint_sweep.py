"""`evaluate.py ckpt=SWEEP`: evaluate each of a sweep's runs into a folder of the same name, for one leaderboard."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from ...data import DataError, Dataset
from ...evaluation import EvaluationError
from ..errors import RunError
from ..records import Config
from ..reports.sweep.jobs import JobFolder, LeftOut, find_jobs, without_result
from ..runs.claim import JobFile, only_process_in
from ..runs.folder import CHECKPOINT_FOLDER, RECORD, is_finished, read_record
from ..settings.config.identity import normalised
from ..settings.data import DataSource
from ..settings.evaluate import EvaluateSettings
from .evaluations import CheckpointEvaluation, ScoreEvaluation

log = logging.getLogger(__name__)

# Has a launcher evaluate the jobs of these names into their folders.
Spread = Callable[[Sequence[str]], None]
# These say where an evaluation runs, which of them it is, and what is made of them all.
NOT_RESULTS = ("device", "ckpt", "job", "name", "focus", "paper")


class CheckpointSweep:
    """The runs under `settings.path`. One without checkpoints, such as another program's, gives its stored scores."""

    def __init__(self, settings: EvaluateSettings) -> None:
        self._settings = settings
        self._loaded: dict[str, Dataset] = {}

    def evaluate_all(self, folder: Path, spread: Spread | None) -> tuple[list[LeftOut], list[str]]:
        """Evaluate what `folder` does not hold yet. Returns the jobs without a folder there, and the failed ones."""
        sweep = self._settings.path
        found = [job for job in find_jobs(sweep) if not job.folder.resolve().is_relative_to(folder.resolve())]
        lacking, finished = without_result(sweep, found), [job for job in found if is_finished(job.folder)]
        if not any(map(_has_checkpoints, finished)):
            raise RunError(f"no finished run in {sweep} has a checkpoint. To rank its stored scores, give run={sweep}.")
        jobs = [job for job in finished if _has_checkpoints(job) or not self._settings.scores_anew]
        reason = "It has no checkpoint, so it cannot be scored in another way or on other data."
        lacking += [LeftOut(job.name, "unusable", reason) for job in finished if job not in jobs]
        for job in found:
            _forget_result(folder / job.name, unless=self._config(job) if job in jobs else None)

        # Those with the same data come together, so that it is read once.
        jobs.sort(key=_data_of)
        if spread is not None:
            spread([job.name for job in jobs])
        for number, job in enumerate([] if spread else jobs, start=1):
            log.info("\n%d of %d: %s", number, len(jobs), job.name)
            try:
                self.evaluate(job, folder / job.name, folder)
            except (DataError, EvaluationError, RunError) as error:
                log.error("%s failed: %s", job.name, error)
            except Exception:
                log.exception("%s failed.", job.name)
        failed = [job.name for job in jobs if not is_finished(folder / job.name)]
        never_started = [name for name in failed if JobFile.read(folder / name) is None]
        return lacking + [LeftOut(name, "never started", "Give the command again.") for name in never_started], failed

    def evaluate(self, job: JobFolder, folder: Path, sweep: Path | None) -> None:
        """Evaluate one `job` into `folder`, unless that holds the result for these settings, checkpoints and data."""
        _refuse_training(folder)
        noted = JobFile(self._config(job), job.overrides or [])
        with only_process_in(folder):
            try:
                own = self._settings_for(job)
                evaluation = CheckpointEvaluation(own, self._loaded) if own.kind == "ckpt" else ScoreEvaluation(own)
                noted = replace(noted, fitted_on=evaluation.digest())
                if is_finished(folder) and JobFile.read(folder) == noted:
                    log.info("Already finished in %s", folder)
                    return
                (folder / RECORD).unlink(missing_ok=True)
                noted.write(folder)
                evaluation.run(folder, sweep)
            except Exception as error:
                (folder / RECORD).unlink(missing_ok=True)
                replace(noted, error=str(error) or type(error).__name__).write(folder)
                raise

    def job(self, name: str) -> JobFolder:
        if not is_finished(folder := self._settings.path / name):
            raise RunError(f"job must name the folder of a finished run in {self._settings.path}, not {name!r}.")
        return JobFolder.at(folder, self._settings.path)

    def _settings_for(self, job: JobFolder) -> EvaluateSettings:
        config = self._settings.config | {"ckpt": None, "job": None, "name": None}
        if _has_checkpoints(job):
            return EvaluateSettings.from_config(config | {"ckpt": str(job.folder)}, list(self._settings.typed))
        typed = [key for key in self._settings.typed if not key.startswith("data.")]
        return EvaluateSettings.from_config(config | {"run": str(job.folder), "data": {}}, typed)

    def _config(self, job: JobFolder) -> Config:
        """What decides the results, as `job.json` gives it back. What was typed decides what is inherited."""
        config = self._settings.config
        kept = normalised(config, NOT_RESULTS)
        typed = sorted(key for key in self._settings.typed if key in kept or key == "threshold")
        return kept | {"report": config["report"], "typed": typed, "ckpt": str(job.folder.resolve())}


def _has_checkpoints(job: JobFolder) -> bool:
    return any((job.folder / CHECKPOINT_FOLDER).glob("*.ckpt"))


def _data_of(job: JobFolder) -> str:
    noted = JobFile.read(job.folder)
    return repr(DataSource.from_config(noted.config["data"])) if noted and "model" in noted.config else ""


def _refuse_training(folder: Path) -> None:
    """Only an earlier evaluation is ever replaced."""
    noted = JobFile.read(folder)
    is_training = read_record(folder).get("command") != "evaluate" if is_finished(folder) else False
    if is_training or (noted is not None and "ckpt" not in noted.config):
        raise RunError(f"{folder} holds a run, which evaluating never changes. Choose another hydra.run.dir.")


def _forget_result(folder: Path, unless: Config | None) -> None:
    """A result of other settings must not reach the leaderboard, even if its job is never started."""
    _refuse_training(folder)
    if (noted := JobFile.read(folder)) is None or noted.config != unless:
        (folder / RECORD).unlink(missing_ok=True)
