"""Read the arrays of a MATLAB file. Those in a struct get names such as `log.flow`."""

import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import DataError
from ..limits import check_limits
from .binary import Arrays

MATLAB = b"MATLAB "
# From this version on, the file is HDF5.
_HDF_VERSION = b"MATLAB 7.3"


def is_matlab(path: Path, start: bytes) -> bool:
    """Version 4 has no mark of its own."""
    return (start.startswith(MATLAB) and b"MAT-f" in start) or (path.suffix.lower() == ".mat" and b"\0" in start[:4])


def read_matlab(path: Path, file: Path) -> Arrays:
    from scipy.io import loadmat, whosmat  # Here, because it takes half a second.

    with file.open("rb") as stream:
        if stream.read(len(_HDF_VERSION)) == _HDF_VERSION:
            return _read_hdf(path, file)
        try:
            with warnings.catch_warnings(action="ignore"):
                check_limits(path, size=sum(8 * math.prod(shape) for _, shape, _ in whosmat(stream)))
                content = loadmat(stream, simplify_cells=True)
        except DataError:
            raise
        except Exception:  # What SciPy raises depends on the bytes that it meets.
            raise DataError(f"{path} is a MATLAB file that is cut short or damaged. Save or copy it again.") from None
    if not (arrays := dict(_arrays({key: x for key, x in content.items() if not key.startswith("__")}, ""))):
        raise DataError(
            f"{path} is a MATLAB file without plain arrays. Save a table or timetable with writetable, or as a matrix."
        )
    return _without_common_struct(arrays)


def _arrays(content: Any, name: str) -> Iterator[tuple[str, np.ndarray]]:
    if isinstance(content, dict):
        for key, item in content.items():
            yield from _arrays(item, f"{name}.{key}" if name else key)
    elif isinstance(content, np.ndarray) and content.ndim:
        if content.dtype.kind in "OU" and all(isinstance(cell, str) for cell in content.flat):
            yield name, np.char.strip(content.astype(str))
        elif content.dtype.kind in "biufc":
            yield name, content


def _without_common_struct(arrays: Arrays) -> Arrays:
    """A struct is often named after its file, and would then keep the names of two files from matching."""
    structs = {key.partition(".")[0] if "." in key else key + "." for key in arrays}
    is_one = len(structs) == 1 and all("." in key for key in arrays)
    return {key.partition(".")[2]: array for key, array in arrays.items()} if is_one else arrays


def _read_hdf(path: Path, file: Path) -> Arrays:
    try:
        import h5py
    except ImportError:
        raise DataError(f"{path} is a MATLAB 7.3 file, which needs h5py. Install it: `pip install h5py`.") from None
    arrays: Arrays = {}

    def take(name: str, stored: Any) -> None:
        is_plain = isinstance(stored, h5py.Dataset) and stored.dtype.kind in "biuf" and not stored.external
        if is_plain and not name.startswith("#") and stored.attrs.get("MATLAB_class") != b"char":
            check_limits(path, size=stored.nbytes + sum(array.nbytes for array in arrays.values()))
            arrays[name.replace("/", ".")] = np.asarray(stored[()]).T  # MATLAB stores the columns first.

    try:
        with h5py.File(file, "r") as store:
            store.visititems(take)
    except (OSError, KeyError, RuntimeError):
        raise DataError(f"{path} is a MATLAB file that is cut short or damaged. Save or copy it again.") from None
    return _without_common_struct(arrays)
