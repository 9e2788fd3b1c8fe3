"""Read a column of times and their zone."""

import logging
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..errors import DataError
from .cells import MONTH
from .names import CALENDAR_NAMES
from .table import Table
from .time_cells import (
    COMPACT_DATES,
    DOTTED_CLOCK,
    HOUR_ALONE,
    ISO_START,
    PARTS,
    RESPELLINGS,
    UNIX_UNITS,
    UNUSUAL_DATE,
    seconds_of_day,
    to_date,
    unix_unit,
)
from .time_steps import FIRST_STEPS, JUMP_STEPS, jumps, runs_backwards  # noqa: F401 (released under this module)

log = logging.getLogger(__name__)

TIME = np.dtype("datetime64[us]")
# Spreadsheets count days from this one. Only the days from 1990 to 2049 are taken for such dates.
SERIAL_ZERO, SERIAL_DAYS = np.datetime64("1899-12-30", "us"), (32_874, 54_789)

# In a column any sign of a time will do, since parsing then decides.
_TIME_SIGN = rf"(?i)\d[-/.]\d\d?[-/.]\d|\d:\d\d|^\d{{4}}-\d\d$|{MONTH}|^\d\d \d\d \d{{4}}$|^\d{{4}} \d\d \d\d$"
_TIME_SIGN += f"|^{UNUSUAL_DATE}"
# A time since the start, which is past what a time of day can be.
_PAST_A_DAY = r"^(?:\d+ days?,? \d+|2[5-9]|[3-9]\d|\d{3,}):\d\d:\d\d"
_SAMPLE_TIMES = 200
_ZONE = r"(?i)(?:Z|UTC|GMT|([-+])(\d\d):?(\d\d)?)$"
# Without a time of day, the end of 2024-03-01 would be an offset.
_CLOCK = r"\d[:T]\d"


class Times(NamedTuple):
    """The `values` (T,) of a column of times.

    Where day and month have to be told apart, `day_first` says how they were, and `doubt` states it if that is a guess.
    """

    values: np.ndarray
    day_first: bool | None = None
    doubt: str | None = None


def read_times(table: Table, columns: Sequence[int], exact: bool = False) -> np.ndarray:
    """`parse_times`, with a warning of any doubt."""
    return _warned(table, parse_times(table, columns, exact))


def read_named_times(table: Table, columns: Sequence[int]) -> np.ndarray:
    """`parse_named_times`, with a warning of any doubt."""
    return _warned(table, parse_named_times(table, columns))


def parse_times(table: Table, columns: Sequence[int], exact: bool = False) -> Times:
    """Read one column, or the parts of a time, as datetimes. A plain clock or count gives floats.

    Where day and month can be swapped, the reading with even steps is taken, or else that with the shorter ones. If the
    steps are the same, so are the scores. The day then comes first, unless the times have to be `exact`.
    """
    readings = _readings(table, columns)
    best = min(readings, key=lambda times: pd.isna(times).sum())
    remedy = "Correct it or remove the row. The option time_format takes any other form, such as '%d.%m.%Y %H:%M'"
    table.refuse(columns[0], pd.isna(best), f"is not a time like the others. {remedy}")
    if len(readings) == 1 or np.array_equal(readings[0], readings[1]):
        return Times(best)
    if any(pd.isna(times).any() for times in readings):
        return Times(best, best is readings[0])
    if table.day_first is not None:
        return Times(readings[0 if table.day_first else 1], table.day_first)
    paths, differ = [np.abs(np.diff(times)).sum() for times in readings], readings[0] != readings[1]
    even, row = list(map(_are_even, readings)), int(differ.argmax())
    day_first = bool(paths[0] <= paths[1]) if even[0] == even[1] else even[0]
    taken, other = (pd.Timestamp(times[row]).strftime("%d %B %Y") for times in readings[:: 1 if day_first else -1])
    if exact and paths[0] == paths[1] and even[0] == even[1]:
        reason = f"can be day first or month first: {taken} or {other}. Set the option day_first to true or false"
        table.refuse(columns[0], differ, reason)
    doubt = (
        f"the dates can be day first or month first: {table.rows(slice(row, row + 1)).text(columns[0]).iloc[0]!r} is "
        f"read as {taken}. If it is {other}, set the option day_first to {str(not day_first).lower()}."
    )
    return Times(readings[not day_first], day_first, doubt)


def _are_even(times: np.ndarray) -> bool:
    """Whether the different `times` (T,) have one step, as far as months have."""
    steps = np.diff(np.sort(pd.unique(times))).astype(np.float64)
    return bool(len(steps) and steps.max() <= 31 / 28 * steps.min())


def parse_named_times(table: Table, columns: Sequence[int], exact: bool = False) -> Times:
    """`parse_times` for a file's own time column, whose numbers may also be a spreadsheet's serial dates."""
    times = parse_times(table, columns, exact)
    if times.values.dtype == TIME or holds_times(table, columns[0]):
        return times
    # Whole numbers are days only under a name that says so.
    is_named = re.search("dat|fecha|day", table.names.get(columns[0], ""), re.IGNORECASE)
    return Times(from_serial_dates(times.values)) if is_named or (times.values % 1 != 0).any() else times


