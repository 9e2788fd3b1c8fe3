"""Make a leaderboard: read the runs, evaluate them, arrange and judge the rows, and write the tables."""

from collections.abc import Hashable
from pathlib import Path

from ...metrics.setting_curves import setting_curves
from ...runs.tracking import Tracker
from ...settings.evaluate import EvaluateSettings
from ..sweep.breakdowns import BreakdownMetrics
from ..sweep.buffers import with_common_periods
from ..sweep.foreign_runs import with_hosts
from ..sweep.jobs import LeftOut, find_jobs, without_result
from ..sweep.stored_runs import read_runs
from ..sweep.sweep_results import SweepEvaluator
from .datasets import arrange, put_in_focus
from .evidence import weigh_evidence
from .inheriting import LeaderboardSettings
from .standings import Standings
from .writing import Leaderboard


def make_leaderboard(
    given: EvaluateSettings, folder: Path, tracker: Tracker, lacking: list[LeftOut] | None = None
) -> dict[str, list[dict[Hashable, object]]]:
    """Print the leaderboard of the sweep at `given.path` and write it into `folder`. Returns each CSV file's rows.

    With `lacking`, the runs are the sweep's evaluations in `folder`, and these are its jobs that have none.
    """
    sweep = given.path if lacking is None else folder
    jobs = find_jobs(sweep)
    missing = [*(lacking or ()), *without_result(sweep, jobs)]
    runs, unread = read_runs(jobs)
    settings = LeaderboardSettings.of(given, runs)
    curves = setting_curves(settings.evaluation.protocols)
    breakdowns = BreakdownMetrics(settings.evaluation, settings.primary)
    evaluator = SweepEvaluator(settings.evaluation, settings.device, settings.keeps_rules, None, breakdowns, curves)
    results, unevaluated = evaluator.evaluate(with_common_periods(with_hosts(runs)))
    datasets, left_out = arrange(results)
    if given.focus is not None:
        put_in_focus(datasets, given.focus)
    evidence = {each: weigh_evidence(each, settings) for each in datasets if settings.evaluation.verdict.draws}
    standings = Standings(datasets, settings, evidence, missing + unread + unevaluated + left_out)

    frames = standings.frames()
    Leaderboard.of(given.path.resolve().name, len(results) - len(left_out), standings).write(folder, frames)
    tracker.log_tables(frames)
    return {name: frame.to_dict("records") for name, frame in frames.items()}
