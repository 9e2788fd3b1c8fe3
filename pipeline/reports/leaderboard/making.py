"""Make a leaderboard: read the runs, evaluate them, and arrange and judge the rows."""

from ...metrics.setting_curves import setting_curves
from ...settings.evaluate import EvaluateSettings
from ..sweep.breakdowns import BreakdownMetrics
from ..sweep.buffers import with_common_periods
from ..sweep.foreign_runs import with_hosts
from ..sweep.jobs import JobFolder, LeftOut
from ..sweep.stored_runs import read_runs
from ..sweep.sweep_results import SweepEvaluator
from .datasets import arrange, put_in_focus
from .evidence import weigh_evidence
from .inheriting import LeaderboardSettings
from .standings import Standings
from .writing import Leaderboard


def make_leaderboard(given: EvaluateSettings, name: str, jobs: list[JobFolder], missing: list[LeftOut]) -> Leaderboard:
    """The leaderboard of the sweep `name`, from those of its `jobs` that finished. The others are among `missing`."""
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
    absent = missing + unread + unevaluated
    standings = Standings(datasets, settings, evidence, absent + left_out)
    return Leaderboard(name, standings, [result.run for result in results], absent)
