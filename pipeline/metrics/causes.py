"""Measure whether a run's model names the channels behind each anomaly, beside two orders that need no model."""

import numpy as np
import torch
from torch import Tensor

from ...evaluation import PA, evaluate
from ...evaluation.causes import PERCENTS, event_hit_rates, hit_rate, ndcg
from ...evaluation.verdict.resampler import MIN_UNITS
from ..records import CauseResults, Estimate, Results
from ..settings.evaluation import VerdictSettings
from .score_table import DEVIATIONS, ERRORS, MODEL, ScoreTable

RANDOM_ORDER, DEVIATION = "random_order", "standardised_deviation"
# By quantity, its sum (S,) over each segment's steps, and the number (S,) of those steps.
BySegment = dict[str, tuple[np.ndarray, np.ndarray]]


def add_causes(results: Results, scores: ScoreTable, settings: VerdictSettings) -> None:
    """Add the figures `causes/...` to `results`: means over the groups that have labelled causes."""
    groups = {name: found for name in scores.groups if (found := _of_group(scores.group(name)))}
    if not groups:
        return
    for name, orders in groups.items():
        results["entities"][name] |= {key: _defined(_mean([orders[MODEL]], key)) for key in orders[MODEL]}
    keys, rivals = list(orders[MODEL]), [name for name in orders if name != MODEL]
    by_order = {order: [each[order] for each in groups.values()] for order in orders}
    results["metrics"] |= {key: _defined(_mean(by_order[MODEL], key)) for key in keys}
    sizes = [len(each[keys[0]][0]) for each in by_order[MODEL]]
    copies = _draws(sizes, settings)

    def lead_over(rival: str, key: str) -> Estimate:
        own, other = (_mean(by_order[order], key, copies) for order in (MODEL, rival))
        drawn = (gaps := own[1:] - other[1:])[~np.isnan(gaps)]
        low, high = np.quantile(drawn, [0.025, 0.975]).tolist() if len(drawn) else (None, None)
        return {"value": _defined(own - other), "low": low, "high": high}

    causes: CauseResults = {
        "segments": sum(sizes),
        "baselines": {name: {key: _defined(_mean(by_order[name], key)) for key in keys} for name in rivals},
        "differences": {name: {key: lead_over(name, key) for key in keys} for name in rivals},
    }
    results["causes"] = causes


def _of_group(group: ScoreTable) -> dict[str, BySegment]:
    """The figures of the model's order of the channels, and of each rival's."""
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
    steps, figures = np.bincount(segment), {}
    for name, measure in (("hit_rate", hit_rate), ("ndcg", ndcg)):
        for percent in PERCENTS:
            figures[f"causes/{name}_{percent}"] = np.bincount(segment, measure(errors, true, percent)), steps
    found = segment[detected]
    for percent in PERCENTS:
        rates, counts = event_hit_rates(errors[detected], true[detected], found, percent)
        sums, weights = (np.bincount(found.unique(), each, len(steps)) for each in (rates * counts, counts))
        figures[f"causes/ips_{percent}"] = sums, weights
    return figures


def _draws(sizes: list[int], settings: VerdictSettings) -> list[np.ndarray]:
    """For each group, how often each draw (1 + D, S) holds each of its segments. The first row is the data as it is."""
    random, draws = np.random.default_rng(settings.seed), settings.draws if sum(sizes) >= MIN_UNITS else 0
    copies = np.vstack([np.ones(sum(sizes)), random.multinomial(sum(sizes), [1 / sum(sizes)] * sum(sizes), draws)])
    return np.split(copies, np.cumsum(sizes)[:-1], axis=1)


def _mean(groups: list[BySegment], key: str, copies: list[np.ndarray] | None = None) -> np.ndarray:
    """(1 + D,) the mean over the groups. In a draw, a group counts by the share of its segments that was drawn."""
    total, weight = np.zeros(1), np.zeros(1)
    for number, group in enumerate(groups):
        sums, steps = group[key]
        drawn = np.ones((1, len(sums))) if copies is None else copies[number]
        share = drawn.mean(1) * (drawn @ steps > 0)
        total, weight = total + share * (drawn @ sums) / (drawn @ steps).clip(1), weight + share
    return np.where(weight > 0, total / weight.clip(1e-300), np.nan)


def _defined(values: np.ndarray) -> float | None:
    return None if np.isnan(values[0]) else float(values[0])
