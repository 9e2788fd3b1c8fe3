"""Turn DataFrames, Series, arrays and tensors into rows for a detector, and results back into their shape."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
from torch import Tensor

from ...data import DataError
from ...data.columns import label_like_columns
from ...data.evidence import WholeColumns
from ...data.reading import Table
from ...data.reading.names import TIME_NAMES, find, listed, matching
from ...data.reading.times import jumps, runs_backwards

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Part:
    """One object that the user gave: `values` (T, D) with NaN for gaps, and pandas' `names`, `index` and `times`."""

    values: np.ndarray
    names: tuple[str, ...] | None = None
    index: pd.Index | None = None
    times: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Rows:
    """The user's data: one recording, or if `is_list` several with the same columns."""

    parts: list[Part]
    is_list: bool

    @classmethod
    def of(cls, data: Any, what: str, wanted: Sequence[str] | None = None) -> Self:
        """Check `data`, which messages call `what`. Of a DataFrame, only the columns `wanted` are taken."""
        is_list = is_list_of_recordings(data)
        parts: list[Part] = []
        for number, each in enumerate(data if is_list else [data]):
            title = f"{what}[{number}]" if is_list else what
            parts.append(_part(each, title, wanted or (parts[0].names if parts else None)))
            if (width := parts[-1].values.shape[1]) != parts[0].values.shape[1]:
                raise DataError(f"{title} has {width} columns and {what}[0] has {parts[0].values.shape[1]}.")
        return cls(parts, is_list)

    @property
    def names(self) -> tuple[str, ...] | None:
        return self.parts[0].names

    @property
    def values(self) -> np.ndarray:
        """(T, D) all recordings, end to end."""
        return np.concatenate([part.values for part in self.parts])

    @property
    def joins(self) -> tuple[int, ...]:
        """The rows at which another recording starts: with each part, and after each jump in its times."""
        firsts = accumulate((len(part.values) for part in self.parts), initial=0)
        starts = [
            first + row for first, part in zip(firsts, self.parts, strict=False) for row in (0, *jumps(part.times))
        ]
        return tuple(starts[1:])

    def like_input(self, results: np.ndarray, name: str | Sequence[str] | None, last_rows: np.ndarray) -> Any:
        """Give `results` (N,) or (N, channels) the input's form and index. Each belongs to one of `last_rows` (N,)."""
        shaped, first = [], 0
        for part in self.parts:
            own = (last_rows >= first) & (last_rows < first + len(part.values))
            if part.index is None:
                shaped.append(results[own])
            else:
                index = part.index if own.sum() == len(part.index) else part.index[last_rows[own] - first]
                as_pandas = pd.Series if results.ndim == 1 else pd.DataFrame
                shaped.append(as_pandas(results[own], index, **{"name" if results.ndim == 1 else "columns": name}))
            first += len(part.values)
        return shaped if self.is_list else shaped[0]


def is_list_of_recordings(data: Any) -> bool:
    """A list of numbers, or of lists of them, is one recording."""
    return isinstance(data, list | tuple) and len(data) > 0 and all(getattr(each, "ndim", 0) > 0 for each in data)


def _part(data: Any, what: str, wanted: Sequence[str] | None) -> Part:
    if isinstance(data, pd.Series):
        # A lone column has no other to be mistaken for, so its name need not match.
        part = _from_frame(data.to_frame("value"), what, None)
        names = None if data.name is None or wanted else (str(data.name),)
        part = Part(part.values, names, part.index, part.times)
    else:
        part = _from_frame(data, what, wanted) if isinstance(data, pd.DataFrame) else Part(_from_array(data, what))
    if not part.values.size:
        raise DataError(f"{what} is empty: its shape is {part.values.shape}.")
    if (infinite := np.argwhere(np.isinf(part.values))).size:
        row, column = infinite[0]
        title = repr(part.names[column]) if part.names else column
        raise DataError(f"{what} is infinite in row {row}, column {title}. Use NaN for a missing value.")
    if part.times is not None and runs_backwards(part.times):
        raise DataError(f"{what} runs from the newest row to the oldest. Sort it oldest first.")
    return part


