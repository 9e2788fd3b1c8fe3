"""Scores and labels in, numbers out."""

import math
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

from .auc import AUC
from .inputs import EvaluationError, as_labels, as_scores, require
from .pa import PA
from .padf import PAdf
from .pak import PAK, PAKArea
from .pointwise import PointWise
from .protocol import AlarmProtocol, Protocol
from .ranking import Ranking
from .truth import Truth

DEFAULT_PROTOCOLS = (PointWise(), PA(), PAK(20), PAKArea(), PAdf(0.9), AUC())


def evaluate(
    scores: Any,
    labels: Any,
    protocols: Iterable[Protocol] | None = None,
    threshold: float | None = None,
    *,
    joins: Sequence[int] = (),
) -> dict[str, float]:
    """Hold `scores` (T,) against 0/1 `labels` (T,), on the device of the scores.

    An alarm is `score > threshold`. Without a threshold each protocol gets its exact best one, which is chosen on
    the labels and so cannot be deployed. `joins` are the steps at which a new recording starts.
    Returns floats keyed `<protocol>/<quantity>`.

    >>> evaluate([0, 0, 9, 0, 0], [0, 1, 1, 1, 0], [PAdf(decay=0.5)], threshold=5)["padf_0.5/recall"]
    0.5
    """
    chosen = checked_protocols(protocols)
    vector = as_scores(scores)
    truth = Truth(as_labels(labels, vector), joins)
    ranking = cache(lambda: Ranking.of(vector, truth))
    alarms = None if threshold is None else Ranking.at(vector, truth, checked_threshold(threshold))
    results: dict[str, float] = {}
    for protocol in chosen:
        if threshold is not None and alarms is not None and isinstance(protocol, AlarmProtocol):
            quantities = protocol.measure_alarms(alarms) | {"threshold": float(threshold)}
        else:
            quantities = protocol.measure(ranking())
        results |= {f"{protocol.prefix}/{quantity}": value for quantity, value in quantities.items()}
    return results


def checked_protocols(protocols: Iterable[Protocol] | None) -> list[Protocol]:
    """The protocols to run, each once and each with keys of its own."""
    if protocols is None:
        return list(DEFAULT_PROTOCOLS)
    by_prefix: dict[str, Protocol] = {}
    for protocol in protocols if isinstance(protocols, Iterable) and not isinstance(protocols, str) else [protocols]:
        require(isinstance(protocol, Protocol), f"{protocol!r} is not a protocol. Pass objects such as [PA(), PAdf()].")
        other = by_prefix.setdefault(protocol.prefix, protocol)
        require(
            other == protocol,
            f"{other} and {protocol} would both report as '{protocol.prefix}'. Give one of them another `name`.",
        )
    return list(by_prefix.values())


def checked_threshold(threshold: Any) -> float:
    """`threshold` as a float."""
    try:
        value = float(threshold)
    except (TypeError, ValueError):
        raise EvaluationError(f"the threshold must be one number, not {threshold!r}.") from None
    require(not math.isnan(value), "the threshold is NaN. Pass a number, or None for the best one.")
    return value
