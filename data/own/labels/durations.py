"""Read how long each range lasts, where a file gives that in place of its end."""

import re

import numpy as np
import pandas as pd

from ...errors import DataError
from ...reading import Table
from ...reading.cells import split_unit
from ...reading.names import unit_of, words_of

DURATION_WORDS = ("duration", "length", "dur", "len", "lasted", "downtime", "dauer", "durée", "duración")
_UNITS = {
    1e-3: ("ms", "millis", "milliseconds"),
    1: ("s", "sec", "secs", "second", "seconds"),
    60: ("min", "mins", "minute", "minutes"),
    3600: ("h", "hr", "hrs", "hour", "hours"),
    86_400: ("d", "day", "days"),
}
_SECONDS = {word: seconds for seconds, words in _UNITS.items() for word in words}


def is_duration(table: Table, column: int, is_stated: bool = False) -> bool:
    """Whether the column is named as a duration. For one that `is_stated` as the end, a bare unit will do."""
    words = words_of(table.names.get(column, ""))
    return bool(set(words) & set(DURATION_WORDS)) or (is_stated and len(words) == 1 and words[0] in _SECONDS)


def read_durations(table: Table, column: int, of_dates: bool) -> np.ndarray:
    """(R,) positive durations. Those `of_dates` need a unit, in the name or the cells; others have the starts'."""
    if not of_dates:
        durations = table.numbers(column)
    elif table.is_numeric(column) or (
        np.isfinite(table.floats(column)).all() and not any(map(split_unit, table.text(column)))
    ):
        name = table.names[column]
        if not (units := [_SECONDS[x] for x in (unit_of(name), *words_of(name)) if x in _SECONDS]):
            raise DataError(
                f"{table.path}: {name!r} could be in seconds, minutes or hours. Put the unit in its name, as in "
                f"'{name} (min)', or in its cells."
            )
        durations = table.numbers(column) * units[0]
    else:
        text = table.text(column).astype(object)
        is_unclear = np.array([bool(re.fullmatch(r"\d+:\d\d|[\d.,]+", cell)) for cell in text])
        table.refuse(column, is_unclear, "could be in hours or in minutes. Write it like 90 min or 01:30:00")
        durations = pd.to_timedelta(text, errors="coerce").dt.total_seconds().to_numpy()
    table.refuse(column, ~(durations > 0), "is no duration above 0, such as 90 min or 01:30:00. Correct it")
    return np.round(durations * 1e6).astype("timedelta64[us]") if of_dates else durations
