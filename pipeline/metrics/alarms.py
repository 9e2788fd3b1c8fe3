"""Raise alarms by the threshold rule, for a run whose labels allow no metrics."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...evaluation import ThresholdRule
from ..records import Results
from .deploying import alarms_of, can_deploy, threshold_of, threshold_source
from .score_table import ALARM, FILE, MODEL, TIME, ScoreTable


def with_alarms(scores: ScoreTable, rule: ThresholdRule) -> ScoreTable | None:
    """The scores with a column of alarms: the rule's, or binary predictions. None where only labels could tell."""
    if scores.fixed_threshold is not None:
        return replace(scores, test=scores.test.assign(**{ALARM: scores.test[MODEL] > scores.fixed_threshold}))
    return _with_rule(scores, rule) if can_deploy(rule, scores) else None


def raise_alarms(scores: ScoreTable, rule: ThresholdRule) -> tuple[ScoreTable, Results]:
    """The scores with a column of alarms, and the part of `metrics.json` that stands in for results."""
    alarmed = _with_rule(scores, rule)
    thresholds = {name: threshold_of(rule, scores.group(name)) for name in scores.groups}
    if scores.test.label.isna().all():
        reason = "the test data has no labels. Give them with data.label_column or data.labels"
    else:
        reason = "the test labels mark no anomaly, so recall is undefined"
    return alarmed, {
        "metrics": {},
        "entities": {},
        "baselines": {},
        "no_metrics": reason,
        "alarms": {
            "steps": int(alarmed.test[ALARM].sum()),
            "events": len(alarm_events(alarmed)),
            "thresholds": thresholds,
        },
        "entities_evaluated": 0,
        "entities_without_anomalies": [],
        "groups": scores.groups,
        "joins": scores.inner_joins,
        "threshold_rule": str(rule),
        "threshold_source": threshold_source(rule),
    }


def alarm_events(scores: ScoreTable) -> pd.DataFrame:
    """A row for each unbroken stretch of alarms, both ends included."""
    test = scores.test
    starts = test[ALARM] & (~test[ALARM].shift(fill_value=False) | np.isin(np.arange(len(test)), scores.joins()))
    columns = {"entity": ("entity", "first"), "start": ("step", "first"), "end": ("step", "last")}
    if FILE in test:
        columns[FILE] = (FILE, "first")
    if TIME in test:
        columns |= {"start_time": (TIME, "first"), "end_time": (TIME, "last")}
    events = test[test[ALARM]].groupby(starts.cumsum()[test[ALARM]])
    return events.agg(**columns, peak_score=(MODEL, "max")).reset_index(drop=True)


def _with_rule(scores: ScoreTable, rule: ThresholdRule) -> ScoreTable:
    alarms = pd.Series(False, scores.test.index)
    for group in map(scores.group, scores.groups):
        alarms[group.test.index] = alarms_of(rule, group)
    return replace(scores, test=scores.test.assign(**{ALARM: alarms}))
