"""The metrics of the random baseline, from more draws than a run stores."""

from collections.abc import Mapping
from dataclasses import replace
from statistics import fmean

from ...evaluation import SingleThreshold
from ...evaluation.verdict import ModelScores, random_figures
from ..records import RandomDraws, StoredMetrics
from ..settings.evaluation import EvaluationSettings
from .deploying import rule_of_baselines
from .measuring import AT_VALIDATION, for_json
from .score_table import MODEL, ScoreTable

RANDOM = "random"


def measure_random(
    scores: ScoreTable, models: Mapping[str, ModelScores], evaluation: EvaluationSettings
) -> tuple[StoredMetrics, RandomDraws]:
    """Means with a standard error under 0.01, and how many draws that took. `models` are the groups of `scores`."""
    groups, seed = [scores.group(name) for name in models], evaluation.verdict.seed
    if scores.fixed_threshold is not None:
        # Random predictions raise alarms as often as the model's.
        levels = [1 - float(group.test[MODEL].mean()) for group in groups]
        found = random_figures([replace(each, baselines={}) for each in models.values()], threshold=levels, seed=seed)
        metrics = found.at_threshold
    else:
        rule, columns, levels = rule_of_baselines(evaluation.threshold_rule), scores.baselines[RANDOM], []
        # Under a rule without one threshold, the stored seeds' metrics stand.
        if isinstance(rule, SingleThreshold):
            held_out = [group.validation for group in groups if group.validation is not None]
            levels = [fmean(rule(rows[column]) for column in columns) for rows in held_out]
        found = random_figures(list(models.values()), threshold=levels or None, seed=seed)
        metrics = found.best | {key + AT_VALIDATION: value for key, value in found.at_threshold.items()}
    return for_json(metrics), {"draws": found.draws, "standard_error": found.standard_error}
