"""A protocol's headline quantities in each draw: from counts by block where that is known to work, else literally."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor

from ...core.inputs import EvaluationError
from ...core.protocol import AlarmProtocol, Curve, Protocol
from ...core.scored_series import ScoredSeries
from ...core.segments import Segments
from ...core.sums import spread
from ...protocols.affiliation import Affiliation
from ...protocols.auc import AUC
from ...protocols.balanced_pa import BalancedPA
from ...protocols.corrected_event import CorrectedEventF
from ...protocols.delay import Delay
from ...protocols.etapr import ETaPR
from ...protocols.event_f1 import EventF1
from ...protocols.nab import NAB
from ...protocols.normalised_affiliation import NormalisedAffiliation
from ...protocols.pa import PA
from ...protocols.padf import PAdf
from ...protocols.padf_area import PAdfArea, PAdfVolume
from ...protocols.pak import PAK
from ...protocols.pak_area import PAKArea
from ...protocols.pate import PATE
from ...protocols.pointwise import PointWise
from ...protocols.range_based import RangeBased
from ...protocols.tapr import TaPR
from ...protocols.timesead import TimeSeAD
from ...protocols.ucr_accuracy import UCRAccuracy
from ...protocols.vus import VUS, RangeAUC
from . import weighted_hits, weighted_ranges, weighted_recent, weighted_volume
from .blocks import Blocks
from .counts import Counts, anchored

# By exact type, since a subclass may have changed anything.
WEIGHTED: dict[type, Callable[[Any, Counts], Curve]] = {
    **dict.fromkeys((PointWise, PA, PAK, PAdf), weighted_hits.credit),
    PAKArea: weighted_hits.pak_area,
    PAdfArea: weighted_hits.padf_area,
    PAdfVolume: weighted_hits.padf_volume,
    AUC: weighted_hits.auc,
    **dict.fromkeys((RangeAUC, VUS), weighted_volume.volume),
    **dict.fromkeys((RangeBased, TaPR, ETaPR, Affiliation, EventF1, NAB), weighted_ranges.best_of_curve),
    **dict.fromkeys((TimeSeAD, NormalisedAffiliation), weighted_ranges.best_of_curve),
    Delay: weighted_ranges.delay,
    PATE: weighted_recent.pate,
    UCRAccuracy: weighted_recent.ucr_accuracy,
    CorrectedEventF: weighted_recent.corrected_event,
    BalancedPA: weighted_recent.balanced_pa,
}
# Each literal draw costs a whole evaluation. So many still leave five beyond each end of a 95% interval.
MAX_LITERAL_DRAWS = 199


def drawn_metrics(series: ScoredSeries, protocols: list[Protocol], blocks: Blocks, weights: Tensor) -> Curve:
    """Each headline quantity (1 + D,) under its key: as observed, and then for the other rows of `weights` (1 + D, B).

    A protocol that is evaluated literally may get only the first of the draws.
    """
    counts = {fixed: Counts(series, blocks, weights, fixed) for fixed in (False, True)}
    metrics: Curve = {}
    for protocol in filter(is_weighted, protocols):
        fixed = series.threshold is not None and isinstance(protocol, AlarmProtocol)
        drawn = WEIGHTED[type(protocol)](protocol, counts[fixed])
        metrics |= {f"{protocol.prefix}/{quantity}": values for quantity, values in drawn.items()}
    if others := [protocol for protocol in protocols if not is_weighted(protocol)]:
        metrics |= literal_metrics(series, others, blocks, weights[: 1 + MAX_LITERAL_DRAWS])
    return metrics


def literal_metrics(series: ScoredSeries, protocols: list[Protocol], blocks: Blocks, weights: Tensor) -> Curve:
    """`drawn_metrics` by laying each draw's blocks end to end, each as a recording, and evaluating that."""
    exact, results = series.measure(protocols), []
    edges = np.array(blocks.apart.edges)
    block = np.searchsorted(blocks.cuts, edges[:-1], side="right") - 1
    for copies in weights.long().cpu().numpy():
        parts = np.repeat(np.arange(len(block)), copies[block])
        lengths = np.diff(edges)[parts]
        part, offset = spread(torch.as_tensor(lengths, device=weights.device))
        steps = torch.as_tensor(edges[parts], device=weights.device)[part] + offset
        try:
            truth = Segments(series.truth.labels[steps], lengths.cumsum().tolist())
            results.append(ScoredSeries(series.scores[steps], truth, series.threshold).measure(protocols))
        except EvaluationError:  # Such as a draw without an anomaly or a normal step.
            results.append({})
    keys = [f"{protocol.prefix}/{quantity}" for protocol in protocols for quantity in protocol.headlines]
    return {
        key: anchored(weights.new_tensor([each.get(key, math.nan) for each in results]), exact[key]) for key in keys
    }


def is_weighted(protocol: Protocol) -> bool:
    if isinstance(protocol, Delay) and type(protocol) is Delay:
        return WEIGHTED.get(type(protocol.at)) in (weighted_hits.credit, weighted_ranges.best_of_curve)
    return type(protocol) in WEIGHTED
