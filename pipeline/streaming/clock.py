"""Tell a row that comes late from one whose clock was set back, without a look at any later row."""

import math
from array import array
from bisect import bisect_left

import numpy as np

from ...data.reading.time_steps import FIRST_STEPS, JUMP_STEPS
from ...models.online.toolkit.state import State
from .repeats import REMEMBERED_ROWS

# A row is missing where a step is nearer to two usual ones than to one.
GAP_STEPS = 1.5
# Times are even if most steps differ from the usual one by less than this share of it.
JITTER = 0.1


class Clock:
    """The distinct times of the latest rows, in rising order."""

    _late_rows: int
    # The usual step when it was last needed. It is infinite until a row has been late.
    _usual: float

    def __init__(self) -> None:
        self.set_state({})

    @property
    def latest(self) -> float:
        return self._times[-1] if self._times else -math.inf

    def is_late(self, seconds: float) -> bool:
        """Whether a row is missing at this earlier time. If not, the clock goes on from it, forwards or set back."""
        times = self._times
        if seconds <= self.latest:
            at = bisect_left(times, seconds)
            # Once more rows are behind than have overtaken them, it is those whose times were wrong.
            if self._late_rows < len(times) - at and self._is_in_gap(seconds, at):
                self._late_rows, self._usual = self._late_rows + 1, float(np.median(self._steps()))
                return True
            del times[at:]
        if len(times) >= 2 * REMEMBERED_ROWS:
            del times[:REMEMBERED_ROWS]
        times.append(seconds)
        self._late_rows = 0
        return False

    def awaited_rows(self, seconds: float) -> int:
        """How many rows this time leaves out that may yet come, since times are even and rows have been late before."""
        if not (step := seconds - self.latest) > GAP_STEPS * self._usual or len(self._times) < 2:
            return 0
        steps = self._steps()
        self._usual = usual = float(np.median(steps))
        is_even = np.median(np.abs(steps - usual)) < JITTER * usual
        return round(step / usual) - 1 if is_even and _is_gap(step, usual) else 0

    def is_on_time(self, seconds: np.ndarray) -> bool:
        """Whether these next times (T,) all rise, and leave out no row that would be awaited."""
        steps = np.diff(seconds, prepend=self.latest)
        return bool(((steps > 0) & (steps <= GAP_STEPS * self._usual)).all())

    def _is_in_gap(self, seconds: float, at: int) -> bool:
        times = self._times
        if at == 0 or times[at] == seconds:
            return False
        return _is_gap(times[at] - times[at - 1], float(np.median(self._steps())))

    def _steps(self) -> np.ndarray:
        return np.diff(self._times[-FIRST_STEPS - 1 :])

    def get_state(self) -> State:
        return {"times": np.array(self._times), "late_rows": np.array(self._late_rows), "usual": np.array(self._usual)}

    def set_state(self, state: State) -> None:
        """An empty `state`, as in the files of earlier releases, knows no time."""
        self._times, self._late_rows = array("d", state.get("times", ())), int(state.get("late_rows", 0))
        self._usual = float(state.get("usual", math.inf))


class EvenClock:
    """Gives times to rows that have none, if the seconds between two are known, as a run does."""

    def __init__(self, step_seconds: float | None) -> None:
        self._step_seconds, self.steps = step_seconds, 0

    def tick(self) -> float | None:
        self.steps += 1
        return None if self._step_seconds is None else (self.steps - 1) * self._step_seconds

    def get_state(self) -> State:
        return {"steps": np.array(self.steps)}

    def set_state(self, state: State) -> None:
        self.steps = int(state.get("steps", 0))


def _is_gap(step: float, usual: float) -> bool:
    """One as long as a jump does not count: the rows in it would be a recording of their own."""
    return GAP_STEPS * usual < step <= JUMP_STEPS * usual
