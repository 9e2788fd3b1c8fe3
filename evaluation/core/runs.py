"""The runs of consecutive alarms at every threshold at once.

They are the nodes of the scores' Cartesian tree, so there are at most T in all. Each appears when its lowest score
turns on, and ends by merging when one of its two neighbours does.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import torch
from torch import Tensor

from .memory import allocate, as_float, block_size, joined, take
from .sums import total_while_on


@dataclass(frozen=True, eq=False)
class Runs:
    """Run r covers the steps [starts[r], ends[r]) at the levels [born[r], dies[r]), of `size` levels."""

    starts: Tensor
    ends: Tensor
    born: Tensor
    dies: Tensor
    size: int

    @classmethod
    def of(cls, level: Tensor, size: int, bounds: Tensor) -> Self:
        """The runs of `level` (T,), cut at `bounds`, which include 0 and T."""
        total, blocks = len(level), []
        backward, forward = _pyramid(level), _pyramid(level.flip(0))
        for steps in torch.arange(total, device=level.device).split(block_size(level.device)):
            own, part = level[steps], torch.searchsorted(bounds, steps, right=True)
            low, high = bounds[part - 1], bounds[part]
            # Strict on one side only: of tied steps in one run, all but the first then die as they are born.
            starts = torch.maximum(_reach_back(backward, steps, own - 1), low)
            ends = torch.minimum(total - _reach_back(forward, total - 1 - steps, own), high)
            before = level[starts - 1].masked_fill_(starts == low, size)
            dies = torch.minimum(before, level[ends.clamp(max=total - 1)].masked_fill_(ends == high, size))
            real = (own < dies).nonzero()[:, 0]
            blocks.append([take(column, real) for column in (starts, ends, own, dies)])
        starts, ends, born, dies = map(joined, zip(*blocks, strict=True))
        return cls(starts, ends, born, dies, size)

    @cached_property
    def lengths(self) -> Tensor:
        return torch.sub(self.ends, self.starts, out=allocate(len(self.ends), self.ends))

    @cached_property
    def count(self) -> Tensor:
        """(L,) the number of runs at each level."""
        return as_float(self.total(self.born.new_ones(1).expand(len(self.born))))

    def total(self, weight: Tensor) -> Tensor:
        """(L,) the sum of `weight` (R,) over the runs of each level."""
        return total_while_on(self.born, self.dies, self.size, weight)

    def select(self, chosen: Tensor) -> Self:
        """The runs where `chosen` (R,) is True."""
        index = chosen.nonzero()[:, 0]
        starts, ends, born, dies = (take(column, index) for column in (self.starts, self.ends, self.born, self.dies))
        return type(self)(starts, ends, born, dies, self.size)


def _pyramid(values: Tensor) -> list[Tensor]:
    """The maxima of `values` (T,) over blocks of 1, 2, 4, ... steps."""
    pyramid = [values]
    while len(below := pyramid[-1]) > 2:
        pairs = torch.nn.functional.pad(below, (0, 1)) if len(below) % 2 else below
        pyramid.append(torch.maximum(pairs[0::2], pairs[1::2]))
    return pyramid


def _reach_back(pyramid: list[Tensor], steps: Tensor, limits: Tensor) -> Tensor:
    """For each of `steps` (N,), one past the nearest earlier step whose value exceeds its limit (N,); else 0.

    Each step climbs the pyramid until the block on its left exceeds the limit, and then descends into that block. That
    is 2 log T rounds whatever the scores look like, and most steps leave in the first few.
    """
    climbing, stopped = torch.arange(len(steps), device=steps.device), []
    for height, maxima in enumerate(pyramid):
        block = steps.gather(0, climbing) >> height
        # A block that is a left half has none on its left, and climbs on.
        found = (maxima.gather(0, block & ~1) > limits.gather(0, climbing)) & (block & 1).bool()
        stopped.append(climbing[found])
        climbing = climbing[~found]

    # Those that stopped highest come first, so the ones on their way down are always a prefix.
    order = torch.cat(stopped[::-1])
    block, limit, descending = steps.gather(0, order), limits.gather(0, order), 0
    for height in reversed(range(len(pyramid))):
        halves = block[:descending].mul_(2)
        halves += pyramid[height].gather(0, halves + 1) > limit[:descending]
        block[descending : descending + len(stopped[height])].bitwise_right_shift_(height).sub_(1)
        descending += len(stopped[height])
    return torch.zeros_like(steps).scatter_(0, order, block + 1)