def _from_array(data: Any, what: str) -> np.ndarray:
    if isinstance(data, str | bytes) or hasattr(data, "__fspath__"):
        raise DataError(f"{what} must hold the values, not name a file. Read it first, as with pandas.read_csv.")
    try:
        array = data.detach().cpu().double().numpy() if isinstance(data, Tensor) else np.asanyarray(data)
        if array.dtype.kind in "cMm":
            raise TypeError(f"its type is {array.dtype}")
        values = np.ma.filled(array.astype(np.float64), np.nan)
    except (TypeError, ValueError) as error:
        raise DataError(f"{what} must hold real numbers only, in rows of one length ({error}).") from None
    if values.ndim not in (1, 2):
        raise DataError(
            f"{what} must have the shape (rows,) or (rows, columns), not {values.shape}. "
            "Give several recordings as a list."
        )
    return np.asarray(values[:, None] if values.ndim == 1 else values)


def _from_frame(frame: pd.DataFrame, what: str, wanted: Sequence[str] | None) -> Part:
    names = dict(enumerate(map(str, frame.columns)))
    if repeated := frame.columns[pd.Index(list(names.values())).duplicated()].tolist():
        raise DataError(f"{what} has several columns named {listed(map(repr, repeated))}. Give each its own name.")
    named = find(names, TIME_NAMES)
    times = {at: axis for at in names if (axis := _as_times(frame.iloc[:, at], at in named)) is not None}
    if wanted:
        found = {name: matching(names, name) for name in wanted}
        if missing := [repr(name) for name, columns in found.items() if len(columns) != 1]:
            raise DataError(f"{what} lacks the columns {listed(missing)}. It has: {listed(names.values())}.")
        features = [columns[0] for columns in found.values()]
    else:
        cells = frame.set_axis(list(names), axis="columns")
        labels = label_like_columns(WholeColumns(Table(Path(what), cells, names))) if len(names) > 1 else []
        features = [at for at in names if at not in times and at not in labels]
        if labels:
            log.warning(
                "%s: %s is not used, since labels are no feature. Rename it if it is one.",
                what,
                listed(names[at] for at in labels),
            )
    values = np.empty((len(frame), len(features)))
    for place, at in enumerate(features):
        values[:, place] = _numbers(frame.iloc[:, at], f"{what}: the column {names[at]!r}")
    axis = _as_times(frame.index.to_series(), False) if isinstance(frame.index, pd.DatetimeIndex) else None
    return Part(values, tuple(names[at] for at in features), frame.index, next(iter(times.values()), axis))


def _as_times(column: pd.Series, is_named: bool) -> np.ndarray | None:
    """The times in a column of dates, or in one that `is_named` as times and holds dates or ordered numbers."""
    if column.dtype.kind in "iuf":
        is_ordered = column.is_monotonic_increasing or column.is_monotonic_decreasing
        return column.to_numpy(np.float64) if is_named and is_ordered else None
    if column.dtype.kind != "M" and not is_named:
        return None
    try:
        return pd.to_datetime(column, utc=True, format="mixed").dt.tz_localize(None).ffill().bfill().to_numpy()
    except (TypeError, ValueError):
        return None


def _numbers(column: pd.Series, title: str) -> np.ndarray:
    if column.dtype.kind in "cmM":
        raise DataError(f"{title} holds {column.dtype}, not real numbers. Drop or convert it.")
    numbers = column if column.dtype.kind in "biuf" else pd.to_numeric(column.astype(object), errors="coerce")
    if (is_text := (numbers.isna() & column.notna()).to_numpy()).any():
        row = int(is_text.argmax())
        raise DataError(
            f"{title} holds {column.iloc[row]!r} in row {row}, which is no number. Drop the column, or convert it with "
            "pandas.to_numeric(errors='coerce')."
        )
    return numbers.to_numpy(np.float64, na_value=np.nan)
