"""eTaPR: Hwang et al., "Do You Know Existing Accuracy Metrics Overrate Time-Series Anomaly Detections?" (SAC 2022).

Segments and runs of alarms prune each other until nothing changes. Here that happens at all thresholds at once: a run's
life over the levels is cut into pieces wherever a segment at one of its ends gains or loses its detection, and the
pieces are what is pruned. The segments between its ends are wholly covered, so they stand and fall with the run.

The cost is O(T log T) for each round of pruning. A few rounds are enough, unless the alarms are built so that dropping
one segment makes the next fail.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import torch
from torch import Tensor

from ..core.inputs import is_between, require
from ..core.memory import as_float, take
from ..core.protocol import Curve, FScoreProtocol
from ..core.ranking import Levels
from ..core.sums import from_zero, ratio, running_total, spread, total_while_on
from .ambiguous import Reach
from .tapr import is_share, reaches


class Pieces(NamedTuple):
    """Runs over the levels [born, dies), with their overlap in `total`, with their `first` segment (`head`) and with
    their `last` (`tail`, 0 if it is the same one). All are (P,)."""

    born: Tensor
    dies: Tensor
    length: Tensor
    first: Tensor
    last: Tensor
    head: Tensor
    tail: Tensor
    total: Tensor

    def select(self, index: Tensor) -> Self:
        return type(self)(*(take(column, index) for column in self))


class Coverage:
    """How much of each segment the pieces cover, at each `key` = segment * `stride` + level where that changes."""

    def __init__(self, pieces: Pieces, lengths: Tensor, size: int, theta: float) -> None:
        self.stride = size + 1
        bridges = pieces.select((pieces.last > pieces.first).nonzero()[:, 0])
        first, last = pieces.first * self.stride, bridges.last * self.stride
        events = torch.cat([first + pieces.born, first + pieces.dies, last + bridges.born, last + bridges.dies])
        self.keys, place = events.unique(return_inverse=True)
        change = torch.cat([pieces.head, -pieces.head, bridges.tail, -bridges.tail])
        # Whatever a piece adds it takes back, so one running sum is at 0 again before each segment.
        self.share = running_total(place, len(self.keys), change) / lengths[self.keys // self.stride]
        self.detected = reaches(self.share, theta)
        self._flips = self.keys[from_zero(self.detected.long()).diff() != 0]

    def detects(self, segment: Tensor, level: Tensor) -> Tensor:
        return torch.searchsorted(self._flips, segment * self.stride + level, right=True) % 2 == 1

    def cut(self, pieces: Pieces, segment: Tensor) -> Pieces:
        """Cut each piece at the levels where its `segment` (P,) gains or loses its detection."""
        base = segment * self.stride
        low = torch.searchsorted(self._flips, base + pieces.born, right=True)
        cuts = torch.searchsorted(self._flips, base + pieces.dies) - low
        if not cuts.any():
            return pieces
        origin, part = spread(cuts + 1)
        pieces = pieces.select(origin)
        born = torch.where(part > 0, self._flips[low[origin] + part - 1] - base[origin], pieces.born)
        return pieces._replace(born=born, dies=torch.where(part < cuts[origin], born.roll(-1), pieces.dies))


@dataclass(frozen=True)
class ETaPR(FScoreProtocol):
    """Precision and recall over the segments and runs of alarms that cover enough of each other.

    A segment is detected if correct runs cover a share `theta_r` of it, and a run is correct if a share `theta_p` of it
    lies on detected segments. Those that fail are dropped in turn, until nothing changes. Each that is left earns (1 +
    its share) / 2, and runs are weighted by the root of their length.

    The ambiguous zone after a segment is `delta` times its length. Zones, and shares that equal their theta, are
    treated as in `TaPR`.
    """

    theta_p: float = 0.5
    theta_r: float = 0.1
    delta: float = 0.0

    default_name = "etapr"
    title = "eTaPR"

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, theta in (("theta_p", self.theta_p), ("theta_r", self.theta_r)):
            require(is_share(theta), f"eTaPR takes a {name} above 0 and at most 1, not {theta!r}.")
        require(is_between(self.delta, 0, 1), f"eTaPR takes a delta from 0 to 1, not {self.delta!r}.")

    def sweep(self, levels: Levels) -> Curve:
        lengths, size = levels.truth.lengths, levels.size
        pieces, share, coverage = self._prune(self._pieces(levels), lengths, size)
        earned = total_while_on(pieces.born, pieces.dies, size, pieces.length.double().sqrt() * (1 + share) / 2)
        precision = ratio(earned, levels.runs.total(as_float(levels.runs.lengths).sqrt_()))

        between = total_while_on(pieces.born, pieces.dies, size, (pieces.last - pieces.first - 1).clamp(min=0).double())
        at_ends = coverage.detected * (1 + coverage.share.clamp(max=1)) / 2
        recall = running_total(coverage.keys % coverage.stride, size, from_zero(at_ends).diff()).add_(between)
        return self.with_f_score(precision, recall.div_(len(lengths)))

    def _pieces(self, levels: Levels) -> Pieces:
        """The runs that would be correct if every segment were detected."""
        reach = Reach(levels.truth, (self.delta * (levels.truth.lengths - 1).double()).long())
        runs, first, last = reach.touched_at(levels)
        head, tail = reach.overlap(runs, first, first), reach.overlap(runs, last, last) * (last > first)
        pieces = Pieces(runs.born, runs.dies, runs.lengths, first, last, head, tail, reach.overlap(runs, first, last))
        return pieces.select(reaches(pieces.total / pieces.length, self.theta_p).nonzero()[:, 0])

    def _prune(self, pieces: Pieces, lengths: Tensor, size: int) -> tuple[Pieces, Tensor, Coverage]:
        """The correct pieces, the share (P,) of each that lies on detected segments, and the coverage they give."""
        while True:
            coverage = Coverage(pieces, lengths, size, self.theta_r)
            pieces = coverage.cut(pieces, pieces.first)
            pieces = coverage.cut(pieces, pieces.last)
            has_head, has_tail = coverage.detects(pieces.first, pieces.born), coverage.detects(pieces.last, pieces.born)
            share = (pieces.total - pieces.head * ~has_head - pieces.tail * ~has_tail) / pieces.length
            correct = reaches(share, self.theta_p)
            pieces = pieces.select(correct.nonzero()[:, 0])
            # Only a piece that a detected segment relied on can bring down another.
            if not (~correct & (has_head | has_tail)).any():
                return pieces, share[correct], coverage
