"""Parse the pieces of a large, regular file with Arrow, which unlike pandas lets threads run side by side."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from ..layout import Layout

# By position: numbers (rows,), or any other cells.
Columns = dict[int, np.ndarray | pd.Series]


@dataclass(frozen=True)
class ArrowParser:
    """Reads the columns `numeric` as numbers and the others as text."""

    layout: Layout
    numeric: frozenset[int]

    @classmethod
    def agreeing_with(cls, columns: Columns, content: bytes, layout: Layout) -> Self | None:
        """A parser that gives these `columns` for `content`, as pandas did; None if Arrow's differ in any cell.

        They do where a number has more than 15 digits, since the two round its last bit differently.
        """
        if layout.separator == " " or not (layout.encoding.startswith("utf-8") or layout.encoding == "ascii"):
            return None
        parser = cls(layout, frozenset(key for key, cells in columns.items() if isinstance(cells, np.ndarray)))
        found = parser.parse(content)
        return parser if found and all(_are_same(cells, found[key]) for key, cells in columns.items()) else None

    def parse(self, content: bytes) -> Columns | None:
        """None for anything irregular, such as a short row or a word among numbers, which is left to pandas."""
        types = {str(key): pa.float64() if key in self.numeric else pa.string() for key in range(self.layout.width)}
        try:
            table = csv.read_csv(
                pa.py_buffer(content),
                csv.ReadOptions(use_threads=False, block_size=len(content) + 1, column_names=list(types)),
                csv.ParseOptions(delimiter=self.layout.separator, ignore_empty_lines=False),
                csv.ConvertOptions(
                    column_types=types,
                    null_values=[""],
                    strings_can_be_null=True,
                    decimal_point=self.layout.decimal or ".",
                ),
            )
        except pa.ArrowException:
            return None
        return {
            key: cells.to_numpy() if key in self.numeric else cells.to_pandas()
            for key, cells in enumerate(table.columns)
        }


def _are_same(cells: np.ndarray | pd.Series, other: np.ndarray | pd.Series) -> bool:
    if isinstance(cells, np.ndarray):
        return np.array_equal(cells, other, equal_nan=True)
    return bool(len(cells) == len(other) and (_as_text(cells) == _as_text(pd.Series(other))).all())


def _as_text(cells: pd.Series) -> pd.Series:
    return cells.fillna("").reset_index(drop=True)
