"""Draws of PATE, UCR accuracy, the corrected event-wise F-score and balanced point adjustment."""

import torch
from torch import Tensor

from ...core.protocol import Curve, FScoreProtocol
from ...core.ranking import Levels
from ...protocols.balanced_pa import BalancedPA
from ...protocols.corrected_event import CorrectedEventF, corrected_precision
from ...protocols.pate import PATE, rising_area, spared_misses
from ...protocols.ucr_accuracy import UCRAccuracy, peak_keys
from .counts import Counts, anchored
from .weighted_ranges import best_of, drawn_from_turns, in_turns, levels_to_try


def corrected_event(protocol: CorrectedEventF, counts: Counts) -> Curve:
    blocks = counts.blocks
    totals = (drawn_from_turns(counts, total) for total in protocol.counts(_turns(protocol, counts)))
    segments = counts.drawn(blocks.sum(blocks.of_segment, torch.ones_like(blocks.of_segment)))[:, None]
    normal = counts.drawn(blocks.steps - blocks.anomalous)[:, None].clamp(min=1)
    found, false_runs, false_alarms = totals
    precision = corrected_precision(found, false_runs, false_alarms / normal)
    return best_of(protocol, counts, _f_score(protocol, precision, found / segments))


def balanced_pa(protocol: BalancedPA, counts: Counts) -> Curve:
    found, flagged = (drawn_from_turns(counts, total) for total in protocol.counts(_turns(protocol, counts)))
    return best_of(protocol, counts, _f_score(protocol, found / flagged.clamp(min=1), found / _anomalous(counts)))


def pate(protocol: PATE, counts: Counts) -> Curve:
    pairs = _pate_curves(protocol, counts)
    best = best_of(protocol, counts, torch.stack([_f_score(protocol, *pair) for pair in pairs]).mean(0))
    if counts.fixed:
        pairs = _pate_curves(protocol, Counts(counts.series, counts.blocks, counts.weights, fixed=False))
    area = torch.stack([rising_area(*pair) for pair in pairs]).mean(0)
    return best | {"pr": anchored(area, counts.series.measure([protocol])[f"{protocol.prefix}/pr"])}


def ucr_accuracy(protocol: UCRAccuracy, counts: Counts) -> Curve:
    """A recording's peak is the highest among those of its blocks that were drawn."""
    truth, blocks, weights = counts.truth, counts.blocks, counts.weights
    starts, recordings = blocks.apart.bounds[:-1], len(truth.edges) - 1
    block, recording = blocks.of_step[starts], torch.searchsorted(truth.bounds, starts, right=True) - 1
    never = counts.levels.size * truth.steps
    keys = torch.where(weights[:, block] > 0, peak_keys(counts.levels.level, blocks.apart.bounds), never)
    peaks = keys.new_full((len(keys), recordings), never).scatter_reduce_(1, recording.expand_as(keys), keys, "amin")
    # A recording counts by the share of its segments that was drawn.
    copies = weights[:, blocks.of_segment] / torch.bincount(truth.recording)[truth.recording]
    correct = protocol.is_near(truth, peaks % truth.steps)[:, truth.recording]
    return {"accuracy": (copies * correct).sum(1) / copies.sum(1)}


def _pate_curves(protocol: PATE, counts: Counts) -> list[tuple[Tensor, Tensor]]:
    """For each pair of buffers, precision and recall (1 + D, K). Without an alarm, they are the curve's start."""
    turns = _turns(protocol, counts)
    misses = _anomalous(counts) - drawn_from_turns(counts, spared_misses(turns.hits))
    alarms = drawn_from_turns(counts, turns.alarms)
    founds = (drawn_from_turns(counts, total).clamp_(min=0) for total in protocol.true_positives(turns))
    # The count is at least 1 if there is an alarm, and else a rounding error.
    return [(torch.where(alarms > 0.5, found / alarms, 1), found / (found + misses)) for found in founds]


def _turns(protocol: FScoreProtocol, counts: Counts) -> Levels:
    return in_turns(counts, levels_to_try(protocol, counts), counts.blocks.apart, counts.blocks.of_step)


def _anomalous(counts: Counts) -> Tensor:
    return counts.drawn(counts.blocks.anomalous)[:, None]


def _f_score(protocol: FScoreProtocol, precision: Tensor, recall: Tensor) -> Tensor:
    return protocol.with_f_score(precision.flatten(), recall.flatten())[next(iter(protocol.headlines))].view_as(recall)
