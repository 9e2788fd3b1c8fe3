"""Draws of the protocols that average over segments, runs of alarms or zones.

Their sums by block come from one ordinary sweep in which the blocks take turns: all thresholds of the first block, then
all of the second, and so on. What a sum gains during a block's turn is that block's part.
"""

import torch
from torch import Tensor

from ...core.protocol import CreditProtocol, Curve, CurveProtocol, FScoreProtocol, Protocol, first_best
from ...core.ranking import Levels
from ...core.segments import Segments
from ...core.sums import from_zero, running_total
from ...protocols.affiliation import Affiliation, Zones, zone_borders
from ...protocols.delay import Delay
from ...protocols.etapr import ETaPR
from ...protocols.event_f1 import EventF1
from ...protocols.nab import NAB, PROFILES
from ...protocols.normalised_affiliation import NormalisedAffiliation
from ...protocols.range_based import RangeBased
from ...protocols.timesead import TimeSeAD
from . import counts as counting
from .counts import Counts, anchored
from .weighted_hits import credit_curve


def best_of_curve(protocol: CurveProtocol, counts: Counts) -> Curve:
    return best_of(protocol, counts, goal_curve(protocol, counts)[0])


def best_of(protocol: Protocol, counts: Counts, curve: Tensor) -> Curve:
    """The first headline quantity at each draw's best threshold, from its `curve` (1 + D, K)."""
    goal = next(iter(protocol.headlines))
    return {goal: anchored(curve.amax(1), counts.series.measure([protocol])[f"{protocol.prefix}/{goal}"])}


def goal_curve(protocol: CurveProtocol, counts: Counts) -> tuple[Tensor, Tensor]:
    """The quantity (1 + D, K) that the best threshold maximises, and its rising levels (K,); -1 is no alarm."""
    if isinstance(protocol, CreditProtocol):
        return credit_curve(protocol, counts)
    levels = levels_to_try(protocol, counts)
    if isinstance(protocol, NAB):
        score = _nab_score(protocol, counts, levels)
        return (score, levels) if counts.fixed else (from_zero(score), from_zero(levels + 1) - 1)
    assert isinstance(protocol, FScoreProtocol)
    return _f_score(protocol, counts, levels), levels


