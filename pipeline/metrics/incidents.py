"""A run's alarms merged into incidents: when, how severe, and which channels lie behind each."""

import numpy as np
import pandas as pd

from ...evaluation.alarms.incidents import find_incidents, outcome_of, true_incidents
from ..records import DataRecord, IncidentRecord
from .score_table import ALARM, FILE, MODEL, TIME, ScoreTable
from .signals import channel_names, leading_channels, named_columns, naming, with_member

# Whether an incident has an alarm in a labelled anomaly or just after one.
LABELLED = "labelled"


def describe_incidents(alarmed: ScoreTable, gap: int, data: DataRecord) -> pd.DataFrame:
    """A row for each incident of a table with a column of alarms, the most severe first. Both ends are included."""
    tables = [incidents_of_group(alarmed.group(name), gap, channel_names(data, name)) for name in alarmed.groups]
    incidents = pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)
    return most_severe_first(with_member(incidents, alarmed))


def most_severe_first(incidents: pd.DataFrame) -> pd.DataFrame:
    return incidents.sort_values(["severity", "peak"], ascending=False, kind="stable", ignore_index=True)


def incidents_of_group(group: ScoreTable, gap: int, names: list[str]) -> pd.DataFrame:
    """The incidents of one model in order of time. `names` are those of its channels."""
    test, joins = group.test, group.joins()
    alarms, scores = test[ALARM].to_numpy(bool), test[MODEL].to_numpy(np.float64)
    starts, stops = find_incidents(alarms, gap, joins)
    rows = np.flatnonzero(alarms)
    each = np.split(rows, np.searchsorted(rows, starts))[1:]
    peaks = np.array([own[scores[own].argmax()] for own in each], int)
    heights = _heights(scores, scores if group.validation is None else group.validation[MODEL].to_numpy(np.float64))

    def at(column: str, places: np.ndarray) -> np.ndarray:
        return test[column].to_numpy()[places]

    table = {"entity": at("entity", starts), "start": at("step", starts), "end": at("step", stops - 1)}
    if FILE in test:
        table[FILE] = at(FILE, starts)
    if TIME in test:
        table |= {"start_time": at(TIME, starts), "end_time": at(TIME, stops - 1), "peak_time": at(TIME, peaks)}
    table |= {
        "alarms": np.array(list(map(len, each)), int),
        "peak": at(MODEL, peaks),
        "peak_step": at("step", peaks),
        "severity": np.array([heights[own].sum() for own in each]),
    }
    incidents = pd.DataFrame(table)
    if columns := named_columns(test):
        named = test[columns].to_numpy(float)
        leading = [leading_channels(named[own], heights[own])[: len(columns)] for own in each]
        incidents = naming(incidents, leading, [names] * len(leading))
    if test.label.notna().all():
        incidents[LABELLED] = true_incidents(alarms, test.label, gap, joins)
    return incidents


def count_incidents(alarmed: ScoreTable, gap: int) -> IncidentRecord:
    """The counts over all entities together, those without anomalies too."""
    test, joins = alarmed.test, alarmed.joins()
    record: IncidentRecord = {"gap": gap, "count": len(find_incidents(test[ALARM], gap, joins)[0])}
    if (days := alarmed.days()) is not None:
        record["days"] = days
    if test.label.notna().all():
        found = outcome_of(test[ALARM], test.label, gap, joins)
        record["false"], record["anomalies"] = found.false_incidents, found.anomalies
        record["normal_steps"], record["normal_alarms"] = found.normal_steps, found.normal_alarms
        record["caught"] = len(found.delays)
        record["median_delay"] = float(np.median(found.delays)) if len(found.delays) else None
    return record


def _heights(scores: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """(T,) `scores` on a scale that is 0 at the median of the `usual` ones and 1 at their 0.99 quantile.

    So the severities of different models compare, whatever their threshold rule.
    """
    middle, high = np.quantile(usual, [0.5, 0.99])
    return (scores - middle).clip(0) / (high - middle or usual.max() - middle or 1)
