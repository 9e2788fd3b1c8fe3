"""Raise a run's alarms by the threshold rule, and find where they are far more than it promised."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...evaluation import ThresholdRule
from ...evaluation.alarms.drift import DriftTest
from ..records import DataRecord, DriftRecord, Results
from .deploying import alarms_of, can_deploy, threshold_of, threshold_source
from .score_table import ALARM, FILE, MODEL, TIME, ScoreTable
from .signals import channel_names, leading_channels, named_columns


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


def find_drifts(alarmed: ScoreTable, rule: ThresholdRule, data: DataRecord) -> list[DriftRecord]:
    """The stretches of normal or unlabelled steps that score high for too much of the time, the longest first."""
    found: list[DriftRecord] = []
    for name in alarmed.groups if alarmed.validation is not None else ():
        group, names = alarmed.group(name), channel_names(data, name)
        assert group.validation is not None
        test, columns = DriftTest.of(rule, group.validation[MODEL]), named_columns(group.test)
        for entity, steps in group.test[group.test.label.fillna(0) == 0].groupby("entity", sort=False, observed=True):
            are_high = test.are_high(steps[MODEL], steps[ALARM])
            for start, stop, share, is_over in test.find(are_high):
                named = steps[columns].to_numpy(float)[start:stop][are_high[start:stop]]
                channels = leading_channels(named, np.ones(len(named)))[: len(columns)]
                drift: DriftRecord = {
                    "entity": str(entity),
                    "start": int(steps.step.iloc[start]),
                    "steps": stop - start,
                    "is_over": is_over,
                    "share": share,
                    "promised": test.promised,
                    "channels": [names[position] for position in channels],
                }
                if TIME in steps:
                    drift["start_time"] = str(steps[TIME].iloc[start])
                found.append(drift)
    return sorted(found, key=lambda drift: -drift["steps"])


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
