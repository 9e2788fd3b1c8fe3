"""The one sort that every protocol shares.

A *level* numbers the distinct scores from the highest down. Lowering the threshold turns the levels on one at a time,
so tied scores enter together, and any sum over alarms is a cumulative sum over levels.
"""

import sys
from functools import cached_property
from typing import Self

import torch
from torch import Tensor

from .truth import Truth


class Ranking:
    """Scores reduced to their order, with the labels they are held against.

    `level` (T,) is each step's level, `values` (L,) each level's score, and `alarms` (L,) the number of steps at that
    level or a higher score.
    """

    def __init__(self, truth: Truth, level: Tensor, values: Tensor, alarms: Tensor) -> None:
        self.truth = truth
        self.level = level
        self.values = values
        self.alarms = alarms
        self.size = len(values)

    @classmethod
    def of(cls, scores: Tensor, truth: Truth) -> Self:
        """Rank `scores` (T,)."""
        ordered, order = scores.sort(descending=True)
        values, dense, counts = ordered.unique_consecutive(return_inverse=True, return_counts=True)
        return cls(truth, torch.empty_like(dense).scatter_(0, order, dense), values, counts.cumsum(0))

    @classmethod
    def at(cls, scores: Tensor, truth: Truth, threshold: float) -> Self:
        """Two levels and no sort: level 0, which may be empty, holds the alarms at `threshold`."""
        # In float32 the threshold would be rounded before the comparison.
        level = (scores.double() <= threshold).long()
        alarms = truth.steps - torch.stack([level.sum(), level.new_zeros(())])
        return cls(truth, level, level.new_tensor([1, 0]), alarms)

    def threshold(self, level: int) -> float:
        """The threshold at which `score > threshold` turns on levels 0 to `level`."""
        if level + 1 < self.size:
            return float(self.values[level + 1])
        lowest = float(self.values[-1])
        return max(lowest - max(1.0, abs(lowest)), -sys.float_info.max)

    @cached_property
    def hits(self) -> "Hits":
        """The anomalous steps over all levels."""
        return Hits(self.truth, self.level[self.truth.positions], self.alarms)

    @cached_property
    def candidates(self) -> tuple[Tensor, "Hits"]:
        """The levels that hold an anomalous step, and the hits over those alone.

        Any other level adds only false alarms, so a measure that just counts those cannot peak there.
        """
        levels, renumbered = self.level[self.truth.positions].unique(return_inverse=True)
        return levels, Hits(self.truth, renumbered, self.alarms[levels])


class Hits:
    """The `level` (M,) at which each anomalous step becomes an alarm, among levels with `alarms` (L,) in all."""

    def __init__(self, truth: Truth, level: Tensor, alarms: Tensor) -> None:
        self.truth = truth
        self.level = level
        self.size = len(alarms)
        self.true_alarms = running_total(level, self.size)
        self.false_alarms = alarms - self.true_alarms

    @cached_property
    def so_far(self) -> Tensor:
        """(M,) the level at which the segment has had an alarm by each of its steps."""
        # Each segment lies wholly below the one before, so one running minimum restarts at every segment.
        drop = self.truth.segment * self.size
        return (self.level - drop).cummin(0).values + drop

    @cached_property
    def detected(self) -> Tensor:
        """(S,) the level of each segment's highest score."""
        return self.so_far[self.truth.first + self.truth.lengths - 1]

    @cached_property
    def sorted_in_segment(self) -> Tensor:
        """(M,) `level`, in ascending order within each segment."""
        lift = self.truth.segment * self.size
        return (self.level + lift).sort().values - lift


def running_total(level: Tensor, size: int, weight: Tensor | None = None) -> Tensor:
    """(size,) the total `weight` (N,) of the items that are on at each level; without weights, their int64 count."""
    weight = torch.ones_like(level) if weight is None else weight
    return weight.new_zeros(size).scatter_add_(0, level, weight).cumsum(0)


def ratio(numerator: Tensor, denominator: Tensor) -> Tensor:
    """Divide in float64, giving 0 where the denominator is 0."""
    return (numerator.double() / denominator).masked_fill_(denominator == 0, 0.0)
