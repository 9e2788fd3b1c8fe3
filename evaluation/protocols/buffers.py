"""The normal steps around the segments, to which range-AUC and VUS give soft labels."""

from collections.abc import Callable
from typing import NamedTuple
from weakref import WeakKeyDictionary

import torch
from torch import Tensor

from ..core.segments import Segments
from ..core.sums import spread

# Soft labels are kept for the next score vector if there are no more of them than this.
MAX_KEPT = 2**20


class SoftCounts(NamedTuple):
    """The sums behind range-AUC. Each broadcasts to (G, W, K): groups, buffer lengths and thresholds."""

    true_alarms: Tensor
    in_buffer: Tensor
    soft_labels: Tensor
    found: Tensor
    findable: Tensor


class Buffers:
    """The `steps` (N,) that are normal and within `reach` of a segment of their own recording."""

    def __init__(self, truth: Segments, reach: int) -> None:
        # No reference to `truth` is kept, which lets `buffers_of` forget these with it.
        self._positions, self._segment, self._starts = truth.positions, truth.segment, truth.starts
        low, high = truth.bounds[truth.recording], truth.bounds[truth.recording + 1]
        # Each step is listed once: after the segment before it if that one reaches it, else before the next.
        after = (truth.normal_until - truth.ends).clamp(max=reach)
        taken = torch.cat([truth.bounds[:1], (truth.ends + after)[:-1]])
        before = (truth.starts - torch.maximum(low, taken)).clamp(max=reach)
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
        self.steps = steps
        self._nearest = torch.minimum(left, right)
        self._second = torch.maximum(left, right).minimum(far_left).minimum(far_right)

        further = torch.arange(min(reach, truth.steps) + 1, device=truth.device)
        self._earlier = torch.maximum(truth.starts[:, None] - further, low[:, None])
        self._later = torch.minimum(truth.ends[:, None] + further, high[:, None]) - 1
        self._gaps = (truth.starts[1:] - truth.ends[:-1]).masked_fill_(truth.recording.diff() > 0, 2 * reach)
        self._kept: dict[tuple[tuple[int, ...], bool], tuple[Tensor, Tensor, Tensor, Tensor]] = {}

    def nearest_alarms(self, column_at: Callable[[Tensor], Tensor]) -> tuple[Tensor, Tensor, Tensor]:
        """The first threshold with an alarm on each anomalous step, on each buffer step and near each segment.

        The shapes are (G, M), (G, N) and, for each distance, (G, reach + 1, S). `column_at(steps)` gives the index of
        the first threshold at which each step is an alarm, in G versions of the scores.
        """
        inside = column_at(self._positions)
        around = torch.minimum(column_at(self._earlier), column_at(self._later))
        around[:, :, 0] = around[:, :, 0].scatter_reduce(1, self._segment.expand_as(inside), inside, "amin")
        return inside, column_at(self.steps), around.cummin(2).values.transpose(1, 2)

    def count(
        self,
        columns: tuple[Tensor, Tensor, Tensor],
        size: int,
        widths: tuple[int, ...],
        merge: bool,
        blocks: tuple[Tensor, int] | None = None,
    ) -> SoftCounts:
        """The sums at `size` thresholds, from the `columns` that `nearest_alarms` gives.

        With `merge`, segments whose buffers overlap are found as one. With `blocks`, which is each step's block (T,)
        and their number, the groups are the blocks of a single version of the scores.
        """
        (inside, beside, around), (soft, reach, cluster, share) = columns, self._layout(widths, merge)
        detected = around[:, reach]
        if merge:
            cluster = cluster.expand_as(detected)
            detected = torch.full_like(detected, size).scatter_reduce_(2, cluster, detected, "amin").gather(2, cluster)

        def total(steps: Tensor, column: Tensor, weight: Tensor) -> Tensor:
            """(G, W, size + 1), where the last column counts every step."""
            if blocks is not None:
                column = column + blocks[0][steps] * (size + 1)
            column, weight = torch.broadcast_tensors(column, weight)
            sums = weight.new_zeros(*column.shape[:2], (blocks[1] if blocks else 1) * (size + 1))
            sums.scatter_add_(2, column, weight)
            return (sums[0].unflatten(1, (-1, size + 1)).transpose(0, 1) if blocks else sums).cumsum(2)

        true_alarms = total(self._positions, inside[:, None], soft.new_ones(1))
        in_buffer, found = total(self.steps, beside[:, None], soft), total(self._starts, detected, share)
        return SoftCounts(
            true_alarms[..., :-1], in_buffer[..., :-1], in_buffer[..., -1:], found[..., :-1], found[..., -1:]
        )

    def _layout(self, widths: tuple[int, ...], merge: bool) -> tuple[Tensor, Tensor, Tensor, Tensor]:
        """Soft labels (W, N), reach (W,), each segment's cluster (W, S) and its share of that cluster (W, S)."""
        if (widths, merge) in self._kept:
            return self._kept[widths, merge]
        width = self.steps.new_tensor(widths)[:, None]
        soft = (1 - self._nearest.double() / width).sqrt_()
        soft.masked_fill_(self._second <= width // 2, 1.0).masked_fill_(self._nearest > width // 2, 0.0)
        apart = self._gaps >= width // 2 * 2 * merge
        cluster = torch.nn.functional.pad(apart, (1, 0)).cumsum(1)
        members = torch.zeros_like(cluster).scatter_add_(1, cluster, torch.ones_like(cluster)).gather(1, cluster)
        layout = soft, (width[:, 0] // 2).clamp(max=self._earlier.shape[1] - 1), cluster, 1 / members.double()
        if soft.numel() + sum(kept[0].numel() for kept in self._kept.values()) <= MAX_KEPT:
            self._kept[widths, merge] = layout
        return layout


_made: WeakKeyDictionary[Segments, dict[int, Buffers]] = WeakKeyDictionary()


def buffers_of(truth: Segments, reach: int) -> Buffers:
    """The buffers of these labels, made once for all the scores that are held against them."""
    by_reach = _made.setdefault(truth, {})
    if reach not in by_reach:
        by_reach[reach] = Buffers(truth, reach)
    return by_reach[reach]
