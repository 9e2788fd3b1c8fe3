"""Read a matrix, a score vector or a label vector from an npy or text file."""

from pathlib import Path

import numpy as np

from .errors import DataError
from .table import Table, read_table

SCORE_NAMES = ("score", "scores", "anomaly_score", "anomaly_scores")
LABEL_NAMES = ("label", "labels", "anomaly", "is_anomaly", "attack", "normal/attack", "ground_truth", "y_true")
TIME_NAMES = ("time", "timestamp", "date", "datetime", "step")


def read_matrix(path: Path) -> np.ndarray:
    """(T, D) finite float64 values."""
    if not _is_npy(path):
        table = read_table(path)
        return np.column_stack([table.numbers(column) for column in table.columns])
    array = _read_npy(path)
    if array.ndim > 2:
        raise DataError(f"{path} has the shape {array.shape}. Save it with a row for each step.")
    return array.reshape(len(array), -1).astype(np.float64)


def read_scores(
    path: Path, column: str | int | None = None, decimal: str | None = None, header: bool | None = None
) -> np.ndarray:
    """(T,) finite scores, from `column` or else the only one that can hold them."""
    if _is_npy(path):
        return _npy_vector(path, column, "score_column")
    table = read_table(path, decimal, header)
    return table.numbers(_choose(table, column, SCORE_NAMES, LABEL_NAMES, "score_column"))


def read_labels(
    path: Path, column: str | int | None = None, decimal: str | None = None, header: bool | None = None
) -> np.ndarray:
    """(T,) booleans, from `column` or else the only one that can hold them."""
    if not _is_npy(path):
        table = read_table(path, decimal, header)
        return table.labels(_choose(table, column, LABEL_NAMES, SCORE_NAMES, "label_column"))
    values = _npy_vector(path, column, "label_column")
    _refuse(path, values, ~np.isin(values, (0, 1)), "is not a label. Use 0 for normal and 1 for anomalous")
    return values == 1


def _choose(table: Table, column: str | int | None, names: tuple[str, ...], others: tuple[str, ...], key: str) -> int:
    if column is not None:
        return table.column(column)
    found = table.find(*names) or [c for c in table.columns if c not in table.find(*others, *TIME_NAMES)]
    if len(found) == 1:
        return found[0]
    hint = "" if table.names else " If it is one column with decimal commas, set \"decimal=','\"."
    raise DataError(
        f"{table.path}: cannot tell which column holds the {names[1]}. Set {key} to one of: "
        f"{table.describe_columns()}.{hint}"
    )


def _is_npy(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(6) == np.lib.format.MAGIC_PREFIX
    except OSError as error:
        raise DataError(f"cannot read {path}: {error.strerror}. Check the path.") from None


def _read_npy(path: Path) -> np.ndarray:
    try:
        array: np.ndarray = np.load(path, allow_pickle=False)
    except (ValueError, EOFError) as error:
        raise DataError(f"{path} is damaged or holds Python objects ({error}). Save plain numbers again.") from None
    if array.dtype.kind not in "biuf" or array.ndim == 0 or array.size == 0:
        raise DataError(f"{path} holds {array.dtype} of shape {array.shape}. Save a row of numbers for each step.")
    _refuse(path, array, ~np.isfinite(array), "is not a finite number. Give every step a finite value")
    return array


def _npy_vector(path: Path, column: str | int | None, key: str) -> np.ndarray:
    array = _read_npy(path)
    if array.size in array.shape:
        return array.ravel()
    if array.ndim == 2 and isinstance(column, int) and 0 <= column < array.shape[1]:
        return array[:, column]
    raise DataError(f"{path} has the shape {array.shape}. Save one value for each step, or set {key} to a position.")


def _refuse(path: Path, array: np.ndarray, bad: np.ndarray, reason: str) -> None:
    if bad.any():
        raise DataError(f"{path}, position {np.argwhere(bad)[0].tolist()}: {array[bad][0]} {reason}.")
