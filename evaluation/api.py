"""The functions that measure scores against labels: `evaluate`, `curves` and `segment_table`."""

import logging
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from .core.inputs import are_too_close_for_floats, as_threshold, require
from .core.pairing import Pairing
from .core.protocol import CreditProtocol
from .core.scored_series import ScoredSeries, scored_series
from .core.segments import Segments
from .protocols.padf import PAdf
from .protocols.sets import Protocols, checked_protocols
from .verdict.chance import Chance, against_chance

log = logging.getLogger(__name__)

# The name under which it was released.
make_trial = scored_series


def evaluate(
    scores: Any,
    labels: Any,
    protocols: Protocols = None,
    threshold: float | None = None,
    *,
    joins: Sequence[int] = (),
    chance: Chance | bool | None = None,
) -> dict[str, float]:
    """Measure `scores` (T,) against 0/1 `labels` (T,), on the device of the scores.

    An alarm is `score > threshold`. Without a threshold each protocol gets its exact best one, which is chosen on
    the labels and so cannot be deployed. `joins` are the steps at which a new recording starts, or a flag for each
    step. Chance levels come with the default protocols; for protocols that you list, `chance=True` adds them to all.
    Series are paired by their index, and shuffled times are sorted.
    Returns floats keyed `<protocol>/<quantity>`.

    Scores may be integers or floats of any width, but not NaN or infinite. Only their order matters, except to `PATE`,
    and tied ones become alarms together. Where int64 scores lie too close together for float64, thresholds are taken
    and reported as exact integers. Wider ones that close are refused.

    Values are paired by position if they have no index, or the index 0, 1, 2, ... beside another kind. So are Series
    whose indexes have nothing in common, with a warning.

    >>> evaluate([0, 0, 9, 0, 0], [0, 1, 1, 1, 0], [PAdf(decay=0.5)], threshold=5)["padf_0.5/recall"]
    0.5
    """
    return evaluate_stack([scores], labels, protocols, threshold, joins=joins, chance=chance)[0]


def evaluate_stack(
    scores: Any,
    labels: Any,
    protocols: Protocols = None,
    threshold: float | None = None,
    *,
    joins: Sequence[int] = (),
    chance: Chance | bool | None = None,
) -> list[dict[str, float]]:
    """`evaluate` for each of N score vectors, given as (N, T) or as a list, against one label vector (T,)."""
    chosen, level = checked_protocols(protocols), as_threshold(threshold)
    require(getattr(scores, "ndim", 2) == 2, "a stack of scores has the shape (vectors, steps). For one, use evaluate.")
    require(not hasattr(scores, "columns"), "pass a DataFrame's score columns as rows: frame.to_numpy().T.")
    chance = _checked_chance(chance, protocols)
    tested = chance.among(chosen) if chance else []
    results, truth, pairing = [], None, None
    for row in scores:
        pairing = pairing or Pairing.of(row, labels)
        vector = pairing.scores(row)
        if truth is None or (truth.steps, truth.device) != (len(vector), vector.device):
            truth = Segments(pairing.labels(labels, vector), pairing.joins(joins, len(vector)))
        distinct = None
        if level is None and are_too_close_for_floats(vector):
            distinct, vector = vector.unique(return_inverse=True)
        series = ScoredSeries(vector, truth, level)
        observed = series.measure(chosen)
        observed |= {} if distinct is None else _whole_thresholds(observed, distinct.tolist())
        results.append(observed | against_chance(observed, chance.draw(series, tested) if chance else {}, tested))
    return results


def curves(scores: Any, labels: Any, protocols: Protocols = None, *, joins: Sequence[int] = ()) -> dict[str, Tensor]:
    """Whole curves as float64 tensors on the device of the scores, keyed `<protocol>/<quantity>`.

    Most run over every distinct threshold, falling, which `<protocol>/threshold` lists.

    >>> curves([1, 2, 3], [1, 0, 1], [PAdf()])["padf_0.9/recall"].tolist()
    [0.5, 0.5, 1.0]
    """
    chosen, series = checked_protocols(protocols), scored_series(scores, labels, None, joins)
    if are_too_close_for_floats(series.scores):
        log.warning("The scores are too large for float64, so the curves' thresholds are rounded. Subtract the lowest.")
    return {f"{p.prefix}/{quantity}": values for p in chosen for quantity, values in p.curves(series.ranking).items()}


def segment_table(
    scores: Any,
    labels: Any,
    protocol: CreditProtocol | None = None,
    threshold: float | None = None,
    *,
    joins: Sequence[int] = (),
) -> dict[str, list[Any]]:
    """Columns with a row for each segment: `start`, `length`, `first_alarm` and `delay` (None if missed), and `credit`.

    `credit` is the true positives that `protocol` gives: point-wise, PA, PA%K or, by default, PAdf(0.9). Without a
    threshold, that protocol's best is used.

    >>> segment_table([0, 0, 9, 0, 0], [0, 1, 1, 0, 1], PAdf(0.5), threshold=5)
    {'start': [1, 4], 'length': [2, 1], 'first_alarm': [2, None], 'delay': [1, None], 'credit': [1.0, 0.0]}
    """
    protocol = protocol or PAdf()
    require(isinstance(protocol, CreditProtocol), f"only PointWise, PA, PAK and PAdf credit segments, not {protocol}.")
    series = scored_series(scores, labels, threshold, joins)
    hits, level = (
        (series.ranking.hits, protocol.best(series.ranking)[0]) if threshold is None else (series.alarms.hits, 0)
    )
    truth, delays, (earns_from, weight) = series.truth, hits.delays(level), protocol.gains(hits)
    found = (hits.detected <= level).tolist()

    def if_found(values: Tensor) -> list[int | None]:
        return [value if is_found else None for value, is_found in zip(values.tolist(), found, strict=True)]

    return {
        "start": truth.starts.tolist(),
        "length": truth.lengths.tolist(),
        "first_alarm": if_found(truth.starts + delays),
        "delay": if_found(delays),
        "credit": truth.per_segment(
            (earns_from <= level).to(torch.float64) * (1 if weight is None else weight)
        ).tolist(),
    }


def _whole_thresholds(measured: dict[str, float], distinct: list[int]) -> dict[str, float]:
    """The thresholds that were `measured` on ranks, as the `distinct` scores of those ranks, which no float holds."""
    ranks = {key: rank for key, rank in measured.items() if key.endswith("/threshold")}
    return {key: distinct[int(rank)] if rank >= 0 else distinct[0] - 1 for key, rank in ranks.items()}


def _checked_chance(chance: Chance | bool | None, protocols: Protocols) -> Chance | None:
    if chance is None:
        return Chance() if protocols is None or isinstance(protocols, str) else None
    require(isinstance(chance, Chance | bool), f"chance must be True, False or a Chance, not {chance!r}.")
    return Chance(protocols="all") if chance is True else chance or None
