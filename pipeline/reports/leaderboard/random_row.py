"""Give the row of random scores the metrics of many draws, since the few stored seeds can be off by several points."""

import math
from dataclasses import replace
from statistics import fmean

import numpy as np
import torch

from ....evaluation import SingleThreshold, evaluate
from ....evaluation.verdict import ModelScores
from ....evaluation.verdict.random_scores import uniform_scores
from ...metrics.measuring import mean_of_defined
from ...metrics.random_baseline import RANDOM, draw_random, draw_random_curves
from ...metrics.setting_curves import setting_curves
from ..sweep.result_rows import ResultRow
from .inheriting import LeaderboardSettings
from .row_scores import RowScores

RANDOM_SCORES = "tsadlab.models.RandomScores"
# The typical draws are as many as a run stores. Among six times as many, some five have about the row's mean.
CANDIDATES, TYPICAL = 30, 5


def is_random(row: ResultRow) -> bool:
    return row.is_baseline and row.first.detector.code.target == RANDOM_SCORES


def draw_row(row: ResultRow, scores: RowScores, settings: LeaderboardSettings) -> None:
    """Fill in `row.drawn`, for the table and the curves, with the draws that a run on all its groups makes."""
    evaluation, results = settings.evaluation, [result for results in row.seeds.values() for result in results]
    periods = {group: period for result in results for group, period in result.run.periods.items()}
    stored = dict(zip(row.groups, scores.of_row(row), strict=True))
    in_run_order = list(row.metrics(next(iter(row.seeds))))
    models = [
        replace(
            stored[group],
            scores=stored[group].scores[0],
            protocols=evaluation.for_period(periods[group]),
            baselines={RANDOM: stored[group].scores},
        )
        for group in in_run_order
    ]
    rule, levels = row.first.rule, []
    # Under a rule without one threshold, the stored seeds' metrics stand.
    if isinstance(rule, SingleThreshold) and all(validation := list(map(scores.validation, results))):
        levels = [fmean(rule(each[group]) for each in validation if group in each) for group in in_run_order]
    drawn = draw_random(models, levels, evaluation.verdict.seed)[0]
    drawn |= draw_random_curves(models, setting_curves(evaluation.protocols), evaluation.verdict.seed)
    row.drawn = {key: values[:, list(map(in_run_order.index, row.groups))] for key, values in drawn.items()}


def typical_scores(row: ResultRow, scores: RowScores, settings: LeaderboardSettings) -> list[ModelScores]:
    """A few draws whose mean on the primary metric is close to the row's, to stand for it in the comparisons.

    Resampling every draw behind the row's mean would take many times the time and the memory.
    """
    models, primary, target = scores.of_row(row), settings.primary, row.mean(settings.primary)

    def draw(number: int) -> list[torch.Tensor]:
        random = np.random.default_rng([settings.evaluation.verdict.seed, number, CANDIDATES])
        drawn = uniform_scores(random, [len(model.labels) for model in models])
        return [torch.as_tensor(each, device=settings.device) for each in drawn]

    def excess(number: int) -> float:
        pairs = zip(draw(number), models, strict=True)
        values = [evaluate(drawn, x.labels, x.protocols, joins=x.joins)[primary] for drawn, x in pairs]
        return float(np.nan_to_num(mean_of_defined(values) - target, nan=math.inf))

    excesses, chosen, total = {number: excess(number) for number in range(CANDIDATES)}, [], 0.0
    for _ in range(TYPICAL):
        number = min((abs(total + value), number) for number, value in excesses.items())[1]
        total += excesses.pop(number)
        chosen.append(draw(number))
    return [replace(model, scores=list(stack)) for model, *stack in zip(models, *chosen, strict=True)]
