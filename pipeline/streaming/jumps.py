"""Notice a jump in a stream's times, by the rule that cuts a file into recordings."""

import math
import re
from datetime import UTC, datetime
from statistics import median

import numpy as np

from ...data.reading.times import COMPACT_DATES, FIRST_STEPS, JUMP_STEPS, jumps
from ...models.online.toolkit.state import State

Time = str | float | datetime

# With dots, the day always comes first.
_DOTTED_DATE = re.compile(r"(\d\d)\.(\d\d)\.(\d{4})\b,?(.*)")


def to_seconds(time: Time) -> float:
    """Convert ISO 8601 or 31.01.2024 to seconds since 1970. A number keeps its unit; other spellings give NaN."""
    try:
        if isinstance(time, str) and time.isdecimal() and len(time) in COMPACT_DATES and "1950" <= time[:4] < "2100":
            time = datetime.strptime(time, COMPACT_DATES[len(time)])
        elif isinstance(time, str) and time[4:5] in ("-", "/"):
            time = datetime.fromisoformat(time.replace("/", "-").removesuffix(" UTC"))
        elif isinstance(time, str) and time[2:3] == "." and (dotted := _DOTTED_DATE.fullmatch(time)):
            time = datetime.fromisoformat(dotted.expand(r"\3-\2-\1\4"))
        return time.replace(tzinfo=time.tzinfo or UTC).timestamp() if isinstance(time, datetime) else float(time)
    except (TypeError, ValueError):
        return math.nan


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
