"""The tune command: rounds of trials, then the final runs, all of them ordinary runs of the train command."""

import logging
import shlex
from collections.abc import Sequence
from copy import deepcopy
from pathlib import Path

from omegaconf import DictConfig, OmegaConf

from ..console import show
from ..errors import RunError
from ..files import write_whole
from ..reports.tables import number_text
from ..runs.claim import only_process_in
from ..runs.folder import read_record
from ..settings.overrides import Override
from ..settings.tracking import LAUNCH_FILE
from ..settings.train import TrainSettings, resolve_train_config
from ..tuning import report
from ..tuning.folder import TuningFolder
from ..tuning.gain import HeldOut
from ..tuning.overrides import fixed_settings
from ..tuning.search import Search
from ..tuning.settings import AXES, TuneSettings
from ..tuning.space import Space, declared_space
from ..tuning.splits import Split, choose_split
from ..tuning.study import Study, folder_name, primary_metric, settings_text
from .tuning_jobs import Jobs

log = logging.getLogger(__name__)


def tune(composed: DictConfig, arguments: Sequence[str], jobs: Jobs) -> None:
    """Search, run the chosen settings on the held-out data, and say how much of the gain survived there."""
    settings, folder = TuneSettings.from_config(composed, arguments), TuningFolder(jobs.sweep)
    folder.require_own()
    studies = _plan(settings, jobs, folder)
    with only_process_in(folder.path):
        folder.pin(settings.shared, settings.tuning.seed, {study.data: study.split for study in studies})
        _write_plan(composed, settings, jobs.sweep)
        _search(studies, jobs, folder)
        failures = [f"trial 0 of {x.name}: {error}" for x in studies if (error := x.search.trials[0].error)]
        chosen = [study for study in studies if study.search.trials[0].error is None]
        folder.keep_choices(chosen, settings.trials)
        results, errors = _evaluate(chosen, settings.seeds, jobs)
        report.write_gains(folder.path, results)
    for study, held_out in results.items():
        show(f"\n{report.describe(study, held_out, len(settings.seeds))}")
    if results:
        ranking = f" For their leaderboard: tsadlab-evaluate run={shlex.quote(str(jobs.sweep))}" * any(results.values())
        show(f"\nSaved in {jobs.sweep}, with the trials in {folder.path.name}/.{ranking}")
    if failures := failures + errors:
        raise RunError("\n  ".join(["these runs failed, and the same command tries them again:", *failures]))


def _plan(settings: TuneSettings, jobs: Jobs, folder: TuningFolder) -> list[Study]:
    """A study for each model and dataset. Whatever can be refused is refused here, before any run."""
    studies, tuning, fixed = [], settings.tuning, fixed_settings([*settings.shared, *settings.spaces])
    for data in settings.datasets:
        split: Split | None = None
        for model in settings.models:
            overrides = [f"model={model}", f"data={data}", f"seed={tuning.seed}", *settings.shared]
            composed = jobs.compose([*overrides, *settings.spaces])
            run = TrainSettings.from_config(resolve_train_config(composed, overrides))
            if run.ckpt_path is not None:
                raise RunError("ckpt_path fixes a model's settings, so they cannot be tuned. Leave it out.")
            space = Space.of(declared_space(composed), run.fitting.model, run.config["model"], fixed)
            if not space.settings:
                log.warning("%s has no search_space, or all of it is fixed, so only its defaults are run.", model)
            proposed = folder.proposed(folder_name(model, data), space)
            sign = primary_metric(run.evaluation).sign
            search = Search(space, sign, settings.trials, tuning.seed, tuning.at_once, proposed)
            if split is None:
                split = choose_split(run.source, run.preparation, tuning)
                log.info("%s: tuning on %s, and evaluating on %s.", data, split, split.held_out)
            names_runs = run.tracking.mode != "disabled" and not run.tracking.arguments.keys() & {"name", "job_type"}
            studies.append(Study(model, data, settings.shared, split, search, run.evaluation, names_runs))
    return studies


def _search(studies: list[Study], jobs: Jobs, folder: TuningFolder) -> None:
    """Each round launches the next trials of all studies together."""
    while planned := [(study, trial) for study in studies for trial in study.search.next_round()]:
        for study in studies:
            folder.keep_proposed(study)
        errors = jobs.run(study.trial_job(trial) for study, trial in planned)
        for study, trial in planned:
            job, metric = study.trial_job(trial), study.metric
            if job not in errors:
                trial.value = read_record(jobs.sweep / job.path)["metrics"].get(metric.key)
            if trial.value is None:
                trial.error = errors.get(job, f"{metric.title} is undefined.")
            outcome = "failed" if trial.error else f"{metric.title} {number_text(trial.value)}"
            title = f"{study.model} on {study.data}, trial {trial.number}"
            log.info("%s: %s with %s", title, outcome, settings_text(trial) if trial.number else "the defaults")
        report.write_trials(folder.path, studies)


def _evaluate(studies: list[Study], seeds: list[int], jobs: Jobs) -> tuple[dict[Study, HeldOut | None], list[str]]:
    """The result of each study whose runs all finish, and what stopped the others."""
    planned = {}
    for study in studies:
        tuned = list(map(study.final_job, seeds))
        needs_defaults = study.split.can_measure and study.search.best.number
        planned[study] = tuned, list(map(study.default_job, seeds)) if needs_defaults else tuned
    errors = jobs.run(job for both in planned.values() for side in both for job in side)
    results = {
        study: HeldOut.of(study, *([jobs.sweep / job.path for job in side] for side in both))
        for study, both in planned.items()
        if not any(job in errors for side in both for job in side)
    }
    return results, [f"{job.path}: {error}" for job, error in errors.items()]


def _write_plan(composed: DictConfig, settings: TuneSettings, sweep: Path) -> None:
    """The file that Hydra writes for any sweep. From its axes, a leaderboard knows which runs are missing."""
    plan = deepcopy(composed)
    typed = OmegaConf.to_container(plan.hydra.overrides.task) or []
    plan.hydra.overrides.task = [*settings.axes, *(x for x in typed if Override.parse(str(x)).key not in AXES)]
    write_whole(sweep / LAUNCH_FILE, OmegaConf.to_yaml(plan).encode())
