"""Pair the rows of two files: by time where both have times, and else in the order in which they were written."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from .errors import DataError
from .reading.times import runs_backwards


@dataclass(frozen=True, eq=False)
class Column:
    """One column's `values` (N,) in its file's order, with their `times` (N,) if it has any.

    Counting the empty rows too, the file has `length` rows, and the values stand at `places` (N,).
    """

    path: Path
    values: np.ndarray
    times: np.ndarray | None
    places: np.ndarray
    length: int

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


def match_by_time(times: np.ndarray, others: np.ndarray, titles: tuple[object, object]) -> np.ndarray:
    """For each of `times` (T,), the place of the same time among `others`, or -1. Repeats are paired in their order."""

    def keys(values: np.ndarray) -> pd.MultiIndex:
        series = pd.Series(values)
        return pd.MultiIndex.from_arrays(
            [series, series.groupby(series).cumcount(ascending=not runs_backwards(values))]
        )

    places = keys(others).get_indexer(keys(times))
    if (places < 0).all():
        raise DataError(
            f"{titles[0]} runs {extent(times)} and {titles[1]} {extent(others)}, and no time is in both. Check their "
            "time zones and steps. To pair the rows by position, remove one file's time column."
        )
    return places


def extent(times: np.ndarray) -> str:
    first, last = (pd.Timestamp(x) if times.dtype.kind == "M" else f"{x:g}" for x in (times.min(), times.max()))
    return f"from {first} to {last}"
