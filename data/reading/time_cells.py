"""What the text of one time means. `times` applies the same spellings to a whole column at once."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from .cells import MONTH

Time = str | float | datetime

# Dates in digits alone, by their length.
COMPACT_DATES = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
# A Unix time counts so many units to the second.
UNIX_UNITS = (1, 1e3, 1e6, 1e9)
ISO_START = re.compile(r"\d{4}-\d\d")
PARTS = re.compile(
    r"(?i)^(?P<date>.*?)(?: at | @ )?[ T_,]*(?:(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r" *(?P<half>[ap]m)? *(?:Z|[A-Z]{3,4})? *(?:(?P<offset>[-+]\d\d):?(?P<offset_minutes>\d\d)?)?)?$"
)
HOUR_ALONE = re.compile(r"(?i)^(.*\d[-/. ](?:\d\d?|[a-z]{3,9})[-/. ]\d{1,4})[ T_]+(\d\d?) ?(?:h|([ap]m))?$")
_YEAR_AFTER_CLOCK = re.compile(r"(?i)^([a-z ]+\d\d?) (\d\d?:\d\d.*) (\d{4})$")
# As where each part has a column.
_SPACED = re.compile(r"^(\d{4} \d\d? \d\d?) (\d\d?) (\d\d)$")
_SPACED_SECONDS = re.compile(r"^(\d{4} \d\d? \d\d?) (\d\d?) (\d\d) (\d\d)$")
DOTTED_CLOCK = re.compile(r"^(\d\d?)\.(\d\d)\.(\d\d)$")
_DATE_AND_DOTTED_CLOCK = re.compile(r"^(\S+\d)[ T_](\d\d?)\.(\d\d)\.(\d\d(?:\.\d+)?(?: ?[AaPp][Mm])?)$")
# As in the names of files: the year first, with any marks between the parts or none.
_YEAR_FIRST = r"^((?:19|20)\d\d)[-_.]?(\d\d)[-_.]?(\d\d)[-_T ](\d\d)"
_MARKED_SECONDS = re.compile(rf"{_YEAR_FIRST}[-_:]?(\d\d)[-_:]?(\d\d(?:[.,]\d+)?Z?)$")
_MARKED_MINUTES = re.compile(rf"{_YEAR_FIRST}[-_:](\d\d)$")
_COLON_BEFORE_FRACTION = re.compile(r"(\d:\d\d:\d\d):(\d{3})$")
_EAST_ASIAN = re.compile(r"^(\d{4})[年년] ?(\d\d?)[月월] ?(\d\d?)[日일] ?")
# As web servers write it.
_COLON_AFTER_YEAR = re.compile(r"^(\d\d?)/([A-Za-z]{3})/(\d{4}):")
_HOUR_MARK = re.compile(r" (\d\d?)h(\d\d)$")
# Of an ISO interval, the start counts.
_INTERVAL = re.compile(r"^(\d{4}-\d\d-[^/]+)/\d{4}-\d\d-[^/]+$")
# How other forms become one that `PARTS` divides.
RESPELLINGS = {HOUR_ALONE: r"\1 \2:00\3", _YEAR_AFTER_CLOCK: r"\1 \3 \2"}
RESPELLINGS |= {_SPACED: r"\1 \2:\3", _SPACED_SECONDS: r"\1 \2:\3:\4"}
RESPELLINGS |= {_DATE_AND_DOTTED_CLOCK: r"\1 \2:\3:\4", _INTERVAL: r"\1"}
RESPELLINGS |= {_COLON_BEFORE_FRACTION: r"\1.\2", _EAST_ASIAN: r"\1-\2-\3 ", _COLON_AFTER_YEAR: r"\1 \2 \3 "}
RESPELLINGS |= {_MARKED_SECONDS: r"\1-\2-\3 \4:\5:\6", _MARKED_MINUTES: r"\1-\2-\3 \4:\5", _HOUR_MARK: r" \1:\2"}
# The start of a date that has no usual mark between its parts.
UNUSUAL_DATE = r"(?:19|20)\d\d(?:_?\d\d_?\d\d[-_T ]\d\d(?:[-_:]\d\d|\d{4})|[年년] ?\d\d?[月월])"

_TIME_START = re.compile(
    rf"\d{{4}}[-/.]\d\d?[-/.]\d|\d\d?([-/.])\d\d?\1\d\d(\d\d)?(?![\d.])|\d\d?:\d\d|\d{{4}}-\d\d$"
    r"|(\d\d \d\d \d{4}|\d{4} \d\d \d\d)( \d\d?:|$)"
    rf"|{UNUSUAL_DATE}|(\w{{3}},? )?(\d\d?[ /-]{MONTH}|{MONTH} +\d)",
    re.IGNORECASE,
)
# Seconds since 1970 from 2001 to 2039, or their thousandths, millionths or billionths.
_UNIX_TIME = re.compile(r"(1\d|2[01])\d{8}(\d{3}){0,3}(\.\d+)?")
_NUMERIC_DATE = re.compile(r"(\d{4}|\d\d?)([-/. ])(\d\d?)\2(\d{4}|\d\d?)")
_EITHER_FIRST = re.compile(r"\d\d?[-/ ]\d\d?[-/ ]\d+")


def is_time(cell: str) -> bool:
    """Whether `cell` starts like a date or a time of day."""
    return bool(_TIME_START.match(cell))


def is_unix_time(cell: str) -> bool:
    return bool(_UNIX_TIME.fullmatch(cell))


def unix_unit(low: float, high: float) -> float | None:
    """The units to a second in which the numbers from `low` to `high` are Unix times, if there are any."""
    return next((unit for unit in UNIX_UNITS if 5e8 <= low / unit <= high / unit < 5e9), None)


def date_seconds(time: Time) -> float:
    """Seconds since 1970 of a date or a Unix time in any unit. Any other number is NaN, as a file gives it no date."""
    number = to_seconds(time)
    if isinstance(read_time(time) if isinstance(time, str) else time, datetime):
        return number
    return number / (unix_unit(number, number) or math.nan)


def to_seconds(time: Time) -> float:
    """Convert a date to seconds since 1970. A number keeps its own unit. Any other time, or an unclear one, is NaN."""
    try:
        if isinstance(time, str):
            time = read_time(time)
        return time.replace(tzinfo=time.tzinfo or UTC).timestamp() if isinstance(time, datetime) else float(time)
    except (TypeError, ValueError):
        return math.nan


# A checkpoint's stream asks twice for each time.
@lru_cache(maxsize=1)
def read_time(text: str, day_first: bool | None = None) -> Time:
    """Read one time without a look at any other: as a datetime or a number, or else leave it as it is.

    A time of day alone is left, and so is a date like 01/02/2024 without `day_first`.
    """
    with suppress(ValueError):
        if text.isdecimal() and len(text) in COMPACT_DATES and "1950" <= text[:4] < "2100":
            return datetime.strptime(text, COMPACT_DATES[len(text)])
    try:
        if text[4:5] in ("-", "/") and text[:4].isdecimal():
            return datetime.fromisoformat(text.replace("/", "-").removesuffix(" UTC"))
        # Where the time of day is in ISO's form, that is four times as fast as taking it apart.
        date_text, _, clock = text.partition(" ")
        day = clock and _clear_date(date_text, day_first)
        return datetime.fromisoformat(f"{day} {clock}") if day else float(text)
    except ValueError:
        return _from_parts(text, day_first) or text


def read_formatted_time(text: str, form: str) -> datetime | None:
    """Read a time by a `strftime` pattern, or None if it does not fit."""
    try:
        return datetime.strptime(text, form)
    except ValueError:
        return None


def _from_parts(text: str, day_first: bool | None) -> datetime | None:
    for form, usual in RESPELLINGS.items():
        text = form.sub(usual, text)
    if not (parts := PARTS.match(text)):
        return None
    seconds, exists = seconds_of_day(lambda name, convert: convert(parts[name] or ""))
    if exists and (day := _clear_date(parts["date"], day_first)):
        return datetime(day.year, day.month, day.day) + timedelta(seconds=seconds)
    with suppress(ValueError):
        return pd.to_datetime(text, format="ISO8601") if ISO_START.match(text) else None
    return None


@lru_cache(maxsize=16)
def _clear_date(text: str, day_first: bool | None) -> date | None:
    """None where day and month could be either way round, or the year is missing, for which pandas gives 1."""
    day = None if day_first is None and _EITHER_FIRST.fullmatch(text) else to_date(text, day_first)
    return day if day and day.year > 1 else None


def to_date(text: str, day_first: bool | None) -> date | None:
    """Read a date without a time of day. Where `day_first` is None, the day comes first only between dots."""
    with suppress(ValueError):
        if parts := _NUMERIC_DATE.fullmatch(text):
            first, middle, last = int(parts[1]), int(parts[3]), int(parts[4])
            if len(parts[1]) == 4:
                return date(first, middle, last)
            year = last if last > 99 else last + (2000 if last < 70 else 1900)
            is_day_first = parts[2] == "." if day_first is None else day_first
            return date(year, middle, first) if is_day_first else date(year, first, middle)
        if re.search(MONTH, text, re.IGNORECASE) and re.search(r"\d\d", text) and ":" not in text:
            return pd.Timestamp(text).date()
    return None


def seconds_of_day(field: Callable[[str, Callable[[str], float]], Any]) -> tuple[Any, Any]:
    """The seconds since midnight, in UTC where an offset is given, and whether there is such a time of day.

    `field(name, convert)` gives one of the `PARTS` as a number, or as an array for a whole column.
    """
    hour, minute, second = field("hour", _number), field("minute", _number), field("second", _number)
    offset, half = field("offset", _number), field("half", _half_of_day)
    exists = (hour <= 24) & (minute < 60) & (second < 61)
    hour = hour + (half >= 0) * (hour % 12 + half - hour) - offset
    return hour * 3600 + (minute - np.copysign(field("offset_minutes", _number), offset)) * 60 + second, exists


def _number(text: str) -> float:
    return float(text.replace(",", ".") or 0)


def _half_of_day(text: str) -> float:
    """The hour at which it starts, or -1 on a clock of 24 hours."""
    return {"am": 0, "pm": 12}.get(text.lower(), -1)
