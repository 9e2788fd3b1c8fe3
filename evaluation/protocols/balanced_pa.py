"""Balanced point adjustment (Bhattacharya et al., 2024), as the TSADMetrics package defines it."""

from dataclasses import dataclass

import torch
from torch import Tensor

from ..core.inputs import is_count, require
from ..core.protocol import Curve, FScoreProtocol
from ..core.ranking import Levels
from ..core.segments import Segments
from ..core.sums import ratio, running_total


@dataclass(frozen=True)
class BalancedPA(FScoreProtocol):
    """Point adjustment in which each false alarm grows too, by `radius` steps each way.

    None is half the mean length of the segments, rounded down, so that a false alarm costs about what a hit earns.
    """

    radius: int | None = None

    default_name = "balanced_pa"
    title = "Balanced PA"

    def __post_init__(self) -> None:
        super().__post_init__()
        is_valid = self.radius is None or is_count(self.radius)
        require(is_valid, f"the radius must be a whole number from 0, or null, not {self.radius!r}.")

    def sweep(self, levels: Levels) -> Curve:
        found, flagged = self.counts(levels)
        return self.with_f_score(ratio(found, flagged), found.double() / levels.truth.anomalous)

    def counts(self, levels: Levels) -> tuple[Tensor, Tensor]:
        """The anomalous steps (L,) and all steps (L,) that are flagged after the adjustment."""
        truth = levels.truth
        radius = truth.anomalous // (2 * len(truth.starts)) if self.radius is None else self.radius
        level = _least_nearby(levels.level.masked_fill(truth.labels, levels.size), truth, radius, levels.size)
        level[truth.positions] = inside = torch.minimum(level[truth.positions], levels.hits.detected[truth.segment])
        return running_total(inside, levels.size), running_total(level, levels.size)


def _least_nearby(level: Tensor, truth: Segments, radius: int, never: int) -> Tensor:
    """(T,) the least of `level` (T,) within `radius` steps, in the same recording."""
    radius = min(radius, truth.steps)
    # With `radius` empty steps between the recordings, none reaches another.
    places = (
        running_total(truth.bounds[:-1], truth.steps).mul_(radius).add_(torch.arange(truth.steps, device=truth.device))
    )
    least = level.new_full((truth.steps + radius * len(truth.edges),), never).scatter_(0, places, level)
    width = 1
    while width <= 2 * radius:
        step = min(width, 2 * radius + 1 - width)
        least, width = torch.minimum(least[:-step], least[step:]), width + step
    return least[places.sub_(radius)]
