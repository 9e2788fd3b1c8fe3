"""Apply a run's threshold rule, which uses no labels, to a column of one group's scores."""

from typing import NamedTuple

import numpy as np

from ...evaluation import Quantile, SingleThreshold, ThresholdRule
from ...evaluation.alarms.rule import find_alarms, single_threshold
from ..records import ThresholdSource
from .score_table import MODEL, ScoreTable

BASELINE_RULE = Quantile()


class Deployed(NamedTuple):
    """The alarms are `scores` (T,) above `threshold`. A rule without one threshold gives its alarms as 0 and 1."""

    scores: np.ndarray
    threshold: float


def threshold_source(rule: ThresholdRule) -> ThresholdSource:
    """Where the threshold of `rule` comes from."""
    if isinstance(rule, SingleThreshold):
        return "validation" if rule.needs_validation else "given"
    return "test" if rule.looks_ahead else "earlier"


def rule_of_baselines(rule: ThresholdRule) -> ThresholdRule:
    """A given threshold is in the units of the model's scores, and would be unfair to any other detector."""
    return BASELINE_RULE if threshold_source(rule) == "given" else rule


def can_deploy(rule: ThresholdRule, scores: ScoreTable, column: str = MODEL) -> bool:
    needs_validation = _rule_of(column, rule).needs_validation
    return scores.validation is not None or (not needs_validation and scores.fixed_threshold is None)


def threshold_of(rule: ThresholdRule, group: ScoreTable, column: str = MODEL) -> float | None:
    """The one threshold of that column, if its rule has one."""
    return single_threshold(_rule_of(column, rule), None if group.validation is None else group.validation[column])


def alarms_of(rule: ThresholdRule, group: ScoreTable, column: str = MODEL) -> np.ndarray:
    """(T,) whether each test step is an alarm."""
    validation = None if group.validation is None else group.validation[column]
    own, scores = _rule_of(column, rule), group.test[column].to_numpy()
    return find_alarms(own, scores, validation, group.dates(), group.joins(), group.test.entity)


def deploy(rule: ThresholdRule, group: ScoreTable, column: str) -> Deployed:
    """The column as the protocols take it."""
    if (threshold := threshold_of(rule, group, column)) is None:
        return Deployed(alarms_of(rule, group, column).astype(np.float32), 0.5)
    return Deployed(group.test[column].to_numpy(), threshold)


def _rule_of(column: str, rule: ThresholdRule) -> ThresholdRule:
    return rule if column == MODEL else rule_of_baselines(rule)
