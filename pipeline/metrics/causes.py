"""Measure whether a run's model names the channels behind each anomaly, beside two orders that need no model."""

import numpy as np
import torch
from torch import Tensor

from ...evaluation import PA, evaluate
from ...evaluation.protocols.causes import PERCENTS, event_hit_rates, hit_rate, ndcg
from ..records import CauseResults, Results
from ..settings.evaluation import VerdictSettings
from .cause_intervals import Segments, lead, mean
from .score_table import DEVIATIONS, ERRORS, MODEL, ScoreTable

RANDOM_ORDER, DEVIATION = "random_order", "standardised_deviation"
BySegment = dict[str, Segments]


def add_causes(results: Results, scores: ScoreTable, settings: VerdictSettings) -> None:
    """Add the metrics `causes/...` to `results`: means over the groups that have labelled causes."""
    groups = {name: found for name in scores.groups if (found := _of_group(scores.group(name)))}
    if not groups:
        return
    for name, orders in groups.items():
        results["entities"][name] |= {key: mean([segments]) for key, segments in orders[MODEL].items()}
    keys, baselines = list(orders[MODEL]), [name for name in orders if name != MODEL]
    pooled = {order: {key: [each[order][key] for each in groups.values()] for key in keys} for order in orders}
    own = pooled[MODEL]
    results["metrics"] |= {key: mean(own[key]) for key in keys}
    causes: CauseResults = {
        "segments": sum(len(steps) for _, steps in own[keys[0]]),
        "baselines": {name: {key: mean(pooled[name][key]) for key in keys} for name in baselines},
        "differences": {
            name: {key: lead(own[key], pooled[name][key], settings.draws, settings.seed) for key in keys}
            for name in baselines
        },
    }
    results["causes"] = causes


def _of_group(group: ScoreTable) -> dict[str, BySegment]:
    """The metrics of the model's order of the channels, and of each baseline's."""
    if group.causes is None or group.causes.empty:
        return {}
    test, rows = group.test, group.causes
    true = torch.tensor(np.stack(rows.causes))
    segment = torch.tensor((rows.entity.ne(rows.entity.shift()) | rows.segment.diff().ne(0)).cumsum().to_numpy() - 1)
    # IPS counts the steps that are detected at the best threshold under PA, as its authors do.
    threshold = evaluate(test[MODEL], test.label, [PA()], joins=group.joins())["pa/threshold"]
    detected = torch.tensor(rows.merge(test[["entity", "step", MODEL]])[MODEL].to_numpy(np.float64) > threshold)
    columns = {MODEL: ERRORS, DEVIATION: DEVIATIONS}
    errors = {name: torch.tensor(np.stack(rows[column])) for name, column in columns.items() if column in rows}
    errors[RANDOM_ORDER] = torch.zeros(true.shape)
    return {name: _figures(each, true, segment, detected) for name, each in errors.items()}


def _figures(errors: Tensor, true: Tensor, segment: Tensor, detected: Tensor) -> BySegment:
    steps, metrics = np.bincount(segment), {}
    for name, measure in (("hit_rate", hit_rate), ("ndcg", ndcg)):
        for percent in PERCENTS:
            metrics[f"causes/{name}_{percent}"] = np.bincount(segment, measure(errors, true, percent)), steps
    found = segment[detected]
    for percent in PERCENTS:
        rates, counts = event_hit_rates(errors[detected], true[detected], found, percent)
        sums, weights = (np.bincount(found.unique(), each, len(steps)) for each in (rates * counts, counts))
        metrics[f"causes/ips_{percent}"] = sums, weights
    return metrics
