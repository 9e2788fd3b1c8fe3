"""Labels given as a start and an end for each anomaly."""

import logging
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from ..errors import DataError
from ..reading import Table
from ..reading.names import listed, plain
from ..reading.times import from_serial_dates, holds_times, is_whole_day, read_times, utc_offsets
from .alignment import extent, have_like_times, times_for

log = logging.getLogger(__name__)

START_NAMES = ("start", "begin", "from", "first", "start_time", "start_date", "start_index", "start_row", "start_step")
END_NAMES = ("end", "stop", "to", "last", "end_time", "end_date", "end_index", "end_row", "end_step")


def holds_ranges(table: Table, steps: int) -> bool:
    """Whether the table lists ranges: by its column names, or else by rows of times or of whole numbers."""
    if len(table.columns) == 1 and table.find(*START_NAMES, *END_NAMES) and holds_times(table, table.columns[0]):
        raise DataError(f"{table.path} has only {table.describe(*table.columns)}. Give each range a start and an end.")
    if table.names:
        return bool(table.find(*START_NAMES) and table.find(*END_NAMES))
    if len(table.columns) < 2 or len(table) == steps:
        return False
    if all(holds_times(table, column) for column in table.columns[:2]):
        return True
    starts, ends = (table.floats(column) for column in table.columns[:2])
    return bool(np.isfinite(ends).all() and (ends == ends.round()).all() and (starts <= ends).all() and ends.max() > 1)


@dataclass(frozen=True, eq=False)
class Ranges:
    """The `starts` and `ends` (R,) in `table`. They are among the `times` of the rows to label, or else steps.

    With `is_local`, all are on the clock of the rows' own zone, and not in UTC.
    """

    table: Table
    starts: np.ndarray
    ends: np.ndarray
    includes_end: bool
    times: np.ndarray | None
    is_local: bool = False

    @classmethod
    def read(
        cls, table: Table, steps: int, times: np.ndarray | None, range_end: str, offsets: np.ndarray | None = None
    ) -> Self:
        """Read the ranges for so many `steps`, which may have `times` (steps,) with `offsets` (steps,) from UTC."""
        if range_end not in ("inclusive", "exclusive"):
            raise DataError(f"range_end must be inclusive or exclusive, not {range_end!r}.")
        columns = [table.find(*START_NAMES)[0], table.find(*END_NAMES)[0]] if table.names else table.columns[:2]
        for column in columns:
            table.refuse(column, table.blank(column), "leaves its range open. Give each range a start and an end")
        # As one column, so that both ends are read with the same order of day and month.
        cells = pd.concat([table.cells[column] for column in columns]).to_frame(columns[0])
        both = replace(table, cells=cells, block=None, names={columns[0]: "start or end"})
        if not (is_spelt := holds_times(both, columns[0])):
            table.matrix(columns)  # Names a bad cell.
        bounds = read_times(both, columns[:1], exact=True)
        if times is not None and times.dtype.kind == "M" and bounds.dtype.kind == "f" and bounds.min() >= steps:
            bounds = from_serial_dates(bounds)
        is_named = plain(table.names.get(columns[0], "")) == "starttime" and have_like_times(times, bounds)
        starts, ends = np.split(bounds, 2)
        if bounds.dtype.kind != "M" and not is_spelt and not is_named:
            times = None
            for column, values in zip(columns, (starts, ends), strict=True):
                table.refuse(
                    column, (values != values.round()) | (values < 0), "is no step, counted from 0. Correct it"
                )
        elif not have_like_times(times, bounds):
            raise DataError(
                f"{table.path} gives its ranges as times, but the rows to label have no such times. Add a time column "
                "to them, or give the ranges as steps counted from 0."
            )
        elif range_end == "inclusive" and bounds.dtype.kind == "M":
            whole_day = np.timedelta64(1, "D") - np.timedelta64(1, "us")
            ends = np.where(is_whole_day(table, columns[1]), ends + whole_day, ends)
        table.refuse(columns[1], ends < starts, "is before the start of its range. Correct it")
        own_offsets = utc_offsets(both, columns[0], bounds)
        times = None if times is None else times_for(table.path, times, offsets, own_offsets)
        return cls(table, starts, ends, range_end == "inclusive", times, own_offsets is None)

    def rows(self, steps: np.ndarray) -> list[np.ndarray]:
        """The rows that each range covers. `steps` (T,) number them as their file does."""
        return self._among(steps if self.times is None else self.times)

    def labels(self, steps: np.ndarray, remark: str = "") -> np.ndarray:
        """(T,) booleans. A range that covers no row gets a warning, with the `remark`."""
        labels, covered, path = np.zeros(len(steps), dtype=bool), self.rows(steps), self.table.path
        labels[np.concatenate(covered)] = True
        if idle := [line for line, rows in zip(self.table.cells.index, covered, strict=True) if not len(rows)]:
            span = (
                f"the {len(steps):,} steps, counted from 0" if self.times is None else f"the times {extent(self.times)}"
            )
            log.warning(
                "%s: the ranges in rows %s cover none of %s, and are not evaluated.%s",
                path,
                listed(idle, 10),
                span,
                remark,
            )
        if self.times is None and ((self.starts < len(steps)) & (self.ends + self.includes_end > len(steps))).any():
            hint = " If ends are excluded, set range_end=exclusive." * self.includes_end
            log.warning(
                "%s: a range runs past the last of the %s steps, counted from 0.%s", path, f"{len(steps):,}", hint
            )
        return labels

    def labels_at(self, times: np.ndarray | None, offsets: np.ndarray | None = None) -> int:
        """How many other `times`, with their `offsets` from UTC, the ranges cover."""
        if self.is_local and times is not None and offsets is not None:
            times = times + offsets
        return (
            len(np.unique(np.concatenate(self._among(np.asarray(times))))) if have_like_times(self.times, times) else 0
        )

    def _among(self, axis: np.ndarray) -> list[np.ndarray]:
        order = np.argsort(axis, kind="stable")
        first = np.searchsorted(axis[order], self.starts)
        stop = np.searchsorted(axis[order], self.ends, "right" if self.includes_end else "left")
        return [order[low:high] for low, high in zip(first, stop, strict=True)]
