"""Read a matrix, a score vector or a label vector from a file of any format."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from .columns import counter_columns, label_columns, time_columns
from .errors import DataError
from .evidence import WholeColumns
from .ranges import holds_ranges, labels_from_ranges
from .reading import Dialect, Table, read_table
from .reading.dialect import DETECT
from .reading.names import LABEL_NAMES, POSSIBLE_LABEL_NAMES, PREDICTION_NAMES, SCORE_NAMES, Key
from .reading.times import read_times, runs_backwards


def read_matrix(path: Path, gaps: bool = False) -> np.ndarray:
    """Read (T, D) float64 values. They are finite, except that `gaps` allows NaN."""
    table = read_table(path)
    return table.matrix(table.columns, gaps)


def read_scores(
    path: Path, column: Key | None = None, dialect: Dialect = DETECT, anomalous: Key | None = None
) -> np.ndarray:
    """Read (T,) finite scores from `column`, or the only one that can hold them. Binary predictions give booleans."""
    table = _read_vectors(path, column, dialect, SCORE_NAMES + PREDICTION_NAMES)
    named = table.find(*SCORE_NAMES) or table.find(*PREDICTION_NAMES)
    chosen = _choose_column(table, column, named, label_columns(WholeColumns(table)), "scores", "score_column")
    return table.labels(chosen, anomalous) if _is_binary(table, chosen) else table.numbers(chosen)


def read_labels(
    path: Path,
    column: Key | None = None,
    dialect: Dialect = DETECT,
    anomalous: Key | None = None,
    steps: int | None = None,
    times: Callable[[], np.ndarray | None] = lambda: None,
    range_end: str = "inclusive",
    prefix: str = "",
) -> np.ndarray:
    """Read (T,) boolean labels from `column`, or the only one that can hold them.

    Given the number of `steps`, and a way to get their `times`, the file may list ranges instead. `prefix` goes
    before the options that messages name.
    """
    table = _read_vectors(path, column, dialect, LABEL_NAMES + POSSIBLE_LABEL_NAMES)
    if column is None and steps is not None and holds_ranges(table, steps):
        return labels_from_ranges(table, steps, times(), range_end)
    scores = table.find(*SCORE_NAMES, *PREDICTION_NAMES)
    chosen = _choose_column(
        table, column, label_columns(WholeColumns(table)), scores, "labels", f"{prefix}label_column"
    )
    return table.labels(chosen, anomalous, f"{prefix}anomalous")


def read_step_times(path: Path, column: Key | None, dialect: Dialect) -> np.ndarray | None:
    """Read the (T,) times beside the scores in `column`, or None if the file has none."""
    table = _read_vectors(path, column, dialect, SCORE_NAMES + PREDICTION_NAMES)
    return read_times(table, columns) if (columns := time_columns(WholeColumns(table))) else None


def _read_vectors(path: Path, column: Key | None, dialect: Dialect, names: tuple[str, ...]) -> Table:
    table = read_table(path, dialect, wanted=names if column is None else [str(column)])
    if len(table) == 1 and len(table.columns) > 2 and not table.names:
        return replace(
            table, cells=pd.DataFrame({0: table.cells.iloc[0].to_numpy()}, table.cells.index.repeat(len(table.columns)))
        )
    columns = time_columns(WholeColumns(table))
    if columns and runs_backwards(read_times(table, columns)):
        raise DataError(f"{path} runs from the newest row to the oldest. Sort it oldest first.")
    return table


def _is_binary(table: Table, column: int) -> bool:
    """Whether the column holds only 0 and 1, only -1 and 1, or only words."""
    values = table.floats(column)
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
    hint = "" if table.names else " If it is one column with decimal commas, set \"decimal=','\"."
    raise DataError(
        f"{table.path}: cannot tell which column holds the {content}. Set {option} to one of: "
        f"{table.describe(*table.columns)}.{hint}"
    )
