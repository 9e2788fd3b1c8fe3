"""Read a matrix, a score vector or a label vector from a file of any format."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import DataError
from ..reading import Dialect, Table, read_table
from ..reading.cells import stands_for_no_value
from ..reading.columns import counter_columns, label_columns, label_like_columns, time_columns
from ..reading.dialect import DETECT
from ..reading.evidence import WholeColumns
from ..reading.names import LABEL_NAMES, POSSIBLE_LABEL_NAMES, PREDICTION_NAMES, SCORE_NAMES, Key
from ..reading.times import read_named_times, utc_offsets
from .alignment import Column


def read_matrix(path: Path, gaps: bool = False) -> np.ndarray:
    """Read (T, D) float64 values. They are finite, except that `gaps` allows NaN."""
    table = read_table(path, Dialect(transposed=False))
    return table.matrix(table.columns, gaps)


def read_score_column(
    path: Path, column: Key | None = None, dialect: Dialect = DETECT, anomalous: Key | None = None
) -> tuple[Column, bool]:
    """Read scores from `column`, or the only one that can hold them, and whether they are predictions of 0 and 1.

    A missing score is NaN.
    """
    table = _read_vectors(path, column, dialect, SCORE_NAMES + PREDICTION_NAMES)
    named = table.find(*SCORE_NAMES) or table.find(*PREDICTION_NAMES)
    chosen = _choose_column(
        table,
        column,
        named,
        label_like_columns(WholeColumns(table)) + label_columns(WholeColumns(table)),
        "scores",
        "score_column",
    )
    values, is_given = np.full(len(table), np.nan), ~np.isnan(table.floats(chosen))
    if not table.is_numeric(chosen):
        is_given &= ~table.text(chosen).map(stands_for_no_value).to_numpy(bool)
    if not len(given := table.rows(is_given)):
        raise DataError(f"{path}: the column {table.describe(chosen)} holds no score. Set score_column.")
    is_binary = _is_binary(given, chosen)
    values[is_given] = given.labels(chosen, anomalous) if is_binary else given.numbers(chosen)
    if given.cells[chosen].dtype.kind in "iu" and given.cells[chosen].nunique() > len(pd.unique(values[is_given])):
        raise DataError(f"{path}: the scores lie too close together for float64. Subtract the lowest from all.")
    return with_times(table, [chosen], values), is_binary


def read_labels(path: Path, column: Key | None = None) -> np.ndarray:
    """Read (T,) boolean labels from `column`, or the only one that can hold them."""
    return label_column(read_label_table(path, column, DETECT), column).values


def read_label_table(path: Path, column: Key | None, dialect: Dialect) -> Table:
    """Read a file of labels, or of ranges."""
    return _read_vectors(path, column, dialect, LABEL_NAMES + POSSIBLE_LABEL_NAMES)


def label_column(table: Table, column: Key | None, anomalous: Key | None = None, prefix: str = "") -> Column:
    """Boolean labels from `column`, or the only one that can hold them. `prefix` goes before options in messages."""
    chosen = choose_label_column(table, column, prefix)
    return with_times(table, [chosen], table.labels(chosen, anomalous, f"{prefix}anomalous"))


def choose_label_column(table: Table, column: Key | None, prefix: str) -> int:
    scores, likely = table.find(*SCORE_NAMES, *PREDICTION_NAMES), label_columns(WholeColumns(table))
    return _choose_column(table, column, likely, scores, "labels", f"{prefix}label_column")


def with_times(table: Table, chosen: list[int], values: np.ndarray) -> Column:
    """The `values` that were read from the columns `chosen`, with any times of `table`."""
    columns = time_columns(WholeColumns(table), [column for column in table.columns if column not in chosen])
    times = read_named_times(table, columns) if columns else None
    return Column(table.path, values, times, *table.places, utc_offsets(table, columns[-1], times) if columns else None)


def _read_vectors(path: Path, column: Key | None, dialect: Dialect, names: tuple[str, ...]) -> Table:
    dialect = replace(dialect, transposed=False)
    table = read_table(path, dialect, wanted=names if column is None else [str(column)])
    if len(table) == 1 and len(table.columns) > 2 and not table.names:
        # An empty cell is a step too.
        cells = table.cells.reindex(columns=range(table.columns[-1] + 1)).iloc[0].to_numpy()
        return replace(table, cells=pd.DataFrame({0: cells}, range(1, len(cells) + 1)), extent=None)
    return table


def _is_binary(table: Table, column: int) -> bool:
    """Whether the column holds only 0 and 1, only -1 and 1, or only words."""
    values = table.floats(column)
    values = values[~np.isnan(values)]
    return bool(np.isin(values, (0, 1)).all() or np.isin(values, (-1, 1)).all() or np.isinf(values).all())


def _choose_column(
    table: Table, column: Key | None, named: list[int], others: list[int], content: str, option: str
) -> int:
    if column is not None:
        return table.column(column)
    if len(table.columns) == 1:
        return table.columns[0]
    evidence = WholeColumns(table)
    taken = {*others, *time_columns(evidence), *counter_columns(evidence)}
    found = named or [column for column in table.columns if column not in taken]
    if len(found) > 1 and not table.names:
        binary = [column for column in found if _is_binary(table, column)]
        found = binary if content == "labels" else [column for column in found if binary and column not in binary]
    if len(found) == 1:
        return found[0]
    ranges = " If it lists ranges, name their columns with data.start_column and data.end_column." * ("." in option)
    hint = ranges if table.names else " If it is one column with decimal commas, set \"decimal=','\"."
    raise DataError(
        f"{table.path}: cannot tell which column holds the {content}. Set {option} to one of: "
        f"{table.describe(*table.columns)}.{hint}"
    )
