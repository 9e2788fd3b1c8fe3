"""A training job's claim on its folder: one process, one command, and a note of why it failed."""

import json
import logging
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Self

from filelock import Timeout

from ...data.locks import system_lock
from ..errors import RunError
from ..files import write_whole
from ..records import Config, Maker, Record
from ..settings.config.identity import changed_settings
from ..settings.overrides import job_identity
from .folder import CHECKPOINT_FOLDER, JOB, RESUME_FOLDER, is_finished, read_record, set_aside

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class JobFile:
    """`job.json`. Once the job has got as far as training, it has digests of the detectors' modules and of the data.

    `started_from` is that of the checkpoints of `ckpt_path`.
    """

    config: Config
    overrides: list[str]
    error: str | None = None
    source_code: dict[str, str] = field(default_factory=dict)
    fitted_on: str | None = None
    started_from: str | None = None

    @classmethod
    def read(cls, folder: Path) -> Self | None:
        """None if the file is missing or damaged."""
        try:
            noted = json.loads((folder / JOB).read_bytes())
            overrides, error = list(map(str, noted["overrides"])), noted["error"] and str(noted["error"])
            digests = dict(noted.get("source_code", {})), noted.get("fitted_on"), noted.get("started_from")
            return cls(dict(noted.get("config", {})), overrides, error, *digests)
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def write(self, folder: Path) -> None:
        write_whole(folder / JOB, json.dumps(asdict(self), indent=2).encode())


class Claim:
    """A folder that is this job's to work in. `finished` is the record of the run that it already holds, if any."""

    def __init__(self, folder: Path, job: JobFile) -> None:
        """Refuse a folder that holds the work of another command."""
        self.folder, self._job = folder, job
        self.finished: Record | None = read_record(folder) if is_finished(folder) else None
        self._earlier = self._earlier_job()
        self._changed_settings = changed_settings(self._earlier.config, job.config) if self._earlier else []
        if self._changed_settings and not self._is_same_command():
            raise RunError(
                f"{folder} holds a run with other settings: {self._changed_settings[0]}. Choose another hydra.run.dir."
            )
        if self._earlier is None:
            job.write(folder)

    @property
    def holds_work(self) -> bool:
        """Whether the folder has a finished or an interrupted run."""
        return self._earlier is not None

    def changes(self, origin: Maker) -> list[str]:
        """What is different in the settings, the source and `ckpt_path` since the work in the folder was done."""
        if self._earlier is None:
            return []
        stored, source_code, started_from = self._earlier.source_code, origin["source_code"], _start_digest(origin)
        edited = [name for name in source_code if stored and stored.get(name) != source_code[name]]
        changes = [*self._changed_settings, *(f"the source of {name} has changed" for name in edited)]
        if started_from and self._earlier.started_from not in (None, started_from):
            changes.append("the checkpoint of ckpt_path has changed")
        return changes

    @property
    def fitted_on(self) -> str | None:
        """The `fitting_digest` of an interrupted run; None if its release kept none."""
        return self._earlier.fitted_on if self._earlier else None

    def start(self, origin: Maker, fitted_on: str, changes: Sequence[str]) -> None:
        """Call before training. After any `changes`, the earlier work moves to a folder of its own."""
        if changes:
            shown = "; ".join(changes[:3]) + (f"; and {len(changes) - 3} more" if len(changes) > 3 else "")
            kept = set_aside(self.folder)
            log.warning("Running again, because %s. The earlier run is kept in %s.", shown, kept)
        for leftover in self.folder.rglob(".*.partial"):
            leftover.unlink()
        self._job = replace(
            self._job, source_code=origin["source_code"], fitted_on=fitted_on, started_from=_start_digest(origin)
        )
        self._earlier, self.finished = None, None
        self._job.write(self.folder)

    def note_failure(self, error: Exception) -> None:
        """Earlier work keeps the settings that it was done with, and a finished run is not touched."""
        if self.finished is None:
            with suppress(RunError):
                replace(self._earlier or self._job, error=str(error) or type(error).__name__).write(self.folder)

    def _earlier_job(self) -> JobFile | None:
        folder = self.folder
        if self.finished is not None:
            if self.finished.get("command") != "train":
                raise RunError(f"{folder} holds the results of an evaluation. Choose another hydra.run.dir.")
            source_code, started_from = self.finished.get("source_code", {}), _start_digest(self.finished)
            return JobFile(self.finished["config"], [], source_code=source_code, started_from=started_from)
        if not any(any((folder / name).glob("*.ckpt")) for name in (CHECKPOINT_FOLDER, RESUME_FOLDER)):
            return None
        if (job := JobFile.read(folder)) is None:
            raise RunError(f"{folder} holds checkpoints but no readable {JOB}. Choose another hydra.run.dir.")
        return job

    def _is_same_command(self) -> bool:
        """If so, settings can differ only because a config file was edited or upgraded."""
        noted = JobFile.read(self.folder)
        return noted is not None and job_identity(noted.overrides, True) == job_identity(self._job.overrides, True)


def _start_digest(origin: Maker) -> str | None:
    return origin["started_from"]["digest"] if "started_from" in origin else None


@contextmanager
def claim(folder: Path, config: Config, overrides: Sequence[str]) -> Iterator[Claim]:
    """Hold a run's folder, new, interrupted or finished, while the job works in it."""
    with only_process_in(folder):
        claimed = Claim(folder, JobFile(config, list(overrides)))
        try:
            yield claimed
        except Exception as error:
            claimed.note_failure(error)
            raise
        if is_finished(folder):
            shutil.rmtree(folder / RESUME_FOLDER, ignore_errors=True)


@contextmanager
def only_process_in(folder: Path) -> Iterator[None]:
    """The system drops the lock when a process dies, however it dies."""
    with ExitStack() as stack:
        try:
            stack.enter_context(system_lock(folder / ".lock", timeout=0))
        except Timeout:
            raise RunError(f"another process is running in {folder}. Wait for it, or stop it first.") from None
        except (OSError, NotImplementedError):
            pass  # Some cluster file systems have no locks. A folder that cannot be written is reported next.
        yield
