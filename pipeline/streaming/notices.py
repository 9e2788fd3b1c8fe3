"""Tell the user how a stream's columns were chosen, and warn where later rows speak against the choice."""

import logging
from itertools import pairwise

from ...data.reading.cells import is_number
from ...data.reading.names import listed
from .columns import Columns

log = logging.getLogger(__name__)

CHECKED_ROWS = 20


class Notices:
    """The messages of one stream. The detector's channels cannot change, but the user can be told to start again."""

    def __init__(self) -> None:
        self._first_rows: list[list[float]] = []
        self._warned: set[str] = set()

    def announce(self, columns: Columns, empty: set[int]) -> None:
        """Log each column's role. The channels at `empty` had no value in the first row."""
        others = [at for at in range(columns.most) if at not in {*columns.features, *columns.time}]
        parts = {"Channels": columns.features, "Time": columns.time, "Left out": others}
        log.info(" ".join(f"{part}: {listed(map(columns.title, found))}." for part, found in parts.items() if found))
        for title in map(columns.title, sorted(empty)):
            log.warning("%s is empty in the first row, and counts as a channel. input.ignore leaves it out.", title)

    def check_choice(self, columns: Columns, cells: list[str], values: list[float]) -> None:
        """Over the first rows, warn of numbers in a column that is left out, and of a channel that only counts."""
        if len(self._first_rows) >= CHECKED_ROWS:
            return
        for title in [columns.title(at) for at in columns.words if is_number(cells[at])]:
            self.warn_once(title, f"{title} is left out, for its text in the first row. input.features takes it in.")
        self._first_rows.append(values)
        if len(self._first_rows) == CHECKED_ROWS and len(values) > 1:
            for at, channel in zip(columns.features, zip(*self._first_rows, strict=False), strict=False):
                steps = {round(after - before, 6) for before, after in pairwise(channel)}
                if len(steps) == 1 and min(steps) > 0:
                    log.warning(
                        "%s rises in equal steps, like a counter. input.ignore leaves it out.", columns.title(at)
                    )

    def warn_once(self, subject: str, message: str) -> None:
        if subject not in self._warned:
            self._warned.add(subject)
            log.warning(message)
