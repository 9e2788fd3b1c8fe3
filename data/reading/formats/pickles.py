"""Unpickle arrays without running anything that the file names.

NumPy's own constructors can be handed raw pointers, so each allowed name leads to a stand-in that only keeps its
arguments. The array is then built from checked parts.
"""

import pickle
import re
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...errors import DataError


class _Dtype:
    def __init__(self, code: str, *flags: bool) -> None:
        self.code = code
        self.byte_order: Any = "="

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.byte_order = state[1]

    def build(self) -> np.dtype:
        if not re.fullmatch(r"[biufUO]\d+", self.code):
            raise ValueError(f"values of the type {self.code!r}")
        return np.dtype(object) if self.code[0] == "O" else np.dtype(self.code).newbyteorder(self.byte_order)


class _Array:
    array: np.ndarray

    def __init__(self, *placeholders: Any) -> None:
        pass

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        shape, dtype, is_fortran, content = state[-4:]
        if isinstance(content, list):
            self.array = _objects(content).reshape(shape)
        else:
            self.array = _from_buffer(content, dtype, shape, "F" if is_fortran else "C").array


class _Uuid:
    """Stands for the series ids in the AIOps test file."""

    text: str

    def __setstate__(self, state: dict[str, int]) -> None:
        self.text = str(uuid.UUID(int=state["int"]))


def _from_buffer(content: bytes | str, dtype: _Dtype, shape: tuple[int, ...], order: Any) -> _Array:
    built = _Array()
    buffer = content.encode("latin1") if isinstance(content, str) else content
    built.array = np.frombuffer(buffer, _Dtype.build(dtype)).reshape(shape, order=order)
    return built


def _objects(items: list[Any]) -> np.ndarray:
    cells = [item.text if isinstance(item, _Uuid) else item for item in items]
    if not set(map(type, cells)) <= {bool, int, float, str, type(None)}:
        raise ValueError("objects other than numbers and text")
    return np.array(cells, dtype=object)


_STAND_INS: dict[str, Callable[..., object]] = {
    "numpy.ndarray": _Array,
    "numpy.dtype": _Dtype,
    "numpy.core.multiarray._reconstruct": _Array,
    "numpy.core.multiarray.scalar": lambda dtype, content: _from_buffer(content, dtype, (), "C").array.item(),
    "numpy.core.numeric._frombuffer": _from_buffer,
    "_codecs.encode": lambda text, encoding: str.encode(text, "latin1"),
    "uuid.UUID": _Uuid,
}


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        stand_in = _STAND_INS.get(f"{module}.{name}".replace("numpy._core.", "numpy.core."))
        if stand_in is None:
            raise ValueError(f"{module}.{name}, which could run code")
        # A throwaway, so that the file cannot alter the stand-in for later ones.
        return type(name, (stand_in,), {}) if isinstance(stand_in, type) else lambda *arguments: stand_in(*arguments)


def unpickle(path: Path, stream: IO[bytes]) -> dict[str, np.ndarray]:
    """Read the arrays of a pickled dict by key, or one pickled array or list under the key ""."""
    try:
        content = _Unpickler(stream, encoding="latin1").load()
        found = content if isinstance(content, dict) else {"": content}
        arrays = {
            str(key): np.asarray(item.array) if isinstance(item, _Array) else _objects(item)
            for key, item in found.items()
            if isinstance(item, _Array | list)
        }
    except ValueError as error:
        raise DataError(
            f"{path} is a pickle of more than plain NumPy arrays ({error}), so it is not loaded. Save it as npy or CSV."
        ) from None
    except Exception:  # What the unpickler raises depends on the bytes that it meets.
        raise DataError(f"{path} is cut short or not a pickle. Copy it again.") from None
    return arrays
