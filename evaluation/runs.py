"""The runs of consecutive alarms at every threshold at once.

They are the nodes of the scores' Cartesian tree, so there are at most T in all. Each appears when its lowest score
turns on, and ends by merging when one of its two neighbours does.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import torch
from torch import Tensor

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
        steps = len(level)
        part = torch.repeat_interleave(bounds.diff())
        low, high = bounds[part], bounds[part + 1]
        # Strict on one side only: of tied steps in one run, all but the first then die as they are born.
        starts = torch.maximum(_reach_back(level, level - 1), low)
        mirrored = level.flip(0)
        ends = torch.minimum(steps - _reach_back(mirrored, mirrored).flip(0), high)
        before = level[starts - 1].masked_fill_(starts == low, size)
        after = level[ends % steps].masked_fill_(ends == high, size)
        dies = torch.minimum(before, after)
        real = (level < dies).nonzero()[:, 0]
        return cls(starts[real], ends[real], level[real], dies[real], size)

    @cached_property
    def lengths(self) -> Tensor:
        return self.ends - self.starts

    @cached_property
    def count(self) -> Tensor:
        """(L,) the number of runs at each level."""
        return self.total(torch.ones_like(self.born))

    def total(self, weight: Tensor) -> Tensor:
        """(L,) the sum of `weight` (R,) over the runs of each level."""
        return total_while_on(self.born, self.dies, self.size, weight)

    def select(self, chosen: Tensor) -> Self:
        """The runs where `chosen` (R,) is True."""
        index = chosen.nonzero()[:, 0]
        return type(self)(self.starts[index], self.ends[index], self.born[index], self.dies[index], self.size)


def _reach_back(values: Tensor, limits: Tensor) -> Tensor:
    """(T,) for each step, one past the nearest earlier step whose value exceeds this step's limit; else 0.

    Each step climbs a pyramid of block maxima until the block on its left exceeds the limit, and then descends into
    that block. That is 2 log T rounds whatever the scores look like, and most steps leave in the first few.
    """
    pyramid, stopped = [values], []
    climbing = torch.arange(len(values), device=values.device)
    while len(pyramid[-1]) > 1:
        maxima, block = pyramid[-1], climbing >> len(stopped)
        # A block that is a left half meets itself here, and so climbs on.
        found = (maxima[block & ~1] > limits[climbing]) & (block & 1).bool()
        stopped.append(climbing[found])
        climbing = climbing[~found]
        pairs = torch.nn.functional.pad(maxima, (0, len(maxima) % 2))
        pyramid.append(torch.maximum(pairs[0::2], pairs[1::2]))

    steps, block, limit = climbing[:0], climbing[:0], limits[:0]
    for height in reversed(range(len(stopped))):
        block = 2 * block + (pyramid[height][2 * block + 1] > limit)
        joining = stopped[height]
        steps, limit = torch.cat([steps, joining]), torch.cat([limit, limits[joining]])
        block = torch.cat([block, (joining >> height) - 1])
    return torch.zeros_like(values).scatter_(0, steps, block + 1)
