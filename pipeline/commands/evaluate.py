"""The evaluate command."""

from collections.abc import Hashable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import cast

from omegaconf import DictConfig

from ..detection.placement import Placement
from ..errors import RunError
from ..metrics.deploying import can_deploy
from ..metrics.score_table import ScoreTable
from ..records import Maker, ModelNotes, Origin, Record
from ..reports.sweep.jobs import is_sweep
from ..runs.folder import (
    CHECKPOINT_FOLDER,
    JOB,
    RECORD,
    TEST_FILES,
    is_finished,
    read_record,
    read_scores,
    with_known_leaks,
)
from ..runs.resources import Meter, warn_of_unseen_gpu
from ..runs.tracking import Tracker, tracking
from ..settings.config import plain
from ..settings.config.unread import check_added_keys
from ..settings.evaluate import EvaluateSettings
from ..workflow.judging import judge_run, publish
from .foreign_scores import read_foreign_scores

LeaderboardRows = dict[str, list[dict[Hashable, object]]]


def evaluate(composed: DictConfig, folder: Path, overrides: Sequence[str]) -> Record | LeaderboardRows:
    """Evaluate a checkpoint, a run or a score file into `folder`. Returns what `metrics.json` holds.

    A sweep gives a leaderboard instead, and returns the rows of each of its CSV files.
    """
    check_added_keys("evaluate", composed, overrides)
    settings = EvaluateSettings.from_config(plain(composed), overrides)
    _check_output(folder, settings.path)
    if settings.kind == "run" and is_sweep(settings.path):
        return _rank_sweep(settings, folder)
    meter, device = Meter(), settings.evaluation.device_after(settings.device)
    if settings.config["device"] == "auto":
        warn_of_unseen_gpu()
    meter.place(Placement(settings.device), device)
    if settings.kind == "ckpt":
        return _score_checkpoints(settings, folder, meter)
    with meter.stage("load"):
        chose_threshold = settings.chose_threshold
        scores, origin, settings = _stored_scores(settings)
    if chose_threshold and not can_deploy(settings.evaluation.threshold_rule, scores):
        raise RunError(
            "this threshold rule has no effect on scores that were made elsewhere, which have no validation scores. "
            "Leave out threshold=. Only threshold=fixed and dynamic work without them, and not on 0/1 predictions."
        )
    evaluation = settings.evaluation.for_dataset(origin["data"]["name"])
    with _tracking(settings, folder, origin, origin["data"]["name"]) as tracker:
        with meter.stage("judge"):
            run = judge_run(scores, origin, evaluation, device)
        publish(run, folder, evaluation, tracker, meter)
    return run.record


def _score_checkpoints(settings: EvaluateSettings, folder: Path, meter: Meter) -> Record:
    # Only a checkpoint needs Lightning, which takes seconds to import.
    from ..detection.checkpoint import read_checkpoints
    from ..workflow import steps
    from ..workflow.restoring import Restoring

    checkpoints = read_checkpoints(settings.path)
    settings = settings.inheriting(checkpoints[0].config)
    models = Restoring.for_command(checkpoints, settings)
    dataset = steps.read(models, meter)
    prepared, evaluation = steps.prepare(models, dataset, meter), settings.evaluation.for_dataset(dataset.name)
    with _tracking(settings, folder, models.origin, dataset.name) as tracker:
        return steps.complete(models, prepared, evaluation, meter, tracker, folder).record


def _tracking(settings: EvaluateSettings, folder: Path, origin: Maker, data: str) -> AbstractContextManager[Tracker]:
    tracked = settings.config | {"trained_with": origin.get("trained_with")}
    return tracking(settings.tracking, tracked, folder, f"{origin['model']}-{data}-evaluate", "evaluate")


def _stored_scores(settings: EvaluateSettings) -> tuple[ScoreTable, Origin, EvaluateSettings]:
    """The scores, where they came from, and the settings with what they inherit from there."""
    if settings.kind == "scores":
        return *read_foreign_scores(settings), settings
    record = with_known_leaks(read_record(settings.path))
    settings = settings.inheriting(record["config"])
    origin: Origin = {
        "command": "evaluate",
        "model": record["model"],
        "data": record["data"],
        "seed": record.get("seed"),
        "recipe": None,
        "config": settings.config,
        "trained_with": record["config"] if record.get("command") == "train" else record.get("trained_with"),
        **cast(ModelNotes, {key: x for key, x in record.items() if key in ModelNotes.__annotations__}),
    }
    return read_scores(settings.path, record), origin, settings


def _rank_sweep(settings: EvaluateSettings, folder: Path) -> LeaderboardRows:
    # Only a leaderboard needs SciPy's statistics, which are slow to import.
    from ..reports.leaderboard import make_leaderboard

    name = f"{settings.path.resolve().name}-leaderboard"
    with tracking(settings.tracking, settings.config, folder, name, "leaderboard") as tracker:
        return make_leaderboard(settings, folder, tracker)


def _check_output(folder: Path, source: Path) -> None:
    """Only an earlier evaluation may be replaced, and not by one that reads it."""
    if is_finished(folder):
        taken = read_record(folder).get("command") != "evaluate" or source.resolve().is_relative_to(folder.resolve())
    else:
        taken = any((folder / name).exists() for name in (CHECKPOINT_FOLDER, JOB, RECORD, *TEST_FILES))
        taken = taken or (folder.resolve() == source.resolve() and is_sweep(source))
    if taken:
        raise RunError(f"{folder} holds a run, which evaluating never changes. Choose another hydra.run.dir.")
