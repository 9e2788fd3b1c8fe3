"""Make a leaderboard: read the runs, evaluate them, arrange and judge the rows, and write the tables."""

from collections.abc import Hashable
from pathlib import Path

from ...runs.folder import is_finished
from ...runs.tracking import Tracker
from ...settings.evaluate import EvaluateSettings
from ..sweep.buffers import with_common_periods
from ..sweep.jobs import LeftOut, find_jobs, without_result
from ..sweep.stored_runs import UNUSABLE, StoredRun, unusable
from ..sweep.sweep_results import SeedResult, SweepEvaluator
from .datasets import arrange
from .evidence import weigh_evidence
from .inheriting import LeaderboardSettings
from .standings import Standings
from .writing import write_leaderboard


def make_leaderboard(
    given: EvaluateSettings, folder: Path, tracker: Tracker
) -> dict[str, list[dict[Hashable, object]]]:
    """Print the leaderboard of the sweep at `given.path` and write it into `folder`. Returns each CSV file's rows."""
    runs, unread = _read_runs(given.path)
    settings = LeaderboardSettings.of(given, runs)
    results, unevaluated = _evaluate(with_common_periods(runs), settings)
    datasets, left_out = arrange(results)
    evidence = {each: weigh_evidence(each, settings) for each in datasets if settings.evaluation.verdict.draws}
    standings = Standings(datasets, settings, evidence, unread + unevaluated + left_out)

    frames = standings.frames()
    write_leaderboard(folder, given.path.resolve().name, len(results) - len(left_out), standings, frames)
    tracker.log_tables(frames)
    return {name: frame.to_dict("records") for name, frame in frames.items()}


def _read_runs(sweep: Path) -> tuple[list[StoredRun], list[LeftOut]]:
    jobs = find_jobs(sweep)
    runs, left_out = [], without_result(sweep, jobs)
    for job in (job for job in jobs if is_finished(job.folder)):
        try:
            runs.append(StoredRun.read(job))
        except UNUSABLE as error:
            left_out.append(unusable(job, error))
    return runs, left_out


def _evaluate(runs: list[StoredRun], settings: LeaderboardSettings) -> tuple[list[SeedResult], list[LeftOut]]:
    evaluator = SweepEvaluator(settings.evaluation, settings.device, settings.keeps_rules)
    results, left_out = [], []
    for run in runs:
        try:
            results.append(evaluator.evaluate(run))
        except UNUSABLE as error:
            left_out.append(unusable(run.job, error))
    return results, left_out
