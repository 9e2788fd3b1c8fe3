"""A table's cells. They are converted when their column is asked for, and a bad one is named."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from ..errors import DataError
from .cells import decimal_mark, label_of_word, split_unit, to_number, without_unit
from .names import Key, described, find, folded, listed, lookup, only_column

# A column's first rows, which show how it is spelt.
HEAD_ROWS = 20


@dataclass(frozen=True, eq=False)
class Table:
    """A file's cells, with its column positions as columns and its row numbers, from 1, as the index.

    A large file's numeric columns are views of `block` (T, all positions), which spares `matrix` a copy.
    `extent` has the numbers of all rows below a text file's header, the empty ones too. `notes` state the guesses that
    led to the table, and `layout` says in a few words where in its file it stood.
    """

    path: Path
    cells: pd.DataFrame
    names: dict[int, str]
    decimal: str | None = None
    day_first: bool | None = None
    block: np.ndarray | None = None
    extent: range | None = None
    time_format: str | None = None
    notes: tuple[str, ...] = ()
    layout: str = ""

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def columns(self) -> list[int]:
        return list(self.cells.columns)

    @cached_property
    def head(self) -> Self:
        """The first rows, which spare most questions a pass over all."""
        return self.rows(slice(HEAD_ROWS)) if len(self) > HEAD_ROWS else replace(self)

    @cached_property
    def _numeric(self) -> set[int]:
        return {column for column, kind in self.cells.dtypes.items() if kind.kind in "biuf"}

    @property
    def places(self) -> tuple[np.ndarray, int]:
        """Each row's place (T,) from 0, and the number of rows, both counting the empty rows below the header."""
        extent = self.extent or range(1, self.cells.index[-1] + 1)
        return self.cells.index.to_numpy() - extent.start, len(extent)

    def find(self, *names: str) -> list[int]:
        """Return the columns that have one of `names`, whatever their case, spaces and punctuation."""
        return find(self.names, names)

    def lookup(self, key: Key, strict: bool = False) -> list[int]:
        """Return the columns with the name `key`, else the one at the position `key`, counted from 0."""
        return lookup(self.names, self.cells.columns, key, strict)

    def column(self, key: Key) -> int:
        """Return the only column that `key` names, or raise DataError."""
        return only_column(self.names, self.columns, key, self.path)

    def describe(self, *columns: int) -> str:
        """List `columns` for a message, by name where they have one."""
        return described(self.names, columns)

    def rows(self, kept: np.ndarray | slice) -> Self:
        block = self.block[kept] if self.block is not None and isinstance(kept, slice) else None
        return replace(self, cells=self.cells.iloc[kept], block=block)

    def without(self, columns: Collection[int]) -> Self:
        """The other columns keep their positions."""
        names = {column: name for column, name in self.names.items() if column not in columns}
        return replace(self, cells=self.cells.drop(columns=list(columns)), names=names) if columns else self

    def noting(self, *notes: str) -> Self:
        return replace(self, notes=(*self.notes, *notes))

    def without_blanks(self, among: Sequence[int] | None = None) -> Self:
        """Drop the rows that are empty in all columns, or in all of `among`, and the unnamed empty columns."""
        table, empty = self, np.ones(len(self), dtype=bool)
        # Numbers first, since they are the quickest to tell.
        for column in sorted(self.columns if among is None else among, key=self.is_numeric, reverse=True):
            if not (empty := empty & self.blank(column)).any():
                break
        else:
            filled = np.flatnonzero(~empty)
            # A slice copies nothing, and empty rows are mostly at the end.
            table = self.rows(slice(len(filled)) if not empty[: len(filled)].any() else filled)
        return table.without([x for x in self.columns if x not in self.names and table.blank(x).all()])

    def blank(self, column: int) -> np.ndarray:
        cells = self.cells[column]
        return (cells.isna() if self.is_numeric(column) else self.text(column) == "").to_numpy(bool)

    def is_numeric(self, column: int) -> bool:
        return column in self._numeric

    def text(self, column: int) -> pd.Series:
        return self.cells[column].astype("string").fillna("").str.strip()

    def spelt(self, column: int) -> pd.Series:
        """`text`, with whole numbers as 7 and not 7.0."""
        return self.text(column).str.removesuffix(".0") if self.is_numeric(column) else self.text(column)

    def numbers(self, column: int) -> np.ndarray:
        """Return a column as (T,) finite float64 values."""
        return self.matrix([column])[:, 0]

    def matrix(self, columns: Sequence[int], gaps: bool = False) -> np.ndarray:
        """Return `columns` as (T, D) finite float64 values. With `gaps`, a cell that is empty or says NaN is NaN."""
        span = range(columns[0], columns[-1] + 1)
        is_run = list(columns) == list(span) and all(map(self.is_numeric, span))
        view = self.block[:, span.start : span.stop] if self.block is not None and is_run else None
        values = np.empty((len(self), len(columns)), order="F") if view is None else view
        for index, column in enumerate(columns):
            floats = self.floats(column)
            if view is None:
                values[:, index] = floats
            bad = np.isinf(floats) if gaps else ~np.isfinite(floats)
            if bad.any() and not self.is_numeric(column):
                self._refuse_mixed_units(column)
            remedy = "leave the cell empty" if gaps else "remove the row"
            self.refuse(column, bad, f"is not a finite number. Correct it or {remedy}")
        return values

    def labels(self, column: int, anomalous: Key | None = None, option: str = "anomalous") -> np.ndarray:
        """Return a column as (T,) booleans, from 0/1, False/True, Normal/Attack, or two values with one `anomalous`."""
        values = self.floats(column).copy()
        self.refuse(column, np.isnan(values), "is not a label. Label every row")
        words = np.isinf(values)
        codes, spellings = pd.factorize(self.rows(words).text(column))
        if anomalous is not None:
            numbers, others = set(np.unique(values[~words])), {folded(word) for word in spellings}
            marked = values == to_number(str(anomalous), ".")
            marked[words] = np.array([folded(word) == folded(str(anomalous)) for word in spellings], bool)[codes]
            is_standard = not marked.any() and (numbers == {0} or any(map(label_of_word, spellings)))
            if len(numbers) + len(others) <= 1 + marked.any() and not is_standard:
                return marked
        values[words] = np.array([label_of_word(word) for word in spellings], dtype=float)[codes]
        if (values == -1).any() and np.isin(values, (-1, 1)).all():
            raise DataError(
                f"{self.path}, column {self.describe(column)} holds -1 and 1, and either can mean anomalous: "
                f"{(values == -1).mean():.0%} of the rows are -1. Say which does with {option}=-1 or {option}=1."
            )
        remedy = f"Use 0 for normal and 1 for anomalous, or name the anomalous one of two values with {option}="
        self.refuse(column, ~np.isin(values, (0, 1)), f"is not a label. {remedy}VALUE")
        return values == 1

    def floats(self, column: int) -> np.ndarray:
        """Return a column as (T,) floats, with NaN for a gap and infinity for a cell that is no number."""
        if self.is_numeric(column):
            numbers = self.cells[column]
            return numbers.to_numpy() if numbers.dtype == np.float64 else numbers.to_numpy(np.float64, na_value=np.nan)
        # A long column can come from the parser as numbers in some stretches and as text in others.
        codes, distinct = pd.factorize(self.cells[column])
        cells = [cell if isinstance(cell, int | float) else str(cell).strip() for cell in distinct.to_numpy(object)]
        texts = [cell for cell in cells if isinstance(cell, str)]
        if len(texts) == len(cells):
            cells = texts = without_unit(texts)  # type: ignore[assignment]
        decimal = self.decimal or decimal_mark(texts)
        values = [to_number(cell, decimal or ".") if isinstance(cell, str) else cell for cell in cells]
        if decimal is None:
            unclear = ["," in str(cell) and np.isfinite(value) for cell, value in zip(cells, values, strict=True)]
            reason = "is ambiguous: the comma may mark decimals or thousands. Set the option decimal to ',' or '.'"
            self.refuse(column, np.array([*unclear, False])[codes], reason)
        return np.array([*values, np.nan], dtype=np.float64)[codes]

    def _refuse_mixed_units(self, column: int) -> None:
        units = self.text(column).map(lambda cell: (split_unit(cell) or (None, None))[1])
        if len(found := units.dropna().unique()) > 1:
            reason = f"has another unit than the first cell: the column mixes {listed(found, 5)}. Convert it to one"
            self.refuse(column, (units.notna() & (units != found[0])).to_numpy(bool), reason)

    def refuse(self, column: int, bad: np.ndarray, reason: str) -> None:
        """Raise DataError for the first cell of `column` that is `bad`, if there is one."""
        if bad.any():
            row = self.rows(slice(int(bad.argmax()), int(bad.argmax()) + 1))
            cell = row.text(column).iloc[0][:60].removesuffix(".0" if self.is_numeric(column) else "")
            place = self.describe(column) + ("" if column in self.names else " (counted from 0)")
            where = f"{self.path}, row {row.cells.index[0]}, column {place}"
            raise DataError(f"{where}: {repr(cell) if cell else 'the empty cell'} {reason}.")
