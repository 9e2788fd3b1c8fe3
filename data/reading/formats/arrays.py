"""Make one table of a file's arrays: a matrix of readings, vectors such as labels and times, or both."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...errors import DataError
from ..dialect import Dialect
from ..limits import check_limits
from ..names import LABEL_NAMES, did_you_mean, find, listed, plain, words_of
from ..table import Table
from .binary import Arrays, table_of_frame
from .rewriting import is_on_its_side, turned_notes

# For `wanted`: of a file that holds both parts, as `X_train` and `X_test`, the arrays of one.
TRAIN_PART, TEST_PART = "train", "test"


def table_from_arrays(path: Path, arrays: Arrays, dialect: Dialect, wanted: Sequence[str]) -> Table:
    """Vectors are named by their keys. Among arrays of several shapes, `wanted` names those to take."""
    every = {key: _squeezed(array) for key, array in arrays.items() if array.ndim}
    every |= {key: np.char.decode(array, "utf-8", "replace") for key, array in every.items() if array.dtype.kind == "S"}
    arrays = _wanted(path, every, dialect.key, wanted)
    steps = _steps(path, arrays, dialect)
    is_turned = any(_is_turned(array, steps, dialect) for array in arrays.values())
    kept = {key: x.T if _is_turned(x, steps, dialect) else x for key, x in arrays.items()}
    kept = {key: _checked(path, array) for key, array in kept.items() if len(array) == steps and array.ndim <= 2}
    check_limits(path, steps, sum(array.shape[1] if array.ndim == 2 else 1 for array in kept.values()))
    others = {key: array for key, array in every.items() if key not in kept}
    frames, names = [], []
    for key, array in kept.items():
        frames.append(pd.DataFrame(array))
        names += _column_names(key, array, kept, others)
    table = table_of_frame(path, pd.concat(frames, axis="columns").infer_objects(), names, dialect)
    unused = [key for key, array in arrays.items() if key not in kept and array.size > 1 and array.dtype.kind != "U"]
    notes = [f"the arrays {listed(unused)} have another length, and are not used. The option key chooses arrays."]
    table = table.noting(*notes[: bool(unused)], *turned_notes(dialect)[:is_turned])
    return replace(table, layout=f"arrays: {_shapes({key: arrays[key] for key in kept})}")


def _wanted(path: Path, arrays: Arrays, key: str | None, wanted: Sequence[str]) -> Arrays:
    if key is not None:
        own = {name: x for name, x in arrays.items() if name == key or str(key).casefold() in words_of(name)}
        own = own or {name: x for name, x in arrays.items() if name.startswith(f"{key}.")}
        if not own:
            raise DataError(f"{path} has no array {key!r}. {did_you_mean(str(key), arrays)}It has: {_shapes(arrays)}.")
        arrays = own
    for part, other in ((TRAIN_PART, TEST_PART), (TEST_PART, TRAIN_PART)):
        if part in wanted and all(any(word in name.casefold() for name in arrays) for word in (part, other)):
            kept = {name: x for name, x in arrays.items() if other not in name.casefold()}
            return {name.casefold().replace(part, "").strip("_.") or "X": x for name, x in kept.items()}
    if len({array.shape for array in arrays.values()}) > 1 or any(array.ndim > 1 for array in arrays.values()):
        return {name: array for name, array in arrays.items() if plain(name) in map(plain, wanted)} or arrays
    return arrays


def _steps(path: Path, arrays: Arrays, dialect: Dialect) -> int:
    """The number of rows: that of the largest array, along the axis that the others or its shape suggest."""
    usable = {key: x for key, x in arrays.items() if x.ndim <= 2 and x.size}
    usable = {key: x for key, x in usable.items() if x.dtype.kind != "U"} or usable
    if usable:
        largest = max(usable.values(), key=lambda array: array.size)
        vectors = Counter(len(array) for array in usable.values() if array.ndim == 1)
        steps, channels = largest.shape[0], largest.shape[-1]
        is_likely = is_on_its_side(steps, channels) or (channels > steps and vectors[channels] > 0)
        steps = channels if (is_likely if dialect.transposed is None else dialect.transposed) else steps
        rivals = [x for x in arrays.values() if (x.ndim > 2 or steps not in x.shape) and 10 * x.size > largest.size]
        if not [
            array for array in rivals if array.dtype.kind != "U" and array.size > max(channels * (largest.ndim - 1), 1)
        ]:
            return steps
    raise DataError(
        f"{path} must hold arrays with a row for each step, but has arrays: {_shapes(arrays) or 'none'}. Choose among "
        "them with the option key, or save it so."
    )


def _is_turned(array: np.ndarray, steps: int, dialect: Dialect) -> bool:
    return array.ndim == 2 and array.shape[1] == steps and (len(array) != steps or bool(dialect.transposed))


def _checked(path: Path, array: np.ndarray) -> np.ndarray:
    kinds = (
        [array.dtype[name] for name in array.dtype.names] if array.dtype.names and array.ndim == 1 else [array.dtype]
    )
    if any(kind.kind not in "biufMOU" for kind in kinds):
        raise DataError(f"{path} holds values of the type {array.dtype}. Save real numbers.")
    return array.astype(array.dtype.newbyteorder("="), copy=False)


def _column_names(key: str, array: np.ndarray, kept: Arrays, others: Arrays) -> list[str]:
    """A matrix takes them from the one array of as many words. Without that, a lone matrix has none."""
    if array.dtype.names:
        return list(array.dtype.names)
    if array.ndim == 1:
        is_alone = all(other.ndim == 1 for other in kept.values())
        return ["" if key.startswith("arr_") and is_alone else key]
    width = array.shape[1]
    matrices = {name: x for name, x in kept.items() if x.ndim == 2 and not find({0: name}, (*LABEL_NAMES, "y"))}
    if key not in matrices and [x.shape for x in matrices.values()] == [array.shape]:  # A label for each channel.
        return [f"{name} label" for name in _column_names(*next(iter(matrices.items())), kept, others)]
    words = [x for x in others.values() if x.shape == (width,) and all(isinstance(cell, str) for cell in x.tolist())]
    if len(words) == 1:
        return words[0].tolist()
    if len(kept) == 1:
        return [""] * width
    prefix = "channel" if list(matrices) in ([key], []) else key
    return [f"{prefix} {column}" for column in range(width)]


def _shapes(arrays: Arrays) -> str:
    return listed(f"{key} of shape {array.shape}".strip() for key, array in arrays.items())


def _squeezed(array: np.ndarray) -> np.ndarray:
    return array.ravel() if array.size in array.shape else array.squeeze()