def _warned(table: Table, times: Times) -> np.ndarray:
    if times.doubt:
        log.warning("%s: %s", table.path, times.doubt)
    return times.values


def fits_format(table: Table, columns: Sequence[int]) -> bool:
    """Whether the user's `time_format` reads most of the first cells of `columns`, with spaces between them."""
    if table.time_format is None or table.cells[columns[0]].dtype.kind == "M":
        return False
    return bool(np.isnat(_by_format(table.head, columns)).mean() < 0.5)


def holds_times(table: Table, column: int) -> bool:
    """Whether most of the column's first cells are dates or times of day, rather than numbers or words."""
    if table.is_numeric(column):
        return False
    head = table.head
    if head.cells[column].dtype.kind == "M":
        return bool(head.cells[column].notna().mean() > 0.5)
    if fits_format(table, [column]):
        return True
    spelt = head.text(column).str.contains(_TIME_SIGN).to_numpy(bool)
    return spelt.any() and any((spelt & ~pd.isna(times)).mean() > 0.5 for times in _readings(head, [column]))


def to_time(text: str, key: str) -> np.datetime64:
    """Parse a time that the user typed for the option `key`."""
    time = _from_iso(pd.Series([text]))[0]
    if not ISO_START.match(text) or np.isnat(time):
        raise DataError(f"{key}: {text!r} is not a time. Write it like 2024-01-31 or 2024-01-31T18:00.")
    return time


def from_serial_dates(days: np.ndarray) -> np.ndarray:
    """Convert a spreadsheet's serial dates to datetimes, and leave numbers that cannot be such as they are."""
    if not SERIAL_DAYS[0] <= days.min() <= days.max() < SERIAL_DAYS[1]:
        return days
    # The digits that are saved seldom give a second exactly.
    seconds = days * 86_400
    digits = 0 if len(np.unique(seconds.round())) == len(np.unique(days)) else 3
    return SERIAL_ZERO + (seconds.round(digits) * 1e6).round().astype("timedelta64[us]")


def only_dates(times: np.ndarray | None) -> np.ndarray | None:
    """`times` (T,), unless they are plain numbers."""
    return times if times is not None and times.dtype.kind == "M" else None


def is_whole_day(table: Table, column: int) -> np.ndarray:
    """(T,) whether each time in `column` is written as a date alone, without a time of day."""
    if table.cells[column].dtype.kind == "M":
        return np.zeros(len(table), bool)
    if fits_format(table, [column]):
        return np.full(len(table), not re.search("%[HIXTRc]", str(table.time_format)))
    text = table.spelt(column)
    has_clock = (
        text.str.contains(":")
        | text.str.fullmatch(HOUR_ALONE.pattern)
        | text.str.fullmatch(r"\d{9,}(\.\d+)?|\d+\.\d+|\d{8}T.*")
    )
    return ~has_clock.to_numpy(bool)


def utc_offsets(table: Table, column: int, times: np.ndarray | None) -> np.ndarray | None:
    """(T,) what the clock of each row was ahead of its `times` (T,), which are UTC. None if `column` states no zone."""
    if times is None or times.dtype.kind != "M":
        return None
    cells = table.cells[column]
    if cells.dtype.kind == "M":
        return None if getattr(cells.dt, "tz", None) is None else cells.dt.tz_localize(None).to_numpy(TIME) - times
    head = table.head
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


def _readings(table: Table, columns: Sequence[int]) -> list[np.ndarray]:
    """Parse the times day first and month first, or once if that cannot matter. A bad cell is NaT or NaN."""
    first = columns[0]
    if len(columns) == 1 and table.cells[first].dtype.kind == "M":
        return [pd.to_datetime(table.cells[first], utc=True).dt.tz_localize(None).to_numpy(TIME)]
    if fits_format(table, columns):
        return [_by_format(table, columns)]
    if len(columns) > 2:
        return [_from_calendar(table, columns)]
    head = table.head
    if len(columns) == 1 and (table.is_numeric(first) or np.isfinite(head.floats(first)).mean() > 0.5):
        return [_from_numbers(table.floats(first))]
    readings = [_from_numbers(table.floats(first))] if table.is_numeric(first) else _from_column(table, first)
    if len(columns) == 1:
        return readings
    seconds = _from_clock(table, columns[1])
    if readings[0].dtype != TIME or seconds.dtype == TIME:
        return readings
    return [days + np.round(seconds * 1e6).astype("timedelta64[us]") for days in readings]


def _by_format(table: Table, columns: Sequence[int]) -> np.ndarray:
    text = table.spelt(columns[0])
    for column in columns[1:]:
        text = text + " " + table.spelt(column)
    if len(columns) == 1 and table.is_numeric(columns[0]):  # The number has lost the zero that it may have begun with.
        text = text.str.zfill(len(pd.Timestamp("2024-11-11 11:11:11").strftime(table.time_format)))
    codes, distinct = pd.factorize(text)
    times = pd.to_datetime(pd.Series(distinct), format=table.time_format, utc=True, errors="coerce")
    return times.dt.tz_localize(None).to_numpy(TIME)[codes]


