"""Sums over levels, from which every curve is built."""

from functools import cached_property

import torch
from torch import Tensor

from .memory import allocate, as_float, take


def running_total(level: Tensor, size: int, weight: Tensor | None = None) -> Tensor:
    """(size,) the total `weight` (N,) of the items that are on at each level; without weights, their int64 count."""
    weight = torch.ones_like(level) if weight is None else weight
    return allocate(size + 1, weight).zero_().scatter_add_(0, level, weight)[:size].cumsum_(0)


def total_while_on(born: Tensor, dies: Tensor, size: int, weight: Tensor) -> Tensor:
    """(size,) the total `weight` (N,) of items that are on from the level `born` (N,) until before `dies` (N,)."""
    changes = allocate(size + 1, weight).zero_().scatter_add_(0, dies, weight).neg_().scatter_add_(0, born, weight)
    return changes[:size].cumsum_(0)


def ratio(numerator: Tensor, denominator: Tensor) -> Tensor:
    """Divide vectors in float64, giving 0 where the denominator is 0."""
    divisor = denominator if denominator.is_floating_point() else as_float(denominator)
    return as_float(numerator).div_(divisor).nan_to_num_(0.0, 0.0, 0.0)


def from_zero(values: Tensor) -> Tensor:
    """Put a 0 before `values` (..., L)."""
    return torch.nn.functional.pad(values, (1, 0))


def prefix_sums(values: Tensor) -> Tensor:
    """(N + 1,) cumulative sums from 0, such that `values[a:b]` sum to `result[b] - result[a]`."""
    return from_zero(values if values.is_floating_point() else values.long()).cumsum_(0)


def step_area(precision: Tensor, recall: Tensor) -> Tensor:
    """Sum each gain in `recall` (..., L) times the `precision` (..., L) at which it is made."""
    return (from_zero(recall).diff() * precision).sum(-1)


def spread(lengths: Tensor, total: int | None = None) -> tuple[Tensor, Tensor]:
    """For groups of `lengths` (G,) laid end to end, each item's group and its offset within it.

    Their `total`, if it is known, saves asking the device.
    """
    group = torch.repeat_interleave(lengths, output_size=total)
    return group, torch.arange(len(group), device=lengths.device) - prefix_sums(lengths)[group]


class GroupSweep:
    """Items in groups, such as the steps of each segment, for metrics that are not linear within a group.

    `group` (N,) ascends from 0 and skips none. Results are in `order`: by group, and within each by level.
    """

    def __init__(self, group: Tensor, level: Tensor, size: int) -> None:
        self.group = group
        self.size = size
        keys, self.order = level.add(group, alpha=size + 1).sort()
        self.level = keys.sub_(group, alpha=size + 1)

    @cached_property
    def opens(self) -> Tensor:
        """(N,) whether each item is the first of its group."""
        return torch.nn.functional.pad(self.group[1:] != self.group[:-1], (1, 0), value=True)

    @cached_property
    def _first(self) -> Tensor:
        return self.opens.nonzero()[:, 0]

    def so_far(self, weight: Tensor) -> Tensor:
        """(N,) the `weight` (N,) that a group has gathered once each of its items is on."""
        sums = take(weight, self.order).cumsum_(0)
        return sums.sub_(from_zero(sums[self._first[1:] - 1])[self.group])

    def changes(self, value: Tensor) -> Tensor:
        """(N,) by how much each item changes its group's `value` (N,), which is 0 with nothing on."""
        return value.roll(1).masked_fill_(self.opens, 0).neg_().add_(value)

    def total(self, value: Tensor) -> Tensor:
        """(size,) the sum over groups of their latest `value` (N,)."""
        return running_total(self.level, self.size, self.changes(value))
