"""Pair the rows of two files: by time where both have times, and else in the order in which they were written."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import DataError
from ..reading.time_steps import runs_backwards

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Column:
    """One column's `values` (N,) in its file's order, with their `times` (N,) if it has any.

    Counting the empty rows too, the file has `length` rows, and the values stand at `places` (N,). Times that
    state a zone are UTC, and `offsets` (N,) lead back to their clock.
    """

    path: Path
    values: np.ndarray
    times: np.ndarray | None
    places: np.ndarray
    length: int
    offsets: np.ndarray | None = None

    @property
    def is_newest_first(self) -> bool:
        return self.times is not None and runs_backwards(self.times)

    def with_empty_rows(self, length: int) -> np.ndarray:
        """(length,) floats, with NaN for the empty rows."""
        values = np.full(length, np.nan)
        values[self.places] = self.values
        return values


def have_like_times(first: np.ndarray | None, second: np.ndarray | None) -> bool:
    """Whether both are dates, or both plain numbers."""
    return first is not None and second is not None and first.dtype.kind == second.dtype.kind


def times_for(
    title: object, times: np.ndarray, offsets: np.ndarray | None, other_offsets: np.ndarray | None
) -> np.ndarray:
    """The data's `times` (T,), on the clock that the times of `title` are meant by: the data's own, if they state none.

    The `offsets` (T,) and `other_offsets` from UTC are None for times without a zone.
    """
    if other_offsets is None and offsets is not None and offsets.any():
        log.warning("%s states no time zone, so it is read in the data's own, %s.", title, _zone(offsets))
        return times + offsets
    if offsets is None and other_offsets is not None and other_offsets.any():
        log.warning(
            "%s has times in %s, and the data states no time zone, so it is read as UTC. If that is wrong, write both "
            "with their zone or both without.",
            *(title, _zone(other_offsets)),
        )
    return times


def on_one_clock(first: Column, second: Column) -> tuple[np.ndarray | None, np.ndarray | None]:
    """The times of both, to be matched. Those without a zone are in the other's, unless more of them match as UTC."""
    if first.times is None or second.times is None or not have_like_times(first.times, second.times):
        return first.times, second.times
    if first.offsets is None and second.offsets is not None:
        return on_one_clock(second, first)[::-1]
    if first.offsets is None or second.offsets is not None or not first.offsets.any():
        return first.times, second.times
    local = first.times + first.offsets
    is_local = np.isin(second.times, local).sum() >= np.isin(second.times, first.times).sum()
    reading = f"in that of {first.path}, {_zone(first.offsets)}" if is_local else "as UTC, which matches more of them"
    log.warning("%s states no time zone, so its times are read %s.", second.path, reading)
    return local if is_local else first.times, second.times


def _zone(offsets: np.ndarray) -> str:
    minutes = (np.unique(offsets) // np.timedelta64(1, "m")).tolist()
    return " and ".join(f"UTC{'-' if each < 0 else '+'}{abs(each) // 60:02}:{abs(each) % 60:02}" for each in minutes)


def match_by_time(
    times: np.ndarray,
    others: np.ndarray,
    titles: tuple[object, object],
    machines: tuple[np.ndarray, np.ndarray] | None = None,
) -> np.ndarray:
    """For each of `times` (T,), the place of the same time among `others`, or -1. Repeats are paired in their order.

    Where both have `machines`, those must be the same too.
    """

    def keys(values: np.ndarray, side: int) -> pd.MultiIndex:
        levels = [values, *([machines[side]] if machines else [])]
        repeats = pd.Series(values).groupby(levels).cumcount(ascending=not runs_backwards(values))
        return pd.MultiIndex.from_arrays([*levels, repeats])

    places = keys(others, 1).get_indexer(keys(times, 0))
    if (places < 0).all():
        raise DataError(
            f"{titles[0]} runs {extent(times)} and {titles[1]} {extent(others)}, and no time is in both. Check their "
            "time zones and steps. To pair the rows by position, remove one file's time column."
        )
    return places


def extent(times: np.ndarray) -> str:
    first, last = (pd.Timestamp(x) if times.dtype.kind == "M" else f"{x:g}" for x in (times.min(), times.max()))
    return f"from {first} to {last}"