def _from_calendar(table: Table, columns: Sequence[int]) -> np.ndarray:
    """From a column each for the year, the month and the day, and any for the hour, the minute and the second."""
    parts = {part: table.floats(column) for part, column in zip(CALENDAR_NAMES, columns, strict=False)}
    parts = {part: np.where(np.abs(values) < 1e4, values, np.nan) for part, values in parts.items()}
    parts["year"] = parts["year"] + np.select([parts["year"] < 70, parts["year"] < 100], [2000, 1900])
    return pd.to_datetime(pd.DataFrame(parts), errors="coerce").to_numpy(TIME)


def _from_clock(table: Table, column: int) -> np.ndarray:
    """The seconds since midnight, from times of day, from hours, or from numbers such as 930 for 9:30."""
    if not table.is_numeric(column):
        if not DOTTED_CLOCK.match(table.rows(slice(1)).text(column).iloc[0]):
            return _from_column(table, column)[0]
        codes, distinct = pd.factorize(table.text(column))
        return _from_text(pd.Series([DOTTED_CLOCK.sub(r"\1:\2:\3", cell) for cell in distinct]))[0][codes]
    values = table.floats(column)
    values = np.where((values >= 0) & (values <= 2400), values, np.nan)
    return values // 100 * 3600 + values % 100 * 60 if (values > 24).any() else values * 3600


def _from_column(table: Table, column: int) -> list[np.ndarray]:
    """Parse a column of text. Each spelling is parsed once, since dates and times of day repeat."""
    codes, distinct = pd.factorize(table.cells[column], use_na_sentinel=False)
    return [times[codes] for times in _from_text(pd.Series(distinct).astype("string").fillna("").str.strip())]


def _from_text(text: pd.Series) -> list[np.ndarray]:
    """Parse texts into one or two readings. Times of day without a date give seconds."""
    if ISO_START.match(text.iloc[0]) and not np.isnat(_from_iso(text[:1])[0]):
        times = _from_iso(text)
        if not np.isnat(times).any():
            return [times]
    if re.match(_PAST_A_DAY, text.iloc[-1]):
        elapsed = pd.to_timedelta(text.astype(object), errors="coerce").dt.total_seconds()
        if elapsed.is_monotonic_increasing:
            return [elapsed.to_numpy()]
    spelt = pa.array(text, pa.large_string())
    sample = text.iloc[:: len(text) // _SAMPLE_TIMES + 1].tolist()
    for form, usual in RESPELLINGS.items():
        if any(map(form.search, sample)):
            spelt, sample = pc.replace_substring_regex(spelt, form.pattern, usual), [form.sub(usual, x) for x in sample]
    parts = pc.extract_regex(spelt, PARTS.pattern)
    codes, dates = pd.factorize(pc.struct_field(parts, "date").to_pandas(), use_na_sentinel=False)
    seconds = _seconds(parts)
    is_clock = (dates == "")[codes] & (text != "").to_numpy(bool)
    if is_clock.mean() >= 0.5:
        return [np.where(is_clock, seconds, np.nan)]
    clock = np.round(seconds * 1e6).astype("timedelta64[us]")
    return [np.array([to_date(str(day), order) for day in dates], TIME)[codes] + clock for order in (True, None)]


def _from_iso(text: pd.Series) -> np.ndarray:
    return pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce").dt.tz_localize(None).to_numpy(TIME)


def _from_numbers(values: np.ndarray) -> np.ndarray:
    """Convert Unix times and dates such as 20240131 to datetimes, and leave other numbers as they are."""
    values = np.where(np.isfinite(values), values, np.nan)
    if np.isnan(values).any():
        return values
    low, high = values.min(), values.max()
    for digits, form in COMPACT_DATES.items():
        if 1950 <= low / 10 ** (digits - 4) <= high / 10 ** (digits - 4) < 2100:
            times = pd.to_datetime(pd.Series(values.astype(np.int64)).astype(str), format=form, errors="coerce")
            # Ten digits are also a Unix time, of which a few in a row can pass for hours.
            if times.notna().all() and (digits != 10 or low >= 1.99e9 or high - low > 99):
                return times.to_numpy(TIME)
    if per_second := unix_unit(low, high):
        return np.round(values * (1e6 / per_second)).astype(np.int64).astype(TIME)
    return values


def _seconds(parts: pa.Array) -> np.ndarray:
    """Return the seconds since midnight, in UTC where an offset is given. A time that does not exist is NaN."""

    def field(name: str, convert: Callable[[str], float]) -> np.ndarray:
        codes, distinct = pd.factorize(pc.struct_field(parts, name).fill_null("").to_pandas())
        return np.array(list(map(convert, distinct)))[codes]

    seconds, exists = seconds_of_day(field)
    return np.where(exists, seconds, np.nan)
