"""Give the row of random scores the metrics of many draws, since the few stored seeds can be off by several points."""

import math
from dataclasses import replace
from statistics import fmean

import numpy as np
import torch

from ....evaluation import SingleThreshold, evaluate
from ....evaluation.verdict import ModelScores, random_figures
from ....evaluation.verdict.random_scores import STANDARD_ERROR, uniform_scores
from ...metrics.measuring import AT_VALIDATION, mean_of_defined
from ..sweep.result_rows import ResultRow
from .inheriting import LeaderboardSettings
from .row_scores import RowScores

RANDOM_SCORES = "tsadlab.models.RandomScores"
# The typical draws are as many as a run stores. Among six times as many, some five have about the row's mean.
CANDIDATES, TYPICAL = 30, 5


def is_random(row: ResultRow) -> bool:
    return row.is_baseline and row.first.detector.code.target == RANDOM_SCORES


def draw_expected(row: ResultRow, scores: RowScores, settings: LeaderboardSettings) -> int:
    """Fill in `row.expected`, and return the most draws that a group needed."""
    models, results = scores.of_row(row), [result for results in row.seeds.values() for result in results]
    periods = {group: period for result in results for group, period in result.run.periods.items()}
    validation = list(map(scores.validation, results))
    # The groups' errors are independent, so their mean is known that much better.
    error, draws = STANDARD_ERROR * math.sqrt(len(models)), 0
    for index, (group, model) in enumerate(zip(row.groups, models, strict=True)):
        protocols = settings.evaluation.for_period(periods[group])
        rule, held_out = row.first.rule, [each[group] for each in validation if group in each]
        level = fmean(map(rule, held_out)) if isinstance(rule, SingleThreshold) else None
        found = random_figures(
            [replace(model, protocols=protocols, baselines={"random": model.scores})],
            threshold=level,
            seed=settings.evaluation.verdict.seed + index,
            standard_error=error,
        )
        # Under a rule without one threshold, the stored seeds' metrics stand.
        seeds = [row.metrics(seed)[group] for seed in row.seeds]
        stored = {key: mean_of_defined([each[key] for each in seeds]) for key in seeds[0]}
        row.expected[group] = stored | found.best | {key + AT_VALIDATION: x for key, x in found.at_threshold.items()}
        draws = max(draws, found.draws)
    return draws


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
