"""Labels given as a start and an end for each anomaly."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .errors import DataError
from .reading import Table
from .reading.times import holds_times, read_times

START_NAMES = ("start", "begin", "from", "first", "start_time", "start_date", "start_index", "start_row", "start_step")
END_NAMES = ("end", "stop", "to", "last", "end_time", "end_date", "end_index", "end_row", "end_step")


def holds_ranges(table: Table, steps: int) -> bool:
    """Whether the table lists ranges: by its column names, or else by rows of times or of whole numbers."""
    if table.names:
        return bool(table.find(*START_NAMES) and table.find(*END_NAMES))
    if len(table.columns) < 2 or len(table) == steps:
        return False
    if all(holds_times(table, column) for column in table.columns[:2]):
        return True
    starts, ends = (table.floats(column) for column in table.columns[:2])
    return bool(np.isfinite(ends).all() and (ends == ends.round()).all() and (starts <= ends).all() and ends.max() > 1)


def labels_from_ranges(table: Table, steps: int, times: np.ndarray | None, range_end: str) -> np.ndarray:
    """Return (steps,) boolean labels from ranges in steps counted from 0, or in the steps' `times` (steps,)."""
    labels = np.zeros(steps, dtype=bool)
    for rows in rows_of_ranges(table, steps, times, range_end):
        labels[rows] = True
    return labels


def rows_of_ranges(table: Table, steps: int, times: np.ndarray | None, range_end: str) -> list[np.ndarray]:
    """The steps that each range covers."""
    if range_end not in ("inclusive", "exclusive"):
        raise DataError(f"range_end must be inclusive or exclusive, not {range_end!r}.")
    columns = [table.find(*START_NAMES)[0], table.find(*END_NAMES)[0]] if table.names else table.columns[:2]
    # As one column, so that both ends are read with the same order of day and month.
    both = replace(table, cells=pd.concat([table.cells[column] for column in columns]).to_frame(columns[0]), block=None)
    both = replace(both, names={columns[0]: "start or end"})
    is_spelt = holds_times(both, columns[0])
    if not is_spelt:
        table.matrix(columns)  # Names a bad cell.
    bounds = read_times(both, columns[:1], exact=True)
    starts, ends = np.split(bounds, 2)
    if bounds.dtype.kind == "M" or is_spelt:
        if times is None or times.dtype != bounds.dtype:
            raise DataError(
                f"{table.path} gives its ranges as times, but the rows to label have no such times. Add a time column "
                "to them, or give the ranges as steps counted from 0."
            )
        axis, extent = times, f"the times from {times.min()} to {times.max()}"
        if range_end == "inclusive" and bounds.dtype.kind == "M" and (bounds == bounds.astype("datetime64[D]")).all():
            ends = ends + np.timedelta64(1, "D") - np.timedelta64(1, "us")  # Plain dates mean whole days.
    else:
        axis, extent = np.arange(steps), f"the {steps:,} steps, counted from 0"
        for column, values, last in zip(
            columns, (starts, ends), (steps - 1, steps - (range_end == "inclusive")), strict=True
        ):
            outside = (values != values.round()) | (values < 0) | (values > last)
            table.refuse(column, outside, f"is not one of {extent}. If ends are excluded, set range_end=exclusive")
    table.refuse(columns[1], ends < starts, "is before the start of its range. Correct it")
    order = np.argsort(axis, kind="stable")
    first = np.searchsorted(axis[order], starts)
    stop = np.searchsorted(axis[order], ends, "right" if range_end == "inclusive" else "left")
    table.refuse(columns[0], stop <= first, f"starts a range that covers none of {extent}. Correct or remove it")
    return [order[low:high] for low, high in zip(first, stop, strict=True)]
