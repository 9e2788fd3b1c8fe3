"""The metrics of the random baseline, from more draws than a run stores."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from statistics import fmean

from ...evaluation import SingleThreshold
from ...evaluation.verdict import ModelScores
from ...evaluation.verdict.random_scores import RandomValues, means_of, random_values
from ..records import RandomDraws, StoredMetrics
from ..settings.evaluation import EvaluationSettings
from .deploying import rule_of_baselines
from .measuring import AT_VALIDATION, for_json
from .score_table import ScoreTable
from .setting_curves import SettingCurve

RANDOM = "random"


def measure_random(
    scores: ScoreTable, models: Mapping[str, ModelScores], evaluation: EvaluationSettings
) -> tuple[StoredMetrics, RandomDraws]:
    """Means with a standard error under 0.01, and how many draws that took. `models` are the groups of `scores`."""
    rule, columns, levels = rule_of_baselines(evaluation.threshold_rule), scores.baselines[RANDOM], []
    # Under a rule without one threshold, the stored seeds' metrics stand.
    if isinstance(rule, SingleThreshold):
        held_out = [rows for name in models if (rows := scores.group(name).validation) is not None]
        levels = [fmean(rule(rows[column]) for column in columns) for rows in held_out]
    values, draws = draw_random(list(models.values()), levels, evaluation.verdict.seed)
    return for_json(means_of(values)), draws


def draw_random(models: Sequence[ModelScores], levels: list[float], seed: int) -> tuple[RandomValues, RandomDraws]:
    """The values of random scores on the labels of `models`, keyed as a run's metrics are.

    `levels` are the threshold rule's for random scores, one for each model, or none.
    """
    if models[0].threshold is None:
        found = random_values(models, threshold=levels or None, seed=seed)
        values = found.best | {key + AT_VALIDATION: each for key, each in found.at_threshold.items()}
    else:
        # Random predictions raise alarms as often as the model's.
        levels = [1 - float(model.scores.double().mean()) for model in models]
        found = random_values([replace(model, baselines={}) for model in models], threshold=levels, seed=seed)
        values = found.at_threshold
    return values, {"draws": found.draws, "standard_error": found.standard_error}


def draw_random_curves(models: Iterable[ModelScores], curves: list[SettingCurve], seed: int) -> RandomValues:
    """The values at each point of `curves`. A point gets the draws that its protocol gets in a table."""
    points = [point for curve in curves for point in curve.points.values()]
    return draw_random([replace(model, protocols=points) for model in models], [], seed)[0]
