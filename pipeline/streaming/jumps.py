"""Notice a jump in a stream's times, by the rule that cuts a file into recordings."""

import math
from datetime import UTC, datetime
from statistics import median

import numpy as np

from ...data.reading.times import COMPACT_DATES, FIRST_STEPS, JUMP_STEPS
from ...models.online.toolkit.state import State

Time = str | float | datetime


def to_seconds(time: Time) -> float:
    """Convert ISO 8601 to seconds since 1970. A number keeps its own unit, and any other spelling gives NaN."""
    try:
        if isinstance(time, str) and time.isdecimal() and len(time) in COMPACT_DATES and "1950" <= time[:4] < "2100":
            time = datetime.strptime(time, COMPACT_DATES[len(time)])
        elif isinstance(time, str) and time[4:5] in ("-", "/"):
            time = datetime.fromisoformat(time.replace("/", "-").removesuffix(" UTC"))
        return time.replace(tzinfo=time.tzinfo or UTC).timestamp() if isinstance(time, datetime) else float(time)
    except (TypeError, ValueError):
        return math.nan


class Jumps:
    """Compares each step in time with the usual one."""

    def __init__(self) -> None:
        self._last, self._usual = math.nan, math.inf
        self._steps: list[float] = []

    def update(self, seconds: float) -> bool:
        """Whether `seconds` lies far from the time before it, forwards or back."""
        step, self._last = abs(seconds - self._last), seconds
        if step > 0 and len(self._steps) < FIRST_STEPS:
            self._steps.append(step)
            self._usual = median(self._steps)
        return step > JUMP_STEPS * self._usual

    def get_state(self) -> State:
        return {"last": np.array(self._last), "steps": np.array(self._steps, dtype=np.float64)}

    def set_state(self, state: State) -> None:
        self._last, self._steps = float(state["last"]), state["steps"].tolist()
        self._usual = median(self._steps or [math.inf])
