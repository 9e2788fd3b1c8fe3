"""Read one row's time. Unlike a file's reader, this cannot learn the spelling from the other rows."""

import math
import re
from datetime import UTC, datetime
from functools import lru_cache

import pandas as pd

from ....data.reading.cells import MONTH
from ....data.reading.times import COMPACT_DATES

Time = str | float | datetime

_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?:,? +(.*))?")
_MONTH_AND_YEAR = re.compile(rf"(?=.*\b{MONTH}\b).*\b\d{{4}}\b", re.IGNORECASE)


def to_seconds(time: Time) -> float:
    """Convert a date to seconds since 1970. A number keeps its own unit. Any other time, or an unclear one, is NaN."""
    try:
        if isinstance(time, str):
            time = _parse(time)
        return time.replace(tzinfo=time.tzinfo or UTC).timestamp() if isinstance(time, datetime) else float(time)
    except (TypeError, ValueError):
        return math.nan


def year_first(time: str, day_first: bool | None) -> str:
    """Rewrite a date like 31/01/2024 as 2024-01-31. Without `day_first`, only dots show that the day comes first."""
    if not (parts := _YEAR_LAST.fullmatch(time)) or (day_first is None and parts[2] != "."):
        return time
    day, month = (parts[3], parts[1]) if day_first is False else (parts[1], parts[3])
    year = parts[4] if len(parts[4]) == 4 else f"{19 if parts[4] >= '70' else 20}{parts[4]}"
    return f"{year}-{month:0>2}-{day:0>2} {parts[5] or ''}".strip()


# A checkpoint's stream asks twice for each time.
@lru_cache(maxsize=1)
def _parse(text: str) -> datetime | float:
    if text.isdecimal() and len(text) in COMPACT_DATES and "1950" <= text[:4] < "2100":
        return datetime.strptime(text, COMPACT_DATES[len(text)])
    text = year_first(text, None)
    if text[4:5] in ("-", "/") and text[:4].isdecimal():
        try:
            return datetime.fromisoformat(text.replace("/", "-").removesuffix(" UTC"))
        except ValueError:
            return pd.Timestamp(text)  # Slower, and knows 9:05 PM.
    return pd.Timestamp(text) if _MONTH_AND_YEAR.match(text) else float(text)
