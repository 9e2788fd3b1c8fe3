"""Spread a long table, with a row for each time and series, into one with a column for each series."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from .columns import NO_COLUMN, label_like_columns, measurement_columns, names_series
from .errors import DataError
from .evidence import WholeColumns
from .reading import Table
from .reading.limits import check_limits
from .reading.names import VALUE_NAMES, Key

# The share of rows that may repeat both their time and their series, as at the end of summer time.
REPEATS = 0.1


def series_columns(table: Table, times: np.ndarray | None, among: list[int], given: Sequence[Key]) -> list[int]:
    """The columns that together name a row's series: those `given`, else any of `among` that show it, else none."""
    if given and list(given) != [NO_COLUMN]:
        if times is None:
            raise DataError(f"{table.path} needs a time to be spread by data.series_column. Set data.time_column.")
        return [table.column(key) for key in given]
    if given or times is None:
        return []
    evidence, repeated = WholeColumns(table), pd.Index(times).duplicated().mean()
    named = [column for column in among if names_series(table.names.get(column, ""))]
    if repeated <= REPEATS:
        # Each series may be logged at times of its own. Only names and a lone column of values can show that.
        named = [column for column in named if evidence.holds_text(column) and table.cells[column].nunique() > 1]
        return named[:1] if named and len(measurement_columns(evidence, among)) == 1 else []
    words = [column for column in among if column not in named and evidence.holds_text(column)]
    keys, chosen = pd.DataFrame({"time": times}), []
    for column in [*named, *words]:
        cells = table.cells[column].to_numpy()
        left = keys.assign(**{str(column): cells}).duplicated().mean()
        if left < repeated - REPEATS / 2 and 2 * len(pd.unique(cells)) <= len(table):
            keys[str(column)], repeated = cells, left
            chosen.append(column)
    return sorted(chosen) if repeated <= REPEATS else []


def value_columns(table: Table, among: list[int], given: Sequence[Key]) -> list[int]:
    if given:
        return [table.column(key) for key in given]
    evidence = WholeColumns(table)
    named = [column for column in table.find(*VALUE_NAMES) if column in among]
    measured = [x for x in measurement_columns(evidence, among) if not names_series(table.names.get(x, ""))]
    if not (found := named[:1] or measured):
        raise DataError(f"{table.path} has a row for each time and series, but no values. Set data.value_column.")
    return found


def spread(
    table: Table, times: np.ndarray, series: list[int], values: list[int], label: int | None, marks: np.ndarray | None
) -> tuple[Table, list[str]]:
    """The table in time order, and notes. Its first column is the time, and its last any `marks` of the `label`."""
    for column in series:
        table.refuse(column, table.blank(column), "names no series. Fill it in or remove the row")
    parts = [table.text(column).str.removesuffix(".0" if table.is_numeric(column) else "") for column in series]
    which, names = pd.factorize(parts[0].str.cat(parts[1:], sep=".") if parts[1:] else parts[0], sort=True)
    moments, first, row = np.unique(times, return_index=True, return_inverse=True)
    check_limits(table.path, len(moments), len(names) * len(values))
    columns, titles = [moments], ["time"]
    for name, own in zip(names, np.split(which.argsort(kind="stable"), np.bincount(which).cumsum()[:-1]), strict=True):
        # Each series alone, since each may have a unit of its own.
        for column, cells in zip(values, table.rows(own).matrix(values, gaps=True).T, strict=True):
            columns.append(np.full(len(moments), np.nan))
            columns[-1][row[own]] = cells
            titles.append(name if len(values) == 1 else f"{name}.{table.names.get(column, column)}")
    if marks is not None and label is not None:
        columns.append(np.bincount(row, marks) > 0)
        titles.append(table.names.get(label, "label"))
    notes = [
        f"{table.describe(*series)} names {len(names):,} series, which are spread into channels. "
        f"If it does not, set data.series_column={NO_COLUMN}."
    ]
    if repeats := len(row) - len(np.unique(row * len(names) + which)):
        notes.append(f"{repeats:,} rows repeat the time and the series of another. The last of each is kept.")
    if unused := [x for x in label_like_columns(WholeColumns(table)) if x not in (*values, *series, label)]:
        notes.append(f"{table.describe(*unused)} looks like labels, and is left out.")
    cells = pd.DataFrame(dict(enumerate(columns)), table.cells.index[first])
    return replace(table, cells=cells, names=dict(enumerate(titles)), block=None, extent=None), notes
