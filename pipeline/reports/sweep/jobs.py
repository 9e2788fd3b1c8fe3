"""Find the jobs of a sweep: those in its folder, and those that were planned and never started."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Self

from omegaconf import OmegaConf

from ...runs.claim import JobFile
from ...runs.folder import JOB, RECORD, STUDY_FILE, TUNING_FOLDER, is_finished
from ...settings.overrides import job_identity, sweep_choices

PLAN_FILE = "multirun.yaml"


@dataclass(frozen=True)
class JobFolder:
    """A folder of a sweep that a job has worked in. `name` is its path within the sweep's; `overrides` may be lost."""

    folder: Path
    name: str
    overrides: list[str] | None
    error: str | None

    @classmethod
    def at(cls, folder: Path, sweep: Path) -> Self:
        noted = JobFile.read(folder)
        overrides, error = (noted.overrides, noted.error) if noted else (None, None)
        return cls(folder, folder.relative_to(sweep).as_posix(), overrides, error)


@dataclass(frozen=True)
class LeftOut:
    """A job that has no part in a sweep's tables, and why.

    Its `state` is "failed", "unfinished" (running or killed), "never started", "incomplete" (its seed lacks an entity
    that the row's others have), "repeated" (another run has the same data, settings and seed) or "unusable" (damaged,
    or without metrics). In place of "never started" it is "not found" if some folder does not say which job it is.
    """

    job: str
    state: str
    reason: str


def is_sweep(folder: Path) -> bool:
    first = next(_job_folders(folder), None)
    return first != folder and (first is not None or (folder / PLAN_FILE).is_file())


def find_jobs(sweep: Path) -> list[JobFolder]:
    return [JobFolder.at(folder, sweep) for folder in _job_folders(sweep)]


def planned_jobs(overrides: Iterable[object]) -> list[list[str]]:
    """The overrides of each job that a sweep's `overrides` give."""
    return [list(job) for job in product(*sweep_choices(overrides).values())]


def find_planned(sweep: Path, planned: list[list[str]]) -> list[JobFolder | None]:
    """The folder of each `planned` job of an experiment, a finished one if there are several."""
    by_finish = sorted(find_jobs(sweep), key=lambda job: is_finished(job.folder))
    jobs = {job_identity(job.overrides, in_experiment=True): job for job in by_finish if job.overrides is not None}
    return [jobs.get(job_identity(overrides, in_experiment=True)) for overrides in planned]


def without_result(sweep: Path, jobs: list[JobFolder]) -> list[LeftOut]:
    """Those of `jobs` that did not finish, and the jobs in the sweep's own plan that are not among them."""
    missing = [
        LeftOut(job.name, "failed" if job.error else "unfinished", job.error or "It is running, or was interrupted.")
        for job in jobs
        if not is_finished(job.folder)
    ]
    try:
        planned = _read_plan(sweep / PLAN_FILE)
    except Exception:  # Those of YAML, OmegaConf and Hydra's parser share no base.
        return [*missing, LeftOut(PLAN_FILE, "unreadable", "Jobs that never started cannot be listed.")]
    started = [set(job.overrides) for job in jobs if job.overrides is not None]
    # A job without its overrides could be any of the planned ones.
    state = "never started" if len(started) == len(jobs) else "not found"
    return missing + [
        LeftOut(" ".join(overrides), state, "Give the sweep's command again.")
        for overrides in planned
        if not any(each.issuperset(overrides) for each in started)
    ]


def _job_folders(sweep: Path) -> Iterator[Path]:
    seen = set()
    for parent, folders, files in os.walk(sweep, followlinks=True):
        real, is_job = Path(parent).resolve(), RECORD in files or JOB in files
        folders[:] = [] if is_job or real in seen else sorted(name for name in folders if not name.startswith("."))
        if TUNING_FOLDER in folders and Path(parent, TUNING_FOLDER, STUDY_FILE).is_file():
            folders.remove(TUNING_FOLDER)
        if is_job and real not in seen:
            yield Path(parent)
        seen.add(real)


def _read_plan(path: Path) -> list[tuple[str, ...]]:
    """The overrides that tell each planned job from the others. The rest may change when a sweep is given again."""
    if not path.is_file():
        return []
    if "ckpt" in (plan := OmegaConf.load(path)):  # It is a sweep of evaluate.py.
        return []
    task = OmegaConf.to_container(plan.hydra.overrides.task)
    telling = [
        each for key, each in sweep_choices(task or []).items() if len(each) > 1 or key in ("model", "data", "seed")
    ]
    return list(product(*telling)) if telling else []
