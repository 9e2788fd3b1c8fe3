"""The evaluate command."""

import logging
from collections.abc import Hashable
from functools import partial
from pathlib import Path

from omegaconf import DictConfig

from ..console import show
from ..errors import RunError
from ..metrics.deploying import can_deploy
from ..records import Record
from ..reports.sweep.bundle import Bundle
from ..reports.sweep.jobs import LeftOut, find_jobs, is_sweep, without_result
from ..reports.tables import some_of
from ..runs.folder import CHECKPOINT_FOLDER, JOB, RECORD, TEST_FILES, is_finished, read_record
from ..runs.sweeps import Launch
from ..runs.tracking import tracking
from ..settings.config import plain
from ..settings.config.unread import check_added_keys
from ..settings.evaluate import EvaluateSettings
from ..settings.tracking import swept_settings
from .checkpoint_sweep import CheckpointSweep
from .evaluations import CheckpointEvaluation, ScoreEvaluation
from .spreading import spread

log = logging.getLogger(__name__)

LeaderboardRows = dict[str, list[dict[Hashable, object]]]
# An evaluation's name in W&B begins with its model's, so the overrides that choose the model add nothing to it.
SOURCES = ("ckpt=", "run=", "job=")


def evaluate(composed: DictConfig, folder: Path, launch: Launch) -> Record | LeaderboardRows:
    """Evaluate checkpoints, a run or a score file into `folder`. Returns what `metrics.json` holds.

    A sweep gives a leaderboard instead, and returns the rows of each of its CSV files.
    """
    check_added_keys("evaluate", composed, launch.overrides)
    launch.prepare(None)
    config = plain(composed)
    if swept := [each for each in swept_settings(launch.overrides, launch.sweep) if not each.startswith(SOURCES)]:
        config["logger"]["swept"] = swept
    settings = EvaluateSettings.from_config(config, launch.overrides)
    # A bundle is checked even if only some of its runs are asked for.
    bundle = Bundle.around(settings.path) if settings.kind == "run" else None
    bundle = bundle if bundle and bundle.is_all_of(settings.path) else None
    if bundle:
        settings = bundle.applied_to(settings)
    of_sweep, job = settings.kind != "scores" and is_sweep(settings.path), settings.config["job"]
    for key, is_given in {"job": job is not None, "launcher": launch.has_idle_launcher}.items():
        if is_given and not (of_sweep and settings.kind == "ckpt"):
            remedy = "Leave it out" if key == "job" else "Add -m, or leave it out"
            raise RunError(f"{key} has no effect here, only with a sweep's folder as ckpt=. {remedy}.")
    for key in ("focus", "paper"):
        if config[key] is not None and not of_sweep:
            raise RunError(f"{key} has no effect here, only with a sweep's folder as run= or ckpt=. Leave it out.")
    if settings.focus is not None and not settings.evaluation.verdict.draws:
        raise RunError("focus has no effect with verdict.draws=0, which tests nothing. Leave out one of them.")
    if job is not None:
        sweep = CheckpointSweep(settings)
        sweep.evaluate(sweep.job(str(job)), folder, launch.sweep)
        return read_record(folder)
    _check_output(folder, settings.path, of_sweep and settings.kind == "ckpt")
    if of_sweep:
        return _rank_sweep(settings, folder, launch, bundle)
    if settings.kind == "ckpt":
        return CheckpointEvaluation(settings, {}).run(folder)
    evaluation = ScoreEvaluation(settings)
    if settings.chose_threshold and not can_deploy(settings.evaluation.threshold_rule, evaluation.scores):
        raise RunError(
            "this threshold rule has no effect on scores that were made elsewhere, which have no validation scores. "
            "Leave out threshold=. Only threshold=fixed and dynamic work without them, and not on 0/1 predictions."
        )
    return evaluation.run(folder)


def _rank_sweep(settings: EvaluateSettings, folder: Path, launch: Launch, bundle: Bundle | None) -> LeaderboardRows:
    # Only a leaderboard needs SciPy's statistics, which are slow to import.
    from ..reports.leaderboard import make_leaderboard
    from ..reports.paper import check_paper_folder, write_paper

    if settings.config["name"] is not None:
        log.warning("name has no effect on a sweep, whose rows keep their own names.")
    sweep = folder if settings.kind == "ckpt" else settings.path
    if settings.paper is not None:
        check_paper_folder(settings.paper, [settings.path, sweep])
    lacking: list[LeftOut] = bundle.absent if bundle else []
    failed: list[str] = []
    if settings.kind == "ckpt":
        to_launcher = partial(spread, folder) if launch.has_idle_launcher else None
        lacking, failed = CheckpointSweep(settings).evaluate_all(folder, to_launcher)
    name, jobs = bundle.sweep if bundle else settings.path.resolve().name, find_jobs(sweep)
    with tracking(settings.tracking, settings.config, folder, f"{name}-leaderboard", "leaderboard") as tracker:
        board = make_leaderboard(settings, name, jobs, [*lacking, *without_result(sweep, jobs)])
        board.write(folder)
        tracker.log_tables(board.frames)
    if bundle:
        show(bundle.report(settings, board.markdown()))
    if settings.paper is not None:
        write_paper(settings.paper, board, settings)
    if failed:
        raise RunError(f"the leaderboard lacks {some_of(failed)}, which failed. The same command tries them again.")
    return {name: frame.to_dict("records") for name, frame in board.frames.items()}


def _check_output(folder: Path, source: Path, holds_many: bool) -> None:
    """Only an earlier evaluation may be replaced, and neither by one that reads it nor by a folder of many."""
    if is_finished(folder):
        is_read = source.resolve().is_relative_to(folder.resolve())
        taken = read_record(folder).get("command") != "evaluate" or is_read or holds_many
    else:
        taken = any((folder / name).exists() for name in (CHECKPOINT_FOLDER, JOB, RECORD, *TEST_FILES))
        taken = taken or (folder.resolve() == source.resolve() and is_sweep(source))
        taken = taken or (holds_many and source.resolve().is_relative_to(folder.resolve()))
    if taken:
        raise RunError(f"{folder} holds a run, which evaluating never changes. Choose another hydra.run.dir.")
