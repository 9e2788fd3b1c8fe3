"""The threshold from which each anomalous step, and each segment, has an alarm."""

from functools import cached_property

from torch import Tensor

from .segments import Segments
from .sums import GroupSweep, running_total


class Hits:
    """The `level` (M,) at which each anomalous step becomes an alarm, among levels with `alarms` (L,) in all."""

    def __init__(self, truth: Segments, level: Tensor, alarms: Tensor) -> None:
        self.truth = truth
        self.level = level
        self.size = len(alarms)
        self.alarms = alarms

    @cached_property
    def true_alarms(self) -> Tensor:
        """(L,) alarms inside the segments."""
        return running_total(self.level, self.size)

    @cached_property
    def false_alarms(self) -> Tensor:
        """(L,) alarms outside the segments."""
        return self.alarms - self.true_alarms

    @cached_property
    def so_far(self) -> Tensor:
        """(M,) the level at which the segment has had an alarm by each of its steps."""
        # Each segment lies wholly below the one before, so one running minimum restarts at every segment.
        drop = self.truth.segment * (self.size + 1)
        return (self.level - drop).cummin(0).values + drop

    @cached_property
    def detected(self) -> Tensor:
        """(S,) the level of each segment's highest score."""
        return self.so_far[self.truth.last]

    @cached_property
    def by_segment(self) -> GroupSweep:
        """Each segment's steps in the order in which they turn on."""
        return GroupSweep(self.truth.segment, self.level, self.size)

    def delays(self, level: int) -> Tensor:
        """(S,) the steps before each segment's first alarm at `level`; its length if it has none."""
        return self.truth.per_segment((self.so_far > level).long())

    def first_alarm_gains(self, worth: Tensor) -> Tensor:
        """(M,) weights whose sum over the steps with `so_far` <= a level is the `worth` (M,) of the first alarms."""
        # The sum telescopes: each step from the first alarm on earns its worth less the next step's.
        return worth - worth.roll(-1).index_fill_(0, self.truth.last, 0)
