"""What the cells of a column show. A file offers whole columns, and a stream only its first row."""

from collections.abc import Iterable
from typing import Protocol

import numpy as np
import pandas as pd

from . import Table
from .cells import NUMBER_WITH_UNIT, is_number, is_text, split_unit, to_number
from .missing import NO_READING_WORDS
from .names import REMARK_NAMES, find, folded, words_of
from .time_cells import is_time, read_formatted_time
from .times import fits_format, holds_times

# From this many rows on, equal steps are no coincidence.
_CERTAIN_ROWS = 20
_SAMPLE_ROWS = 1000
# A clock may be set back, or start again.
_RISING_SHARE = 0.95
# A column of labels may number the kinds of anomaly, up to so many.
_MOST_CLASSES = 32


class Evidence(Protocol):
    """The questions that the rules in `columns` ask. `may_…` is true unless the cells at hand rule it out.

    `source` is what messages call the table.
    """

    source: str
    names: dict[int, str]
    columns: list[int]

    def first_cells(self, column: int) -> list[str]:
        """The text of the first few cells."""

    def distinct_cells(self, column: int) -> Iterable[str]:
        """Each text that occurs, once."""

    def holds_numbers(self, column: int) -> bool:
        """Whether the cells are plain numbers."""

    def holds_times(self, column: int) -> bool:
        """Whether the cells are dates or times of day, spelt out."""

    def fits_time_format(self, columns: list[int]) -> bool:
        """Whether the user gave the times' format, and the cells have it, with spaces between them."""

    def holds_text(self, column: int) -> bool:
        """Whether the cells are names, remarks or times. Numbers with units are bad cells of a channel instead."""

    def holds_the_same(self, column: int, other: int) -> bool:
        """Whether two columns agree in every cell."""

    def counts_rows(self, column: int) -> bool:
        """Whether the values alone prove that the column is a row counter."""

    def may_be_index(self, column: int) -> bool:
        """Whether the values can be rising in whole or equal steps."""

    def may_be_ordered(self, column: int) -> bool:
        """Whether the values can be running one way."""

    def may_keep_rising(self, column: int) -> bool:
        """Whether the values can be rising in nearly every row."""

    def may_be_codes(self, column: int) -> bool:
        """Whether the cells can be a few whole numbers or words, or empty."""

    def may_be_two_valued(self, column: int) -> bool:
        """Whether the column can have at most two values."""

    def may_be_flags(self, column: int, classes: bool) -> bool:
        """Whether the values can be 0, 1 and -1 alone, or with `classes` a few whole numbers."""

    def may_have_clock(self, column: int) -> bool:
        """Whether a column of dates can have times of day other than midnight."""


class WholeColumns(Evidence):
    """The evidence in a file."""

    def __init__(self, table: Table) -> None:
        self.table, self.source, self.names, self.columns = table, str(table.path), table.names, table.columns
        self._remarks = find(self.names, REMARK_NAMES)
        self._texts: dict[int, bool] = {}

    def first_cells(self, column: int) -> list[str]:
        return self.table.head.text(column).tolist()

    def distinct_cells(self, column: int) -> Iterable[str]:
        return self.table.text(column).unique()

    def holds_numbers(self, column: int) -> bool:
        return self.table.is_numeric(column)

    def holds_times(self, column: int) -> bool:
        return holds_times(self.table, column)

    def fits_time_format(self, columns: list[int]) -> bool:
        return fits_format(self.table, columns)

    def holds_text(self, column: int) -> bool:
        if self.holds_numbers(column):
            return column in self._remarks and bool(self.table.blank(column).all())
        if column not in self._texts:
            self._texts[column] = self.holds_times(column) or self._holds_words(column)
        return self._texts[column]

    def _holds_words(self, column: int) -> bool:
        values = self.table.floats(column)
        if np.isfinite(values).any() or np.isnan(values).all():
            return False
        cells = self.table.rows(np.flatnonzero(np.isinf(values))[:_SAMPLE_ROWS]).text(column)
        return bool((cells.str.fullmatch(NUMBER_WITH_UNIT) | cells.map(split_unit).notna()).mean() < 0.5)

    def holds_the_same(self, column: int, other: int) -> bool:
        return self.table.cells[column].equals(self.table.cells[other])

    def counts_rows(self, column: int) -> bool:
        if not self._starts_rising(column):
            return False
        steps = self._steps(column)
        is_bare_index = column == 0 and column not in self.names and (steps == 1).all()
        return bool(is_bare_index or (_are_equal(steps) and len(self.table) >= _CERTAIN_ROWS))

    def may_be_index(self, column: int) -> bool:
        if not self._starts_rising(column):
            return False
        steps = self._steps(column)
        return bool((steps > 0).all() and ((steps == steps.round()).all() or _are_equal(steps)))

    def may_be_ordered(self, column: int) -> bool:
        steps = self._steps(column)
        up, down = (steps > 0).sum(), (steps < 0).sum()
        return bool(np.isfinite(self.table.floats(column)).any() and 9 * min(up, down) <= max(up, down))

    def may_be_two_valued(self, column: int) -> bool:
        return self.table.cells[column].nunique() <= 2

    def may_keep_rising(self, column: int) -> bool:
        if not self.holds_numbers(column) or len(self.table) < _CERTAIN_ROWS:
            return False
        return bool(len(steps := self._steps(column)) and (steps > 0).mean() >= _RISING_SHARE)

    def may_be_codes(self, column: int) -> bool:
        cells = self.table.cells[column]
        if cells.iloc[:_SAMPLE_ROWS].nunique() > _MOST_CLASSES or cells.nunique() > _MOST_CLASSES:
            return False
        return not self.holds_numbers(column) or bool((cells.dropna().astype(float) % 1 == 0).all())

    def may_be_flags(self, column: int, classes: bool) -> bool:
        values = pd.unique(self.table.floats(column))
        return len(values) <= _MOST_CLASSES and _are_flags(values, classes)

    def may_have_clock(self, column: int) -> bool:
        return bool(self.table.head.text(column).str.contains(r"[1-9]\d?:\d\d|:0?[1-9]").any())

    def _starts_rising(self, column: int) -> bool:
        """A cheap test, which spares most columns a pass over all their rows."""
        if not self.holds_numbers(column):
            return False
        steps = np.diff(self.table.head.floats(column))
        return bool(len(steps) > 1 and (steps > 0).all())

    def _steps(self, column: int) -> np.ndarray:
        values = self.table.floats(column)
        return np.diff(values[np.isfinite(values)])


