"""Tell the user how a stream's columns were chosen, and warn where later rows speak against the choice."""

import logging
import math
from itertools import pairwise

from ....data.reading.cells import is_number
from ....data.reading.names import listed, names_series
from .columns import Columns
from .long_rows import OpenSteps

log = logging.getLogger(__name__)

CHECKED_ROWS = 20


class Notices:
    """The messages of one stream. The detector's channels cannot change, but the user can be told to start again."""

    def __init__(self) -> None:
        self._first_rows: list[list[float]] = []
        self._last_row: tuple[str, list[str]] = ("", [])
        self._warned: set[str] = set()

    def announce(self, columns: Columns, empty: set[int], steps: OpenSteps | None) -> None:
        """Log each column's role. The channels at `empty` had no value in the first row."""
        parts = {"Channels": columns.features, "Time": columns.time, "Entity": columns.entity}
        parts |= {"Series": steps.series, "Values": list(steps.values.values())} if steps else {}
        used = {at for found in parts.values() for at in found}
        parts["Left out"] = [at for at in range(columns.most) if at not in used]
        log.info(" ".join(f"{part}: {listed(map(columns.title, found))}." for part, found in parts.items() if found))
        for title in map(columns.title, sorted(empty)):
            log.warning("%s is empty in the first row, and counts as a channel. input.ignore leaves it out.", title)

    def check_order(self, trained: list[str], given: list[str] | None) -> None:
        """Warn where input.features gives a detector one of its `trained` channels in the place of another."""
        if given and any(name in trained and name != own for name, own in zip(given, trained, strict=True)):
            log.warning(
                "The detector was trained on %s, and input.features gives it %s in their places. Leave it out to "
                "match them by name.",
                listed(trained),
                listed(given),
            )

    def check_choice(self, columns: Columns, cells: list[str], values: list[float], time: str) -> None:
        """Over the first rows, warn of numbers that are left out, of a long table, and of channels that say nothing."""
        if len(self._first_rows) >= CHECKED_ROWS:
            return
        for title in [columns.title(at) for at in columns.words if is_number(cells[at])]:
            self.warn_once(title, f"{title} is left out, for its text in the first row. input.features takes it in.")
        self._first_rows.append(values)
        self._check_for_series(columns, cells, time)
        if len(self._first_rows) < CHECKED_ROWS:
            return
        channels = zip(*self._first_rows, strict=False)
        for title, channel in zip(map(columns.title, columns.features), channels, strict=False):
            steps = {round(after - before, 6) for before, after in pairwise(channel)}
            if all(map(math.isnan, channel)):
                log.warning("%s has been empty in all %d rows so far. Check its source.", title, CHECKED_ROWS)
            elif len(values) > 1 and len(steps) == 1 and min(steps) > 0:
                log.warning("%s rises in equal steps, like a counter. input.ignore leaves it out.", title)

    def _check_for_series(self, columns: Columns, cells: list[str], time: str) -> None:
        (earlier_time, earlier), self._last_row = self._last_row, (time, cells)
        for at in [at for at in columns.words if earlier and cells[at] != earlier[at]]:
            if (time and time == earlier_time) or (columns.names and names_series(columns.names[at])):
                self.warn_once(
                    "series",
                    f"{columns.title(at)} seems to name several series, and a stream scores them all as one. Give "
                    "each a column, or set input.series_column to keep a state for each.",
                )

    def warn_once(self, subject: str, message: str) -> None:
        if subject not in self._warned:
            self._warned.add(subject)
            log.warning(message)
