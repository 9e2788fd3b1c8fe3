"""Measure the flaws of a benchmark that Wu and Keogh (TKDE 2021) describe."""

import numpy as np
import torch

from ...evaluation import ThresholdRule
from ...evaluation.core.segments import Segments
from ..records import Audit, SimpleAlarms
from .deploying import alarms_of
from .score_table import ScoreTable

# The first of these that a run has stands for "a simple baseline". The choice never depends on the labels.
SIMPLE_BASELINES = ("standard_norm", "pca_error", "input_norm")


def audit_labels(scores: ScoreTable, rule: ThresholdRule) -> Audit:
    """How dense, how uneven, how late and how easy the labelled anomalies are, over all groups together."""
    segments = Segments(torch.tensor(scores.test.label.to_numpy(bool)), scores.joins())
    recording = segments.recording[segments.segment]
    first, stop = segments.bounds[recording], segments.bounds[recording + 1]
    places = (segments.positions - first + 0.5) / (stop - first)
    return {
        "anomalous_share": segments.anomalous / segments.steps,
        "longest_segment_share": int(segments.lengths.max()) / segments.anomalous,
        "mean_position": float(places.double().mean()),
        "second_half_share": float((places > 0.5).double().mean()),
        "simple_baseline": _simple_alarms(scores, segments, rule),
    }


def _simple_alarms(scores: ScoreTable, segments: Segments, rule: ThresholdRule) -> SimpleAlarms | None:
    name = next((name for name in SIMPLE_BASELINES if name in scores.baselines), None)
    if name is None or scores.validation is None:
        return None
    column, alarms = scores.baselines[name][0], np.zeros(segments.steps, bool)
    for group, entities in scores.groups.items():
        alarms[scores.test.entity.isin(entities).to_numpy()] = alarms_of(rule, scores.group(group), column)
    found = segments.per_segment(torch.from_numpy(alarms)[segments.positions].long()) > 0
    normal = alarms[~segments.labels.numpy()]
    return {
        "name": name,
        "segments_found": float(found.double().mean()),
        "false_alarm_rate": float(normal.sum() / max(len(normal), 1)),
    }
