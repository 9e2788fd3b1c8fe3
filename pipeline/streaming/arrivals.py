"""Keep rows that come twice or late from the detector, to which they would look like anomalies."""

import logging
import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from ...data.reading.time_cells import Time, to_seconds
from ...models.online.toolkit.state import Stateful
from .clock import Clock
from .repeats import ANSWER_SIZE, Repeats, fingerprint
from .verdict import Verdict, as_numbers, from_numbers

log = logging.getLogger(__name__)

REPEATED, LATE, SET_BACK = "repeated", "late", "stepped back in time"
_NOTICES = {
    REPEATED: "The row of %s repeats an earlier one, in time and values. Such a row gets the answer of the first, and "
    "is not learned again. If each is a new reading, set input.repeated=score.",
    LATE: "The row of %s is late: rows after it have been scored. Such a row is not scored, since out of order it "
    "looks like an anomaly, and the gap that it left may have raised alarms. input.late=score scores it all the same.",
    SET_BACK: "The time steps back to %s, where no row is missing, as when a clock is set back. Such rows are scored "
    "as they come. If the rows are out of order, or of several series, sort or separate them first.",
}
# In place of the answer to a late row.
_NO_ANSWER = [math.nan] * ANSWER_SIZE


class Arrivals:
    """Follows a stream's times. `counts` says how many rows since this start were of each kind in `_NOTICES`."""

    def __init__(self) -> None:
        self.skips_repeated = self.skips_late = True
        self.counts: Counter[str] = Counter()
        self._repeats, self._clock, self._has_warned = Repeats(), Clock(), False
        self.parts: dict[str, Stateful] = {"repeats": self._repeats, "clock": self._clock}

    def answer(self, values: np.ndarray, time: Time, score: Callable[[int], Verdict]) -> tuple[Verdict | None, bool]:
        """The verdict on the row with `values` (features,), which is None if it is late, and whether it is a repeat.

        `score` is called only for a row that the detector should see, with the number of rows before it that
        are still awaited.
        """
        seconds = to_seconds(time)
        if not math.isfinite(seconds):
            if not self._has_warned:
                log.warning(
                    "The time %r is no clear date, so jumps in time and repeated or late rows go unnoticed. For dates "
                    "like 01/02/2024, set input.day_first to true or false.",
                    time,
                )
            self._has_warned = True
            return score(0), False
        key, step = fingerprint(seconds, values), seconds - self._clock.latest
        if self.skips_repeated and (earlier := self._repeats.find(key, step)):
            self._note(REPEATED, time)
            return None if math.isnan(earlier[0]) else from_numbers(earlier)._replace(held=True), True
        awaited = self._clock.awaited_rows(seconds) if self.skips_late else 0
        if self._clock.is_late(seconds):
            if self.skips_late:
                self._note(LATE, time)
                self._repeats.add(key, _NO_ANSWER)
                return None, False
        elif step < 0:
            self._note(SET_BACK, time)
        verdict = score(awaited)
        self._repeats.add(key, as_numbers(verdict))
        return verdict, False

    def are_plain(self, dates: np.ndarray) -> bool:
        """Whether each of the next rows, with these `dates` (T,), will be scored as it is."""
        seconds = (dates - np.datetime64(0, "s")) / np.timedelta64(1, "s")
        return not self._repeats.is_replaying and self._clock.is_on_time(seconds)

    def _note(self, kind: str, time: Time) -> None:
        if not self.counts[kind]:
            log.warning(_NOTICES[kind], time)
        self.counts[kind] += 1
