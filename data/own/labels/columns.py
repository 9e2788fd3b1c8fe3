"""Read the columns of labels in the user's own data: two values, one that is normal among many, or one a channel."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...errors import DataError
from ...reading import Table
from ...reading.cells import NORMAL_WORDS, to_number
from ...reading.names import Key, folded, listed, plain

# With more values than this, a column holds no kinds of anomaly unless the user says so.
_MOST_KINDS = 32
_NO = ("n", "f")


class Meaning(NamedTuple):
    """The user's options for the values of labels: the `anomalous` one of two, or those that are `normal`."""

    anomalous: Key | None = None
    normal: tuple[str, ...] | None = None


def read_marks(table: Table, columns: list[int], meaning: Meaning) -> tuple[np.ndarray, list[str]]:
    """(T, len(columns)) whether each row is anomalous by each of `columns`, and notes that state any guess."""
    marks, notes = zip(*(_marks(table, column, meaning) for column in columns), strict=True)
    return np.column_stack(marks), [note for note in notes if note]


def _marks(table: Table, column: int, meaning: Meaning) -> tuple[np.ndarray, str | None]:
    if meaning.normal is not None:
        return _all_but(table, column, meaning.normal), None
    try:
        return table.labels(column, meaning.anomalous, "data.anomalous"), None
    except DataError as error:
        values = table.spelt(column).unique().tolist()
        if len(values) <= 2 and (meaning.anomalous is not None or "-1" in values):
            raise
        if meaning.anomalous is not None or not (normal := _likely_normal(values)):
            shown = listed(map(repr, values), 10)
            raise DataError(f"{error} Or name the normal ones among {shown} with data.normal.") from None
    others = listed((repr(value) for value in values if value not in normal), 10)
    note = (
        f"in {table.describe(column)}, {listed(map(repr, normal))} is taken for normal, and {others} for anomalous. "
        "data.normal lists the normal values."
    )
    return _all_but(table, column, tuple(normal)), note


def _likely_normal(values: list[str]) -> list[str]:
    """0 among numbered kinds of anomaly, a word such as `normal` among other words, or else the empty cell."""
    if len(values) > _MOST_KINDS:
        return []
    if "" in values:
        is_mark = [to_number(x, ".") > 0 and plain(x) not in (*NORMAL_WORDS, *_NO) for x in values if x]
        return [""] * all(is_mark)
    if set(map(folded, values)) in ({"n", "y"}, {"f", "t"}, {"n"}, {"f"}):
        return [value for value in values if folded(value) in _NO]
    if all(map(str.isdecimal, values)):
        return [value for value in values if not int(value)]
    return [] if any(map(str.isdecimal, values)) else [value for value in values if plain(value) in NORMAL_WORDS]


def _all_but(table: Table, column: int, normal: tuple[str, ...]) -> np.ndarray:
    codes, distinct = pd.factorize(table.spelt(column))
    words, numbers = set(map(folded, normal)), {to_number(value, ".") for value in normal} - {np.inf}
    is_normal = np.array([folded(cell) in words or to_number(cell, ".") in numbers for cell in distinct])
    remedy = "Label every row, or add '' to data.normal"
    table.refuse(column, (np.asarray(distinct == "") & ~is_normal)[codes], f"is not a label. {remedy}")
    if not is_normal.any() and len(distinct) > 1:
        raise DataError(
            f"{table.path}: no row of {table.describe(column)} is {listed(map(repr, normal))}, which data.normal "
            f"names. It has: {listed(map(repr, distinct), 10)}."
        )
    return ~is_normal[codes]
