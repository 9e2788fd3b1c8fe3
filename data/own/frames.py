"""Read a frame of pandas, polars or Arrow by the rules for the user's files."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ..errors import DataError
from ..reading import Dialect, Table
from ..reading.columns import time_columns
from ..reading.evidence import WholeColumns
from ..reading.formats.binary import table_of_frame
from ..reading.names import is_unnamed, listed, names_entity
from ..reading.roles import Roles
from .file import read_own_table
from .recording import Recording


def as_frame(data: Any, what: str) -> pd.DataFrame | None:
    """`data` as a DataFrame if it is a table with named columns, else None. Messages call it `what`."""
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, np.ndarray):
        return pd.DataFrame(data) if data.dtype.names and data.ndim == 1 else None
    if not (hasattr(data, "to_arrow") or hasattr(data, "__arrow_c_stream__")) or not hasattr(data, "schema"):
        return None
    try:
        table = data.to_arrow() if hasattr(data, "to_arrow") else pa.table(data)
        # Without pandas' notes, its index is a column like any other, as in a Parquet file.
        return table.replace_schema_metadata().to_pandas(date_as_object=False)
    except pa.ArrowException as error:
        raise DataError(f"{what} cannot be read as a table ({error}). Convert it to a pandas DataFrame.") from None


def read_frame(frame: pd.DataFrame, what: str, roles: Roles, dialect: Dialect, reads_labels: bool = False) -> Recording:
    """The features and times of `frame`, oldest first. Its `steps` (N,) have the row that each of the frame's went to.

    The index counts as a column if it holds the times or the machines. Labels are only set aside, unless it
    `reads_labels`.
    """
    names = list(map(str, frame.columns))
    if repeated := frame.columns[pd.Index(names).duplicated()].tolist():
        raise DataError(f"{what} has several columns named {listed(map(repr, repeated))}. Give each its own name.")
    # A lone column is the signal whatever it looks like, and columns that are only numbered are an array's.
    is_numbered = frame.columns.equals(pd.RangeIndex(len(names))) and all(x.kind in "biuf" for x in frame.dtypes)
    if not roles.features and not roles.ignore and not roles.time_columns and (len(names) == 1 or is_numbered):
        roles = replace(roles, features=tuple(names))
    table = frame_table(frame, what, dialect)
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    for index in levels:
        if (with_index := _with_times(table, index, roles)) is not None:
            table = with_index
            break
    for index in levels:
        is_stated = index.name in roles.entity_columns
        if index.name not in table.names.values() and (
            is_stated or (len(levels) > 1 and names_entity(str(index.name)))
        ):
            table = _with_column(table, index, str(index.name))
    recording = read_own_table(
        _with_every_time(table, roles), replace(roles, is_training=True, reads_labels=reads_labels), dialect.missing
    )
    steps = recording.file_order.argsort() if recording.steps is None else recording.steps
    if len(steps) != len(frame):
        raise DataError(f"{what} has {len(frame) - len(steps):,} rows without a time or a value. Drop them.")
    return replace(recording, steps=steps)


def frame_table(frame: pd.DataFrame, what: str, dialect: Dialect) -> Table:
    """Messages count the rows from 0, as `iloc` does, and results are named exactly as the columns are."""
    names = list(map(str, frame.columns))
    table = table_of_frame(Path(what), frame, names, dialect)
    cells = table.cells.set_axis(pd.RangeIndex(len(frame)))
    for column, kind in cells.dtypes.items():
        if isinstance(kind, pd.PeriodDtype):
            cells[column] = cells[column].dt.to_timestamp()
    return replace(table, cells=cells, names=dict(enumerate(names)), extent=range(len(frame)))


def _with_times(table: Table, index: pd.Index, roles: Roles) -> Table | None:
    """`table` with `index` in front, as it would be saved, if that is then its time. The others keep their numbers."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif isinstance(index, pd.TimedeltaIndex):
        index = index.total_seconds().rename(index.name or "time")
    name = "" if index.name is None else str(index.name)
    if (is_unnamed(name) and index.dtype.kind in "biuf") or index.isna().all():
        return None
    joined = _with_column(table, index, name or "the index")
    chosen = _time_columns(joined, roles)
    return joined if joined.columns[0] in chosen else None


def _with_column(table: Table, index: pd.Index, name: str) -> Table:
    column = len(table.columns)
    cells = pd.concat([pd.Series(index, name=column), table.cells], axis="columns")
    return replace(table, cells=cells, names={column: name, **table.names})


def _time_columns(table: Table, roles: Roles) -> list[int]:
    stated = [column for key in roles.time_columns for column in table.lookup(key)]
    return stated if roles.time_columns else time_columns(WholeColumns(table))


def _with_every_time(table: Table, roles: Roles) -> Table:
    """A row without a time takes the one before it, since it must get a result and cannot be left out."""
    gappy = [column for column, has_gap in table.cells.isna().any().items() if has_gap]
    if not gappy:
        return table
    filled = table.cells.copy(deep=False)
    for column in gappy:
        if not table.is_numeric(column):
            filled[column] = filled[column].ffill().bfill()
    cells = table.cells.copy(deep=False)
    for column in _time_columns(replace(table, cells=filled), roles):
        cells[column] = cells[column].ffill().bfill()
    return replace(table, cells=cells)
