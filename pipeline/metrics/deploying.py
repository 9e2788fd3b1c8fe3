"""Apply a run's threshold rule, which uses no labels, to a column of one group's scores."""

from typing import NamedTuple

import numpy as np

from ...evaluation import DynamicThreshold
from ...evaluation.alarms.thresholds import ThresholdRule
from .score_table import ScoreTable


class Deployed(NamedTuple):
    """The alarms are `scores` (T,) above `threshold`. A rule without one threshold gives its alarms as 0 and 1."""

    scores: np.ndarray
    threshold: float

    @property
    def alarms(self) -> np.ndarray:
        return self.scores.astype(np.float64) > self.threshold


def reads_test_scores(rule: ThresholdRule) -> bool:
    return isinstance(rule, DynamicThreshold)


def can_deploy(rule: ThresholdRule, scores: ScoreTable) -> bool:
    return scores.validation is not None or (reads_test_scores(rule) and scores.fixed_threshold is None)


def deploy(rule: ThresholdRule, group: ScoreTable, column: str) -> Deployed:
    scores = group.test[column].to_numpy()
    if isinstance(rule, DynamicThreshold):
        return Deployed(rule.alarms(scores, group.joins()).astype(np.float32), 0.5)
    assert group.validation is not None
    return Deployed(scores, rule(group.validation[column]))
