"""Notice a jump in a stream's times, by the rule that cuts a file into recordings."""

import math
from statistics import median

import numpy as np

from ...data.reading.time_steps import FIRST_STEPS, JUMP_STEPS, jumps
from ...models.online.toolkit.state import State


class Jumps:
    """Keeps the first and the latest steps in time, which are all that a file's rule looks at."""

    def __init__(self) -> None:
        self._last, self._usual = math.nan, math.inf
        self._steps: list[float] = []

    def update(self, seconds: float) -> bool:
        """Whether `seconds` lies far from the time before it, forwards or back."""
        step, self._last = abs(seconds - self._last), seconds
        if not step > 0:
            return False
        steps = self._steps
        steps.append(step)
        if len(steps) <= FIRST_STEPS:
            self._usual = median(steps)
        elif len(steps) > 2 * FIRST_STEPS:
            del steps[FIRST_STEPS]
        # No shorter step is a jump, and the whole rule is too slow to ask at each row.
        return step > JUMP_STEPS * self._usual and len(steps) in jumps(np.cumsum([0, *steps]))

    def get_state(self) -> State:
        return {"last": np.array(self._last), "steps": np.array(self._steps, dtype=np.float64)}

    def set_state(self, state: State) -> None:
        self._last, self._steps = float(state["last"]), state["steps"].tolist()
        self._usual = median(self._steps[:FIRST_STEPS] or [math.inf])
