"""The point-adjustment family for many versions of the scores at once, such as shifts or random draws."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Self

import torch
from torch import Tensor

from ..core.hits import Hits
from ..core.memory import block_size
from ..core.protocol import CreditProtocol, Curve, Protocol, first_best
from ..core.ranking import Alarms, Levels
from ..core.segments import Segments
from ..core.sums import from_zero, ratio
from ..protocols.pa import PA
from ..protocols.padf import PAdf
from ..protocols.pak import PAK
from ..protocols.pak_area import PERCENTAGES, PAKArea, area_under
from ..protocols.pointwise import PointWise

# Maps steps (...) to the steps (G, ...) whose scores G shifts bring there.
Sources = Callable[[Tensor], Tensor]


def is_batched(protocol: Protocol) -> bool:
    """By exact type, since a subclass may have changed anything."""
    return type(protocol) in (PointWise, PA, PAK, PAdf, PAKArea)


def shift_sources(truth: Segments, offsets: Tensor, steps_per_shift: int) -> Iterator[Sources]:
    """The shifts `offsets` (N, R) of R recordings, in batches that suit the device."""

    def sources(batch: Tensor) -> Sources:
        def source(steps: Tensor) -> Tensor:
            recording = torch.searchsorted(truth.bounds, steps, right=True) - 1
            low, high = truth.bounds[recording], truth.bounds[recording + 1]
            moved = steps - batch[:, recording]
            return moved.add_((moved < low) * (high - low))

        return source

    return map(sources, offsets.split(1 + block_size(truth.device) // steps_per_shift))


class HitBatch:
    """G versions of the scores, measured in one sweep in which copies of the segments take turns.

    `level` (G, M) is each anomalous step's level, of `size`, and `alarms` (G, M) the number of all alarms at that
    level. With `fixed`, there is one threshold: a step is on at level 0, and `alarms` is (G, 1).
    """

    def __init__(self, truth: Segments, level: Tensor, alarms: Tensor, size: int, fixed: bool) -> None:
        self.truth, self.fixed, self.versions = truth, fixed, len(level)
        self._turn = torch.arange(len(level), device=truth.device)[:, None]
        copies = truth.repeated(len(level))
        if fixed:
            self.hits = Hits(copies, torch.where(level == 0, self._turn, len(level)).flatten(), alarms[:, 0])
            self._alarms = alarms
            return
        keys, order = level.add(self._turn, alpha=size + 1).flatten().sort()
        # Each step gets a level of its own. Of those that were tied, only the last stands for a threshold.
        own = torch.arange(len(keys), device=truth.device)
        self.hits = Hits(copies, torch.empty_like(own).scatter_(0, order, own), own + 1)
        self._is_tied = torch.nn.functional.pad(keys.diff() == 0, (0, 1)).view_as(level)
        self._alarms = alarms.take(order).view_as(level)

    @classmethod
    def shifted(cls, levels: Levels, sources: Sources) -> Self:
        level = levels.level.take(sources(levels.truth.positions))
        fixed = isinstance(levels, Alarms)
        alarms = levels.alarms.expand(len(level), 1) if fixed else levels.alarms.take(level)
        return cls(levels.truth, level, alarms, levels.size, fixed)

    def measure(self, protocol: Protocol) -> Curve:
        """Each quantity (G,) but the threshold, at each version's best threshold or at the fixed one."""
        if isinstance(protocol, PAKArea):
            return {"area": area_under([self.measure(PAK(k))["f1"] for k in PERCENTAGES])}
        assert isinstance(protocol, CreditProtocol)
        credit = self._by_version(protocol.credit(self.hits))
        is_adjusted = isinstance(protocol, PAdf) and protocol.precision == "adjusted"
        flagged = (self._by_version(PA().credit(self.hits)) if is_adjusted else credit) + self._false_alarms
        if not self.fixed:
            goal = credit / (flagged + protocol.beta**2 * self.truth.anomalous)
            best = first_best(goal.masked_fill_(self._is_tied, -1))
            credit, flagged = credit.gather(1, best), flagged.gather(1, best)
        return protocol.with_f_score(ratio(credit[:, 0], flagged[:, 0]), credit[:, 0] / self.truth.anomalous)

    @cached_property
    def _false_alarms(self) -> Tensor:
        return self._alarms - self._by_version(self.hits.true_alarms)

    def _by_version(self, total: Tensor) -> Tensor:
        """(G, K) what each version adds to a `total` over the turns."""
        turns = total.double().view(self.versions, -1)
        return turns - from_zero(turns[:-1, -1])[:, None]
