"""Read the scores behind one dataset's rows again, a row at a time, in the form that `evaluation.verdict` takes."""

from collections.abc import Iterable
from dataclasses import replace

import torch
from torch import Tensor

from ....evaluation.core.protocol import Protocol
from ....evaluation.verdict import ModelScores
from ...metrics.model_scores import model_scores
from ...metrics.score_table import MODEL, TIME, ScoreTable
from ..summary import shown_metrics
from ..sweep.result_rows import ResultRow
from ..sweep.stored_runs import StoredRun
from ..sweep.sweep_results import SeedResult
from .inheriting import LeaderboardSettings


class RowScores:
    """Gives a `ModelScores` for each group with an anomaly, in the order of a row's `groups`, for the primary metric.

    It keeps only the baselines of the latest row, which the next usually shares.
    """

    def __init__(self, settings: LeaderboardSettings) -> None:
        self._settings = settings
        self._with_baselines: dict[StoredRun, ScoreTable] = {}
        self._baselines: dict[SeedResult, dict[str, ModelScores]] = {}

    def of_row(self, row: ResultRow) -> list[ModelScores]:
        """The scores of all seeds, as a stack."""
        self._keep_only(result for results in row.seeds.values() for result in results if row.is_baseline)
        seeds = [self._by_group(results) for results in row.seeds.values()]
        return [replace(seeds[0][group], scores=[seed[group].scores for seed in seeds]) for group in row.groups]

    def of_seed(self, results: list[SeedResult]) -> list[ModelScores]:
        """The scores of one seed of a model, beside the baselines that all its jobs have."""
        stored = [baseline for result in results for baseline in result.baselines]
        self._keep_only([*results, *stored])
        own, names = self._by_group(results, with_times=True), common_baselines(results)
        stacks: dict[str, dict[str, list[Tensor]]] = {group: {name: [] for name in names} for group in own}
        wanted = [baseline for baseline in stored if baseline.detector.name in names]
        self._baselines = {each: self._baselines.get(each) or self._by_group([each]) for each in wanted}
        for baseline, models in self._baselines.items():
            for group, model in models.items():
                stacks[group][baseline.detector.name].append(model.scores)
        return [replace(own[group], baselines=stacks[group]) for group in sorted(own)]

    def validation(self, result: SeedResult) -> dict[str, Tensor]:
        """The validation scores of each group."""
        table = self._table(result)
        groups = {group: table.group(group).validation for group in result.metrics}
        return {
            group: torch.tensor(rows[result.column].to_numpy()) for group, rows in groups.items() if rows is not None
        }

    def primary_protocol(self, period: int) -> Protocol:
        protocols, primary = self._settings.evaluation.for_period(period), self._settings.primary
        return next(each for each in protocols if any(metric.key == primary for metric in shown_metrics([each], None)))

    def _by_group(self, results: list[SeedResult], with_times: bool = False) -> dict[str, ModelScores]:
        found: dict[str, ModelScores] = {}
        settings = self._settings
        for result in results:
            table, periods = self._table(result, with_times), result.run.periods
            test = table.test.filter(["entity", "step", "label", TIME]).assign(**{MODEL: table.test[result.column]})
            table = replace(table, test=test, validation=None)
            origin = (result.run.host or result.run).record
            models = model_scores(table, settings.evaluation, periods, settings.device, origin)
            found |= {name: replace(x, protocols=[self.primary_protocol(periods[name])]) for name, x in models.items()}
        return found

    def _table(self, result: SeedResult, with_times: bool = False) -> ScoreTable:
        run = result.run
        if result.column == MODEL and not with_times:
            return run.scores(own_only=True)
        if run not in self._with_baselines:
            self._with_baselines[run] = run.scores()
        return self._with_baselines[run]

    def _keep_only(self, results: Iterable[SeedResult]) -> None:
        needed = {result.run for result in results}
        self._with_baselines = {run: table for run, table in self._with_baselines.items() if run in needed}


def common_baselines(results: list[SeedResult]) -> list[str]:
    """The names of the baselines that the run of each of `results` has."""
    first, *others = ([baseline.name for baseline in result.run.baselines] for result in results)
    return [name for name in first if all(name in names for names in others)]
