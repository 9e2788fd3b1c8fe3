"""Segments with the ambiguous zone that TaPR and eTaPR put after each, laid out as in their authors' package."""

import torch
from torch import Tensor

from ..core.ranking import Levels
from ..core.runs import Runs
from ..core.segments import Segments
from ..core.sums import prefix_sums, spread


class Reach:
    """Each segment and its zone, as N steps with a `weight` (N,).

    A zone runs from the step after the segment to `delta` (S,) steps later. Its weights fall along a sigmoid from
    nearly 1 to nearly 0. A zone that would run on into the next segment is squeezed to end before it, and a zone of one
    step counts for nothing.
    """

    def __init__(self, truth: Segments, delta: Tensor) -> None:
        limit, following = truth.bounds[truth.recording + 1], truth.normal_until
        last = truth.ends + delta
        crowded = (following < limit) & (last > following)
        span = torch.where(crowded, following - 1, last) - truth.ends
        self.starts = truth.starts
        self.ends = torch.minimum(truth.ends + (span + 1) * (span > 0), limit)
        self._first = prefix_sums(self.ends - self.starts)

        self.weight = torch.ones(int(self._first[-1]), dtype=torch.float64, device=truth.device)
        self._has_zones = len(self.weight) > truth.anomalous
        if self._has_zones:
            zone, past = spread(self.ends - truth.ends)
            self.weight[(self._first[:-1] + truth.lengths)[zone] + past] = torch.sigmoid(
                6 - 12 * past.double() / span[zone]
            )
        self._weight_before = prefix_sums(self.weight)

    def steps(self) -> tuple[Tensor, Tensor]:
        """The segment (N,) and the position (N,) of each weighted step."""
        segment, offset = spread(self.ends - self.starts)
        return segment, self.starts[segment] + offset

    def touched_at(self, levels: Levels) -> tuple[Runs, Tensor, Tensor]:
        """The runs that overlap any segment or zone, and the first and the last (R,) that each overlaps."""
        # Without zones, the many runs of a whole sweep can first be thinned by a cheaper test.
        runs = levels.runs if self._has_zones or levels.size == 1 else levels.runs_on_segments
        first = torch.searchsorted(self.ends, runs.starts, right=True)
        last = torch.searchsorted(self.starts, runs.ends) - 1
        touching = first <= last
        return runs.select(touching), first[touching], last[touching]

    def overlap(self, runs: Runs, first: Tensor, last: Tensor) -> Tensor:
        """(R,) the weight that each run covers of its segments `first` to `last` (R,), which it must overlap."""
        low = self._first[first] + (runs.starts - self.starts[first]).clamp(min=0)
        high = self._first[last + 1] - (self.ends[last] - runs.ends).clamp(min=0)
        return self._weight_before[high] - self._weight_before[low]
