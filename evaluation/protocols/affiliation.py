"""Huet et al., "Local Evaluation of Time Series Anomaly Detection Algorithms" (KDD 2022). Step i is [i, i + 1)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import torch
from torch import Tensor

from ..core.memory import block_size, joined
from ..core.protocol import Curve, FScoreProtocol
from ..core.ranking import Levels
from ..core.runs import Runs
from ..core.segments import Segments
from ..core.sums import GroupSweep, prefix_sums, ratio, running_total, spread, total_while_on


class Zones:
    """For each segment [start, end), the zone [low, high) that is nearer to it than to any other. All are (S,).

    The zones are cut into N cells [left, right), each a step, or half of one at a border, with its `zone` and `step`.
    """

    def __init__(self, start: Tensor, end: Tensor, low: Tensor, high: Tensor) -> None:
        self.start, self.end, self.low, self.high = start, end, low, high
        self.zone, offset = spread(high.ceil().long() - low.long())
        self.step = self.low.long()[self.zone] + offset
        self.left = torch.maximum(self.step, self.low[self.zone])
        self.right = torch.minimum(self.step + 1, self.high[self.zone])

    @classmethod
    def in_blocks(cls, truth: Segments) -> Iterator[Self]:
        """All zones, as many at a time as start in one block of steps."""
        start, end = truth.starts.double(), truth.ends.double()
        borders = torch.cat([start.new_zeros(1), zone_borders(truth), start.new_full((1,), truth.steps)])
        _, counts = (borders[:-1].long() // block_size(truth.device)).unique_consecutive(return_counts=True)
        for block in torch.stack([start, end, borders[:-1], borders[1:]]).split(counts.tolist(), dim=1):
            yield cls(*block)


@dataclass(frozen=True)
class Affiliation(FScoreProtocol):
    """Distances between alarms and the nearest segment, as the chance that a random time would do worse.

    Each segment owns the zone of time that is nearest to it, and a recording with no segment belongs to a neighbouring
    zone. Precision is the chance that a random time in the zone lies further from the segment than an alarm does, as a
    mean over the zones that hold an alarm. Recall is the chance that it lies further from a point of the segment than
    that point's nearest alarm does, as a mean over all zones. Random alarms get a precision of about 0.5 and, if dense,
    a recall near 1.
    """

    default_name = "affiliation"
    title = "Affiliation"

    def sweep(self, levels: Levels) -> Curve:
        size, blocks = levels.size, []
        for zones in Zones.in_blocks(levels.truth):
            level = levels.level[zones.step]
            blocks.append((*_precision_changes(zones, level, size), *_recall_losses(zones, level, size)))
        level, change, first_alarm, gap_born, gap_dies, loss = map(joined, zip(*blocks, strict=True))
        precision = ratio(running_total(level, size, change), running_total(first_alarm, size))
        recall = total_while_on(gap_born, gap_dies, size, loss / -len(levels.truth.starts)).add_(1)
        return self.with_f_score(precision, recall)


def zone_borders(truth: Segments) -> Tensor:
    """(S - 1,) halfway between segments; between recordings, the join that is nearest to halfway."""
    halfway = (truth.ends[:-1] + truth.starts[1:]).double() / 2
    bounds, before, after = truth.bounds.double(), truth.recording[:-1], truth.recording[1:]
    nearest = torch.searchsorted((bounds[:-1] + bounds[1:]) / 2, halfway)
    return torch.where(before == after, halfway, bounds[nearest.clamp(before + 1, after)])


def _precision_changes(zones: Zones, level: Tensor, size: int) -> tuple[Tensor, Tensor, Tensor]:
    """The levels (N,) at which a zone's precision changes, by how much (N,), and each zone's first level (S,)."""
    zone, width = zones.zone, zones.right - zones.left
    near = torch.maximum(zones.start[zone] - zones.right, zones.left - zones.end[zone])
    # At a distance d, the time that is further still is what each of the two margins has beyond d.
    margins = ((zones.start - zones.low)[zone], (zones.high - zones.end)[zone])
    further = sum(_ramp_area(margin - near - width, margin - near) for margin in margins)
    worth = torch.where(near < 0, width, further / (zones.high - zones.low)[zone])
    sweep = GroupSweep(zone, level, size)
    return sweep.level, sweep.changes(sweep.so_far(worth) / sweep.so_far(width)), sweep.level[sweep.opens]


def _recall_losses(zones: Zones, level: Tensor, size: int) -> tuple[Tensor, Tensor, Tensor]:
    """For each gap between alarms (G,), the levels from and until which it exists, and the recall lost in it.

    Gaps are the runs of a threshold that rises instead of falling.
    """
    cells = _cells_that_matter(zones, level, size)
    zone, left, right = zones.zone[cells], zones.left[cells], zones.right[cells]
    bounds = prefix_sums(torch.bincount(zone))
    gaps = Runs.of(size - level[cells], size, bounds)

    zone = zone[gaps.starts]
    start, end, low, high = zones.start[zone], zones.end[zone], zones.low[zone], zones.high[zone]
    has_before, has_after = gaps.starts > bounds[zone], gaps.ends < bounds[zone + 1]
    before = torch.where(has_before, right[gaps.starts - 1], low)
    after = torch.where(has_after, left[gaps.ends % len(cells)], high)
    # The segment's time in [a, b) is nearest to the alarm before the gap, and that in [b, c) to the one after it.
    a, c = before.clamp(start, end), after.clamp(start, end)
    b = torch.where(has_before & has_after, ((before + after) / 2).clamp(start, end), torch.where(has_before, c, a))
    from_before = (b - a) * (before - low) + _ramp_area(high + before - 2 * b, high + before - 2 * a) / 2
    from_after = (c - b) * (high - after) + _ramp_area(2 * b - after - low, 2 * c - after - low) / 2
    kept = (from_before + from_after) * (has_before | has_after) / (high - low)
    return size - gaps.dies, size - gaps.born, (c - a - kept) / (end - start)


def _cells_that_matter(zones: Zones, level: Tensor, size: int) -> Tensor:
    """The segment's own cells, and those that are its nearest alarm on their side at some level."""
    zone = zones.zone
    drop = zone * (size + 2)
    earlier, later = zones.right <= zones.start[zone], zones.left >= zones.end[zone]
    rightward = level.masked_fill(~later, size + 1) - drop
    leftward = (level.masked_fill(~earlier, size + 1) + drop).flip(0)
    sets_record = (rightward == rightward.cummin(0).values) & later
    sets_record |= (leftward == leftward.cummin(0).values).flip(0) & earlier
    return (sets_record | ~(earlier | later)).nonzero()[:, 0]


def _ramp_area(low: Tensor, high: Tensor) -> Tensor:
    """The integral of max(x, 0) from `low` to `high`."""
    low, high = low.clamp(min=0), high.clamp(min=0)
    return (high - low) * (high + low) / 2