class FirstRow(Evidence):
    """The evidence in a stream. `cells` are at least as many as `names`."""

    source = "the input"

    def __init__(self, names: list[str] | None, cells: list[str], time_format: str | None = None) -> None:
        self._time_format = time_format
        self.cells, self.names, self.columns = cells, dict(enumerate(names or ())), list(range(len(cells)))
        self._remarks = find(self.names, REMARK_NAMES)

    def first_cells(self, column: int) -> list[str]:
        return [self.cells[column]]

    def distinct_cells(self, column: int) -> Iterable[str]:
        return [self.cells[column]]

    def holds_numbers(self, column: int) -> bool:
        return is_number(self.cells[column])

    def holds_times(self, column: int) -> bool:
        return is_time(self.cells[column])

    def fits_time_format(self, columns: list[int]) -> bool:
        text = " ".join(self.cells[column] for column in columns)
        return self._time_format is not None and read_formatted_time(text, self._time_format) is not None

    def holds_text(self, column: int) -> bool:
        # Most rows have no remark, so an empty cell leaves it to the name.
        return column in self._remarks if self.lacks_value(column) else is_text(self.cells[column])

    def lacks_value(self, column: int) -> bool:
        """Whether the cell is empty, or has a word that only stands in for a reading."""
        return folded(self.cells[column]) in ("", *NO_READING_WORDS)

    def holds_the_same(self, column: int, other: int) -> bool:
        return self.cells[column] == self.cells[other]

    def counts_rows(self, column: int) -> bool:
        return False

    def may_be_index(self, column: int) -> bool:
        return self.cells[column].isdecimal()

    def may_be_ordered(self, column: int) -> bool:
        return True

    def may_keep_rising(self, column: int) -> bool:
        # One row cannot tell a clock from a duration, such as a response time, so the name must leave no doubt.
        words = words_of(self.names.get(column, ""))
        return column == 0 and ("elapsed" in words or words == ["x", "value"])

    def may_be_codes(self, column: int) -> bool:
        return not self.holds_numbers(column) or self.cells[column].lstrip("-").isdecimal()

    def may_be_two_valued(self, column: int) -> bool:
        return not self.holds_numbers(column) or self.may_be_flags(column, False)

    def may_be_flags(self, column: int, classes: bool) -> bool:
        return _are_flags(np.array([to_number(self.cells[column].replace(",", "."), ".")]), classes)

    def may_have_clock(self, column: int) -> bool:
        return ":" in self.cells[column]


def _are_flags(values: np.ndarray, classes: bool) -> bool:
    numbers = values[np.isfinite(values)]
    return bool(
        np.isin(numbers, (-1, 0, 1)).all() or (classes and (numbers == numbers.round()).all() and numbers.min() <= 1)
    )


def _are_equal(steps: np.ndarray) -> bool:
    return np.allclose(steps, steps[0], rtol=1e-4, atol=0)
