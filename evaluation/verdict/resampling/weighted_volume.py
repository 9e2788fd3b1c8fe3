"""Draws and shifts of range-AUC and VUS, on a coarser grid of buffer lengths and thresholds."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from ...core.protocol import Curve
from ...core.ranking import Ranking
from ...protocols.buffers import SoftCounts, buffers_of
from ...protocols.vus import RangeAUC
from ..batched import Sources
from .counts import Counts, anchored

# VUS has 101 buffer lengths and 250 thresholds by default, and this grid a hundredth as many points. The areas change
# smoothly along both, and tests/evaluation/test_draws.py holds the error far below the spread of the draws.
WIDTHS = 4
THRESHOLDS = 64
# Stands in for "every threshold" in shifts: four times VUS's default, so that it is the grid above that limits.
EVEN_RANKS = 1000


def volume(protocol: RangeAUC, counts: Counts) -> Curve:
    ranking, blocks = counts.series.ranking, counts.blocks
    exact, levels = protocol.areas(ranking), _coarse_levels(protocol, ranking)
    buffers = buffers_of(ranking.truth, protocol.window // 2)
    columns = buffers.nearest_alarms(lambda steps: torch.searchsorted(levels, ranking.level[steps])[None])
    merge, widths = protocol.formula != "paper", _coarse_widths(protocol)
    by_block = buffers.count(columns, len(levels), widths, merge, (blocks.of_step, blocks.size))
    alarms = by_block.true_alarms + counts.false_alarms(levels)[:, None]
    sizes = (counts.drawn(size[:, None, None]) for size in (blocks.anomalous, blocks.steps))
    surface = protocol.surface(SoftCounts(*map(counts.drawn, by_block)), counts.drawn(alarms), *sizes)
    roc, pr = anchored(protocol.mean_over_widths(protocol.areas_by_width(surface)), exact[:, None])
    return {"roc": roc, "pr": pr}


def shifted_volume(protocol: RangeAUC, ranking: Ranking) -> Callable[[Sources], Curve]:
    """A function that measures G shifts at once."""
    # The grid must not depend on where the labels lie, or it would favour the unshifted scores.
    levels = _coarse_levels(replace(protocol, thresholds=protocol.thresholds or EVEN_RANKS), ranking)
    truth, column = ranking.truth, torch.searchsorted(levels, ranking.level)
    buffers = buffers_of(truth, protocol.window // 2)

    def measure(sources: Sources) -> Curve:
        columns = buffers.nearest_alarms(lambda steps: column.take(sources(steps)))
        sums = buffers.count(columns, len(levels), _coarse_widths(protocol), protocol.formula != "paper")
        surface = protocol.surface(sums, ranking.alarms[levels], truth.anomalous, truth.steps)
        roc, pr = protocol.mean_over_widths(protocol.areas_by_width(surface))
        return {"roc": roc, "pr": pr}

    return measure


def _coarse_widths(protocol: RangeAUC) -> tuple[int, ...]:
    """The middle ones of equal groups of buffer lengths."""
    count = min(len(protocol.widths), WIDTHS)
    return tuple(protocol.widths[(2 * group + 1) * len(protocol.widths) // (2 * count)] for group in range(count))


def _coarse_levels(protocol: RangeAUC, ranking: Ranking) -> Tensor:
    """Some of the protocol's levels, densest among the highest scores, where precision changes most."""
    levels = protocol.levels(ranking)
    if len(levels) <= THRESHOLDS:
        return levels
    # The cube puts half of them in the highest eighth.
    rising = np.linspace(0, 1, THRESHOLDS) ** 3 * (len(levels) - THRESHOLDS)
    return levels[torch.as_tensor(np.arange(THRESHOLDS) + rising.round().astype(np.int64), device=levels.device)]
