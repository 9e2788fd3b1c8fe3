"""Counts by block and threshold, of which a resampled series' counts are a weighted sum."""

from functools import cached_property

import torch
from torch import Tensor

from ...core.hits import Hits
from ...core.protocol import ROUNDING
from ...core.ranking import Levels
from ...core.scored_series import ScoredSeries
from ...core.sums import running_total
from .blocks import Blocks

# A draw chooses its best threshold among at most about so many, so that neighbours differ by under 1% of the anomalous
# steps. tests/evaluation/test_draws.py holds the error of that far below the spread of the draws.
THRESHOLDS = 128


class Counts:
    """One score vector in `blocks`, at its fixed threshold if `fixed`, else at every threshold.

    `weights` (1 + D, B) says how often each of D draws holds each block. Its first row is all 1: the series as it is.
    """

    def __init__(self, series: ScoredSeries, blocks: Blocks, weights: Tensor, fixed: bool) -> None:
        self.series = series
        self.blocks = blocks
        self.weights = weights
        self.fixed = fixed
        self.truth = series.truth

    @property
    def levels(self) -> Levels:
        return self.series.alarms if self.fixed else self.series.ranking

    @cached_property
    def candidates(self) -> tuple[Tensor, Hits]:
        """The levels (C,) at which a metric that only counts false alarms can peak, and the hits over those."""
        if self.fixed:
            return self.levels.level.new_zeros(1), self.levels.hits
        return self.series.ranking.candidates

    def drawn(self, by_block: Tensor) -> Tensor:
        """(1 + D, ...) the sum of `by_block` (B, ...) in each draw."""
        flat = by_block.double().reshape(self.blocks.size, -1)
        return (self.weights @ flat).view(len(self.weights), *by_block.shape[1:])

    def false_alarms(self, levels: Tensor) -> Tensor:
        """(B, K) the alarms on normal steps at `levels` (K,)."""
        keys, before = self._normal_keys
        offsets = torch.arange(self.blocks.size, device=levels.device)[:, None] * (self.levels.size + 1)
        return torch.searchsorted(keys, offsets + levels, right=True) - before[:, None]

    def total(self, level: Tensor, chosen: Tensor, size: int, weight: Tensor | None = None) -> Tensor:
        """(B, K) the `weight` (M,) of the anomalous steps that are on at the rising levels `chosen` (K,).

        Each turns on at its `level` (M,), of `size` levels.
        """
        column = running_total(chosen + 1, size + 1)[level].add_(self.blocks.of_anomalous, alpha=len(chosen) + 1)
        weight = torch.ones_like(level) if weight is None else weight
        sums = weight.new_zeros(self.blocks.size * (len(chosen) + 1)).scatter_add_(0, column, weight)
        return sums.view(self.blocks.size, -1)[:, :-1].cumsum(1)

    def spread_over(self, level: Tensor, size: int, weight: Tensor | None = None) -> Tensor:
        """(K,) rising levels between which the anomalous steps gain about equally; all, if there are few enough.

        Each step gains its `weight` (M,) at its `level` (M,), of `size` levels.
        """
        if size <= THRESHOLDS:
            return torch.arange(size, device=level.device)
        gained = running_total(level, size, self.blocks.importance * (1 if weight is None else weight))
        # Just inside 0 and 1, to find the first and the last level that gain anything.
        shares = torch.linspace(ROUNDING, 1 - ROUNDING, THRESHOLDS, dtype=torch.float64, device=level.device)
        return torch.searchsorted(gained, shares * gained[-1])

    @cached_property
    def _normal_keys(self) -> tuple[Tensor, Tensor]:
        """The steps sorted by block and level, with the anomalous ones never on, and where each block begins."""
        level = self.levels.level.masked_fill(self.truth.labels, self.levels.size)
        keys = level.add_(self.blocks.of_step, alpha=self.levels.size + 1).sort().values
        return keys, self.blocks.steps.cumsum(0) - self.blocks.steps


def anchored(values: Tensor, exact: Tensor | float) -> Tensor:
    """Move `values` (..., 1 + D) from a coarser grid so that the first, the series as it is, is the `exact` value."""
    moved = values + (exact - values[..., :1]).nan_to_num(0.0)
    moved[..., :1] = exact
    return moved
