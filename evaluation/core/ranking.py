"""Scores sorted once into levels, from which every protocol reads all its thresholds.

A *level* numbers the distinct scores from the highest down. Lowering the threshold turns the levels on one at a time,
so tied scores enter together, and any sum over alarms is a cumulative sum over levels. Of L levels, the number L
itself stands for "never".
"""

import sys
from collections.abc import Sequence
from functools import cached_property
from typing import Self

import torch
from torch import Tensor

from .hits import Hits
from .inputs import at_most
from .memory import allocate, take
from .runs import Runs
from .segments import Segments, runs_of


class Levels:
    """The `level` (T,) at which each step becomes an alarm, and the number of `alarms` (L,) at each level."""

    def __init__(self, truth: Segments, level: Tensor, alarms: Tensor) -> None:
        self.truth = truth
        self.level = level
        self.alarms = alarms
        self.size = len(alarms)

    @cached_property
    def hits(self) -> Hits:
        """The level at which each anomalous step becomes an alarm."""
        return Hits(self.truth, self.level[self.truth.positions], self.alarms)

    @cached_property
    def runs(self) -> Runs:
        """Every run of consecutive alarms that any level has."""
        return Runs.of(self.level, self.size, self.truth.bounds)

    @cached_property
    def runs_on_segments(self) -> Runs:
        """The runs that hold an anomalous step."""
        before = self.truth.anomalous_before
        return self.runs.select(take(before, self.runs.ends) > take(before, self.runs.starts))

    def _rolled(self, steps: int | Sequence[int]) -> Tensor:
        recordings = len(self.truth.edges) - 1
        return self.truth.rolled(self.level, steps if isinstance(steps, Sequence) else [steps] * recordings)


class Alarms(Levels):
    """The alarms at one threshold, as a single level that may be empty. This needs no sort."""

    @classmethod
    def at(cls, scores: Tensor, truth: Segments, threshold: float) -> Self:
        level = at_most(scores, threshold).long()
        return cls(truth, level, truth.steps - level.sum(0, keepdim=True))

    @cached_property
    def runs(self) -> Runs:
        starts, ends = runs_of(self.level.logical_not(), self.truth.bounds)
        return Runs(starts, ends, torch.zeros_like(starts), torch.ones_like(starts), size=1)

    def shifted(self, steps: int | Sequence[int]) -> Self:
        """The same alarms, moved round within each recording by `steps`: one number for all, or one for each."""
        return type(self)(self.truth, self._rolled(steps), self.alarms)


class Ranking(Levels):
    """The levels of all distinct scores. `values` (L,) is each level's score."""

    def __init__(self, truth: Segments, level: Tensor, alarms: Tensor, values: Tensor) -> None:
        super().__init__(truth, level, alarms)
        self.values = values

    @classmethod
    def of(cls, scores: Tensor, truth: Segments) -> Self:
        """Rank `scores` (T,)."""
        keys, order = _falling_keys(scores).sort()
        opens = torch.nn.functional.pad(keys[1:] != keys[:-1], (1, 1), value=True)
        alarms, dense = opens[1:].nonzero()[:, 0].add_(1), opens[:-1].cumsum(0).sub_(1)
        values = _scores_of(keys[alarms - 1], scores.dtype)
        return cls(truth, allocate(len(dense), dense).scatter_(0, order, dense), alarms, values)

    def shifted(self, steps: int | Sequence[int]) -> Self:
        """The same scores, moved round within each recording by `steps`: one number for all, or one for each."""
        return type(self)(self.truth, self._rolled(steps), self.alarms, self.values)

    def threshold(self, level: int) -> float:
        """The threshold at which `score > threshold` turns on levels 0 to `level`; none for -1."""
        return float(self.threshold_on_device(self.level.new_full((1,), level)))

    def threshold_on_device(self, levels: Tensor) -> Tensor:
        """(K,) `threshold` for each of `levels` (K,)."""
        following = self.values[(levels + 1).clamp(max=self.size - 1)].double()
        below_lowest = (following - following.abs().clamp(min=1)).clamp(min=-sys.float_info.max)
        return torch.where(levels + 1 < self.size, following, below_lowest)

    def thresholds(self) -> Tensor:
        """(L,) the threshold of every level."""
        return self.threshold_on_device(torch.arange(self.size, device=self.truth.device))

    @cached_property
    def candidates(self) -> tuple[Tensor, Hits]:
        """The levels that hold an anomalous step, and the hits over those alone.

        Any other level adds only false alarms, so a metric that just counts those cannot peak there.
        """
        levels, renumbered = self.level[self.truth.positions].unique(return_inverse=True)
        return levels, Hits(self.truth, renumbered, self.alarms[levels])


def alarms_down_to(scores: Tensor, steps: Tensor) -> Tensor:
    """(N,) how many of `scores` (T,) are at least as high as each of those at `steps` (N,)."""
    keys = _falling_keys(scores)
    return torch.searchsorted(keys.sort().values, keys[steps], right=True)


def _falling_keys(scores: Tensor) -> Tensor:
    """Integers that rise as `scores` (T,) fall. PyTorch sorts these by radix, several times faster than floats."""
    if not scores.is_floating_point():
        return ~scores
    # Adding 0 turns -0.0 into 0.0.
    bits = (scores + 0.0).view(torch.int64 if scores.dtype == torch.float64 else torch.int32)
    return _flip_negatives(bits).bitwise_not_()


def _scores_of(keys: Tensor, dtype: torch.dtype) -> Tensor:
    """Undo `_falling_keys`, in place."""
    bits = keys.bitwise_not_()
    return _flip_negatives(bits).view(dtype) if dtype.is_floating_point else bits


def _flip_negatives(bits: Tensor) -> Tensor:
    """Reverse, in place, the order of the negative floats among `bits`, which as integers count the wrong way."""
    kind = torch.iinfo(bits.dtype)
    return bits.bitwise_xor_((bits >> (kind.bits - 1)).bitwise_and_(kind.max))
