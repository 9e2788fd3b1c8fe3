"""A training job's claim on its folder: one process, one config, and a note of why it failed."""

import json
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from .config import Config, dotted, with_absolute_paths
from .errors import RunError
from .files import write_whole
from .run_folder import JOB, RESUME_FOLDER, is_finished


@contextmanager
def claim(folder: Path, config: Config, overrides: Sequence[str]) -> Iterator[None]:
    """Hold an unfinished run's folder, new or interrupted, while the job works in it."""

    def note(error: str | None) -> None:
        job = {"config": config, "overrides": list(overrides), "error": error}
        write_whole(folder / JOB, json.dumps(job, indent=2).encode())

    with _only_process_in(folder):
        if (folder / "checkpoints").exists() or any((folder / RESUME_FOLDER).glob("*.ckpt")):
            require_same_settings(folder, _claimed_config(folder), config)
        for leftover in folder.rglob(".*.partial"):
            leftover.unlink()
        note(None)
        try:
            yield
        except Exception as error:
            with suppress(RunError):
                note(str(error) or type(error).__name__)
            raise
        if is_finished(folder):
            shutil.rmtree(folder / RESUME_FOLDER, ignore_errors=True)


def require_same_settings(folder: Path, stored: Config, config: Config) -> None:
    """How a run is logged and shown does not decide its results; everything else may."""
    old, new = (
        dotted(each | {"logger": None, "report": None, "data": with_absolute_paths(each.get("data") or {"name": None})})
        for each in (stored, config)
    )
    for key in dict.fromkeys([*old, *new]):
        # Null and absent are the same, so that a setting which is newer than the run can default to null.
        if old.get(key) != new.get(key):
            raise RunError(
                f"{folder} holds a run with other settings: {key} is {old.get(key)!r} there and {new.get(key)!r} here. "
                "Choose another hydra.run.dir."
            )


def _claimed_config(folder: Path) -> Config:
    try:
        return dict(json.loads((folder / JOB).read_bytes())["config"])
    except (OSError, ValueError, KeyError, TypeError):
        raise RunError(f"{folder} holds checkpoints but no readable {JOB}. Choose another hydra.run.dir.") from None


@contextmanager
def _only_process_in(folder: Path) -> Iterator[None]:
    """The system drops the lock when a process dies, however it dies."""
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(folder / ".lock", timeout=0, fallback_to_soft=False))
        except Timeout:
            raise RunError(f"another process is running in {folder}. Wait for it, or stop it first.") from None
        except (OSError, NotImplementedError):
            pass  # Some cluster file systems have no locks. A folder that cannot be written is reported next.
        yield
