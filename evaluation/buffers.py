"""The normal steps around the segments, to which range-AUC and VUS give soft labels."""

import torch
from torch import Tensor

from .ranking import Ranking
from .sums import spread


class Buffers:
    """The N normal steps within `reach` of a segment of their own recording, nearest first, and their `level` (N,)."""

    def __init__(self, ranking: Ranking, reach: int) -> None:
        self.ranking = ranking
        truth = ranking.truth
        self._low, self._high = truth.bounds[truth.recording], truth.bounds[truth.recording + 1]
        # Each step is listed once: after the segment before it if that one reaches it, else before the next.
        after = (truth.normal_until - truth.ends).clamp(max=reach)
        taken = torch.cat([truth.bounds[:1], (truth.ends + after)[:-1]])
        before = (truth.starts - torch.maximum(self._low, taken)).clamp(max=reach)
        side, offset = spread(torch.cat([before, after]))
        steps = torch.cat([truth.starts - before, truth.ends])[side] + offset

        # Two soft labels always add up to the cap of 1, so the two nearest segments decide.
        segment = torch.searchsorted(truth.starts, steps)[:, None] + torch.arange(-2, 2, device=truth.device)
        exists = (segment >= 0) & (segment < len(truth.starts))
        segment = segment.clamp(0, len(truth.starts) - 1)
        distance = torch.maximum(truth.starts[segment] - steps[:, None], steps[:, None] - truth.ends[segment] + 1)
        own = truth.recording[side % len(truth.starts), None]
        distance.masked_fill_(~exists | (truth.recording[segment] != own), reach + 1)
        far_left, left, right, far_right = distance.unbind(1)
        self._nearest, order = torch.minimum(left, right).sort()
        self._second = torch.maximum(left, right).minimum(far_left).minimum(far_right)[order]
        self.level = ranking.level[steps[order]]
        self._detected, self._reach = ranking.hits.detected, 0

    def weights(self, width: int) -> Tensor:
        """The soft labels of the first so many steps, those inside a buffer of `width`."""
        count = int(torch.searchsorted(self._nearest, width // 2, right=True))
        single = (1 - self._nearest[:count].double() / width).sqrt()
        return single.masked_fill_(self._second[:count] <= width // 2, 1.0)

    def detected(self, reach: int, merge: bool) -> Tensor:
        """The level of the first alarm within `reach` of each segment. From call to call `reach` must not fall.

        With `merge`, segments whose buffers overlap count as one.
        """
        truth, level = self.ranking.truth, self.ranking.level
        if reach > self._reach:
            further = torch.arange(self._reach + 1, reach + 1, device=truth.device)
            around = torch.cat([truth.starts[:, None] - further, truth.ends[:, None] - 1 + further], dim=1)
            nearby = level[around.clamp(self._low[:, None], self._high[:, None] - 1)].amin(1)
            self._detected, self._reach = torch.minimum(self._detected, nearby), reach
        if not merge:
            return self._detected
        apart = (truth.starts[1:] - truth.ends[:-1] >= 2 * reach) | (truth.recording.diff() > 0)
        cluster = torch.cat([apart.new_zeros(1), apart]).cumsum(0)
        lowest = level.new_zeros(int(cluster[-1]) + 1)
        return lowest.scatter_reduce_(0, cluster, self._detected, "amin", include_self=False)