def delay(protocol: Delay, counts: Counts) -> Curve:
    truth, hits = counts.truth, counts.levels.hits
    if counts.fixed:
        levels, best = counts.candidates[0], truth.starts.new_zeros(len(counts.weights))
    else:
        goal, levels = goal_curve(protocol.at, counts)
        best = first_best(goal)[:, 0]
    # Within a segment `so_far` falls, so these keys rise over all anomalous steps.
    keys, offsets = truth.segment * (hits.size + 2) - hits.so_far, truth.segment[truth.first] * (hits.size + 2)
    delays = (torch.searchsorted(keys, offsets - levels[:, None]) - truth.first)[best]
    copies = counts.weights[:, counts.blocks.of_segment]
    found = copies * (delays < truth.lengths)
    delays, order = delays.sort(1)
    so_many = found.gather(1, order).cumsum(1)
    total = so_many[:, -1:]
    middle = torch.searchsorted(so_many, torch.cat([(total + 1) // 2, total // 2 + 1], 1))
    median = delays.gather(1, middle.clamp(max=delays.shape[1] - 1)).double().mean(1)
    false_alarms = counts.drawn(counts.false_alarms(levels)).gather(1, best[:, None])[:, 0]
    values = {
        "mean": (delays * found.gather(1, order)).sum(1) / total[:, 0],
        "median": median.masked_fill(total[:, 0] == 0, torch.nan),
        "missed": copies.sum(1) - total[:, 0],
        "false_alarms_per_1000": 1000 * false_alarms / counts.drawn(counts.blocks.steps),
    }
    exact = counts.series.measure([protocol])
    return {quantity: anchored(drawn, exact[f"{protocol.prefix}/{quantity}"]) for quantity, drawn in values.items()}


def levels_to_try(protocol: CurveProtocol, counts: Counts) -> Tensor:
    """(K,) the rising levels to try: spread over the anomalous steps, over the segments' peaks and over all ranks."""
    every, most = counts.levels, counting.THRESHOLDS
    if every.size <= 2 * most:
        return torch.arange(every.size, device=counts.truth.device)
    ranks = counts.truth.steps ** torch.linspace(0, 1, most // 2, dtype=torch.float64, device=counts.truth.device)
    peaks = every.hits.detected.sort().values[:: 1 + len(counts.truth.starts) // most]
    best = peaks.new_tensor([max(protocol.best(counts.series.ranking)[0], 0)])
    spread = counts.spread_over(every.hits.level, every.size)
    return torch.cat([spread, peaks, best, torch.searchsorted(every.alarms, ranks.round().long())]).unique()


def in_turns(counts: Counts, levels: Tensor, truth: Segments, block: Tensor) -> Levels:
    """B * (K + 1) levels: for each `block` (T,) its `levels` (K,), and one more for the rest of its steps."""
    level = torch.searchsorted(levels, counts.levels.level).add_(block, alpha=len(levels) + 1)
    return Levels(truth, level, running_total(level, counts.blocks.size * (len(levels) + 1)))


def drawn_from_turns(counts: Counts, total: Tensor) -> Tensor:
    """(1 + D, K) from a `total` (B * (K + 1),) over the turns."""
    turns = total.double().view(counts.blocks.size, -1)
    return counts.drawn(turns[:, :-1] - from_zero(turns[:-1, -1])[:, None])


def _f_score(protocol: FScoreProtocol, counts: Counts, levels: Tensor) -> Tensor:
    blocks, truth, block = counts.blocks, counts.blocks.apart, counts.blocks.of_step
    if isinstance(protocol, Affiliation):
        # A zone goes whole with its segment's block, so the blocks are cut at the zones' borders instead.
        borders = zone_borders(counts.truth).long()
        truth = Segments(truth.labels, [*counts.truth.edges, *borders[blocks.of_segment.diff() > 0].tolist()])
        block = blocks.of_segment[running_total(borders, truth.steps)]
    turns, split = in_turns(counts, levels, truth, block), getattr(protocol, "split", "none")
    if isinstance(protocol, Affiliation):
        first = torch.cat([_first_alarms(zones, turns) for zones in Zones.in_blocks(truth)])
        predicted = running_total(first, turns.size)
    elif isinstance(protocol, ETaPR):
        predicted = turns.runs.total(turns.runs.lengths.double().sqrt())
    else:
        predicted = turns.alarms if isinstance(protocol, EventF1 | TimeSeAD) or split != "none" else turns.runs.count
    by_step = isinstance(protocol, RangeBased) and split == "both"
    real = blocks.anomalous if by_step else blocks.sum(blocks.of_segment, torch.ones_like(truth.starts))

    curve = Affiliation().sweep(turns) if isinstance(protocol, Affiliation) else protocol.sweep(turns)
    divisor = drawn_from_turns(counts, predicted)
    # The divisor is at least 1 if there is an alarm, and else a rounding error.
    precision = (
        (drawn_from_turns(counts, curve["precision"] * predicted) / divisor)
        .masked_fill_(divisor < 0.5, 0)
        .clamp_(min=0)
    )
    recall = (drawn_from_turns(counts, curve["recall"] * real.sum()) / counts.drawn(real)[:, None]).clamp_(min=0)
    if isinstance(protocol, NormalisedAffiliation):
        corrected = protocol.corrected(precision.flatten(), recall.flatten(), divisor.flatten() >= 0.5)
        f_score = corrected[next(iter(protocol.headlines))].view_as(recall)
        # No alarm at all gives 0.
        return f_score if counts.fixed else f_score.clamp_(min=0)
    squared = protocol.beta**2
    return ((1 + squared) * precision * recall / (squared * precision + recall)).nan_to_num_(0.0)


def _first_alarms(zones: Zones, levels: Levels) -> Tensor:
    """(S,) the level from which each zone holds an alarm."""
    never = zones.zone.new_full((len(zones.start),), levels.size)
    return never.scatter_reduce_(0, zones.zone, levels.level[zones.step], "amin")


def _nab_score(protocol: NAB, counts: Counts, levels: Tensor) -> Tensor:
    truth, blocks, miss_cost = counts.truth, counts.blocks, PROFILES[protocol.profile][1]
    windows = blocks.sum(blocks.of_segment, truth.ends > protocol.probation_of(truth)[1])
    gain = protocol.sweep(in_turns(counts, levels, truth, blocks.of_step))["raw"] + windows.sum() * miss_cost
    return 100 * drawn_from_turns(counts, gain) / (counts.drawn(windows).clamp(min=1)[:, None] * (1 + miss_cost))
