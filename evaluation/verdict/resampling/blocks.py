"""Cut a series into the blocks that are resampled."""

from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from ...core.segments import Segments

# With so many models or recordings that hold an anomaly, these are the units. Blocks of time aim at as many. From here
# on Student's t widens an interval by 15% at most, a small price for units that share no slow noise.
ENOUGH = 10
# Time is cut into about so many blocks: the first number that gives enough with an anomaly. Long blocks keep more of
# the noise's memory within them, and a draw's time grows with their number.
GRIDS = (32, 64, 128)


class Blocks:
    """Block b is the steps [cuts[b], cuts[b + 1]) of `truth`. `has_anomaly` (B,) is on the host, as `cuts` is."""

    def __init__(self, truth: Segments, cuts: np.ndarray) -> None:
        self.truth = truth
        self.cuts = cuts
        self.size = len(cuts) - 1
        self.steps = torch.as_tensor(np.diff(cuts), device=truth.device)
        self.anomalous = truth.anomalous_before[torch.as_tensor(cuts, device=truth.device)].diff()
        self.has_anomaly = self.anomalous.cpu().numpy() > 0

    @cached_property
    def of_step(self) -> Tensor:
        """(T,) the block of each step."""
        return torch.repeat_interleave(self.steps, output_size=self.truth.steps)

    @cached_property
    def of_anomalous(self) -> Tensor:
        """(M,) the block of each anomalous step."""
        return self.of_step[self.truth.positions]

    @cached_property
    def of_segment(self) -> Tensor:
        """(S,) the block of each segment."""
        return self.of_step[self.truth.starts]

    @cached_property
    def importance(self) -> Tensor:
        """(M,) how much each anomalous step can matter: the mean of its share of all and of its block's share."""
        within = 1 / (self.anomalous.double() * int(self.has_anomaly.sum()))
        return (within[self.of_anomalous] + 1 / self.truth.anomalous) / 2

    @cached_property
    def apart(self) -> Segments:
        """The labels with a join at every cut."""
        return Segments(self.truth.labels, [*self.truth.edges, *self.cuts.tolist()])

    @cached_property
    def groups(self) -> tuple[np.ndarray, np.ndarray]:
        """Where the anomalies of each block that has some start and end, on the host."""
        starts, ends = torch.stack([self.truth.starts, self.truth.ends]).cpu().numpy()
        opens = np.diff(np.searchsorted(self.cuts, starts, side="right"), prepend=0) > 0
        return starts[opens], ends[np.r_[opens[1:], True]]

    def sum(self, block: Tensor, values: Tensor) -> Tensor:
        """(B,) the sum of `values` (N,), each in its `block` (N,)."""
        return block.new_zeros(self.size, dtype=torch.float64).scatter_add_(0, block, values.double())


def recordings_with_anomaly(truth: Segments) -> int:
    return len(truth.recording.unique_consecutive())


def recording_blocks(truth: Segments) -> Blocks:
    """A block for each recording. Of very many, neighbours share one, with the anomalous ones spread evenly."""
    edges, most = np.array(truth.edges), GRIDS[-1]
    if len(edges) - 1 > most:
        anomalous = truth.recording.unique_consecutive().cpu().numpy()
        chosen = [among[np.linspace(0, len(among) - 1, most // 2).astype(int)] for among in (edges, edges[anomalous])]
        edges = np.union1d(*chosen)
    return Blocks(truth, edges)


def time_blocks(truth: Segments) -> Blocks:
    """Blocks of about equal length, cut at every join and never in or close to a segment."""
    starts, ends = torch.stack([truth.starts, truth.ends]).cpu().numpy()
    # Between the segments, and before the first and after the last.
    gap_starts, gap_ends = np.r_[0, ends], np.r_[starts, truth.steps]
    edges, best, found = recording_blocks(truth).cuts, np.array([]), 0
    for grid in GRIDS:
        # Half a block beside a segment stays with it, since its early and late alarms lie there.
        margin = np.minimum((gap_ends - gap_starts) // 2, truth.steps // (2 * grid))
        low, high = gap_starts + margin, gap_ends - margin
        low[0], high[-1] = 0, truth.steps
        # A sliver before the first segment or after the last is not worth a block.
        if starts[0] <= truth.steps // grid:
            high[0] = 0
        if truth.steps - ends[-1] <= truth.steps // grid:
            low[-1] = truth.steps
        # Each point of the grid moves to the nearest place that keeps the margin.
        points = np.arange(1, grid) * truth.steps // grid
        following = np.searchsorted(high, points)
        later, earlier = np.maximum(points, low[following]), high[np.maximum(following - 1, 0)]
        cuts = np.union1d(edges, np.where(later - points <= np.abs(points - earlier), later, earlier))
        count = len(np.unique(np.searchsorted(cuts, starts, side="right")))
        if count > found:
            best, found = cuts, count
        if found >= min(ENOUGH, len(starts)):
            break
    return Blocks(truth, best)
