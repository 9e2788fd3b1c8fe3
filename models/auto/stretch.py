"""Consecutive rows with their past, and the trailing statistics that members take of them."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import torch
from torch import Tensor


@dataclass(frozen=True)
class Stretch:
    """The `steps` to be scored. `rows` (channels, past + steps) end with theirs."""

    rows: Tensor
    steps: range

    @classmethod
    def at_start(cls, rows: Tensor, past: int) -> Self:
        """The first `rows` (channels, T) of a recording. Its first row stands in for the `past` steps before it."""
        return cls(torch.cat([rows[:, :1].expand(-1, past), rows], 1), range(rows.shape[1]))

    def with_past(self, past: int) -> Tensor:
        """The rows (channels, past + steps)."""
        return self.rows[:, -(past + len(self.steps)) :]

    def part(self, steps: range) -> Self:
        return type(self)(self.rows[:, : self._column(steps.stop)], steps)

    def windows(self, length: int, ends: range) -> Tensor:
        """(channels, ends, length) the windows whose last steps are `ends`, which may lie in the past."""
        return self.rows[:, self._column(ends[0]) - length + 1 : self._column(ends[-1]) + 1].unfold(
            1, length, ends.step
        )

    def _column(self, step: int) -> int:
        return self.rows.shape[1] - self.steps.stop + step


def multiples(of: int, start: int, stop: int) -> range:
    """The multiples `of` a number from `start` up to `stop`."""
    return range(start + -start % of, stop, of)


def blocks(steps: range, size: int) -> list[range]:
    """`steps`, cut before each multiple of `size`."""
    edges = [steps.start, *multiples(size, steps.start + 1, steps.stop), steps.stop]
    return [range(*pair) for pair in pairwise(edges)]


def trailing_mean(values: Tensor, span: int) -> Tensor:
    """(channels, T - span + 1) means of `span` steps of `values` (channels, T)."""
    return values if span == 1 else values.unfold(1, span, 1).mean(2)


def trailing_ninther(values: Tensor, block: int) -> Tensor:
    """(channels, T - 9 block + 1) robust levels of nine blocks of `values` (channels, T).

    Tukey's ninther is the median of three medians of three. Like the median of all nine, it ignores any four blocks in
    a row, and it needs no sort.
    """
    return _median_of_three(_median_of_three(trailing_mean(values, block), 3 * block), block)


def _median_of_three(values: Tensor, apart: int) -> Tensor:
    first, second, third = values[:, : -2 * apart], values[:, apart:-apart], values[:, 2 * apart :]
    return third.clamp(torch.minimum(first, second), torch.maximum(first, second))
