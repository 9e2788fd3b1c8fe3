"""Tell whether times state their zone, and how far it is from UTC."""

import re

import numpy as np
import pandas as pd

from .table import Table
from .times import HEAD_ROWS, TIME, UNIX_UNITS

_ZONE = r"(?i)(?:Z|UTC|GMT|([-+])(\d\d):?(\d\d)?)$"
# Without a time of day, the end of 2024-03-01 would be an offset.
_CLOCK = r"\d[:T]\d"


def utc_offsets(table: Table, column: int, times: np.ndarray | None) -> np.ndarray | None:
    """(T,) what the clock of each row was ahead of its `times` (T,), which are UTC. None if `column` states no zone."""
    if times is None or times.dtype.kind != "M":
        return None
    cells = table.cells[column]
    if cells.dtype.kind == "M":
        return None if getattr(cells.dt, "tz", None) is None else cells.dt.tz_localize(None).to_numpy(TIME) - times
    head = table.rows(slice(HEAD_ROWS))
    if any(map(has_zone, head.text(column))):
        text = table.text(column)
        codes, endings = pd.factorize(text.str[-len("+00:00") :].where(text.str.contains(_CLOCK), ""))
        return np.array(list(map(_minutes, endings)), "timedelta64[m]")[codes].astype("timedelta64[us]")
    seconds = times[0].astype(np.int64) / 1e6
    is_unix = any(abs(head.floats(column)[0] / per_second - seconds) < 1 for per_second in UNIX_UNITS)
    return np.zeros(len(times), "timedelta64[us]") if is_unix else None


def has_zone(text: str) -> bool:
    return bool(re.search(_ZONE, text) and re.search(_CLOCK, text))


def _minutes(ending: str) -> int:
    zone = re.search(_ZONE, ending)
    return int(f"{zone[1]}1") * (60 * int(zone[2]) + int(zone[3] or 0)) if zone and zone[1] else 0
