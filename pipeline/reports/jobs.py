"""The jobs of a sweep: those in its folder, and those that Hydra planned and never started."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from omegaconf import OmegaConf

from ..runs.claim import JobFile
from ..runs.folder import JOB, RECORD, is_finished
from ..settings.overrides import sweep_choices

PLAN_FILE = "multirun.yaml"


@dataclass(frozen=True)
class Job:
    """`name` is the folder within the sweep's. `overrides` are None where they are not known."""

    folder: Path
    name: str
    overrides: list[str] | None
    error: str | None


@dataclass(frozen=True)
class Missing:
    """A job that has no part in the leaderboard, and why."""

    job: str
    state: str
    reason: str


def is_sweep(folder: Path) -> bool:
    first = next(_job_folders(folder), None)
    return first != folder and (first is not None or (folder / PLAN_FILE).is_file())


def find_jobs(sweep: Path) -> list[Job]:
    jobs = []
    for folder in _job_folders(sweep):
        noted = JobFile.read(folder)
        overrides, error = (noted.overrides, noted.error) if noted else (None, None)
        jobs.append(Job(folder, folder.relative_to(sweep).as_posix(), overrides, error))
    return jobs


def without_result(sweep: Path, jobs: list[Job]) -> list[Missing]:
    missing = [
        Missing(job.name, "failed" if job.error else "unfinished", job.error or "It is running, or was interrupted.")
        for job in jobs
        if not is_finished(job.folder)
    ]
    try:
        planned = _planned(sweep / PLAN_FILE)
    except Exception:  # Those of YAML, OmegaConf and Hydra's parser share no base.
        return [*missing, Missing(PLAN_FILE, "unreadable", "Jobs that never started cannot be listed.")]
    started = [set(job.overrides) for job in jobs if job.overrides is not None]
    # A job without its overrides could be any of the planned ones.
    state = "never started" if len(started) == len(jobs) else "not found"
    return missing + [
        Missing(" ".join(overrides), state, "Give the sweep's command again.")
        for overrides in planned
        if not any(each.issuperset(overrides) for each in started)
    ]


def _job_folders(sweep: Path) -> Iterator[Path]:
    seen = set()
    for parent, folders, files in os.walk(sweep, followlinks=True):
        real, is_job = Path(parent).resolve(), RECORD in files or JOB in files
        folders[:] = [] if is_job or real in seen else sorted(name for name in folders if not name.startswith("."))
        if is_job and real not in seen:
            yield Path(parent)
        seen.add(real)


def _planned(path: Path) -> list[tuple[str, ...]]:
    """The overrides that tell each job from the others. The rest may change when a sweep is given again."""
    if not path.is_file():
        return []
    task = OmegaConf.to_container(OmegaConf.load(path).hydra.overrides.task)
    telling = [
        each for key, each in sweep_choices(task or []).items() if len(each) > 1 or key in ("model", "data", "seed")
    ]
    return list(product(*telling)) if telling else []
