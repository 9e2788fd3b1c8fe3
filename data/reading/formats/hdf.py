"""Read a data frame that pandas stored in HDF5. `pandas.read_hdf` would unpickle whatever the file holds."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import DataError
from ..limits import check_limits
from .pickles import unpickle

HDF = b"\x89HDF"


def read_hdf(path: Path, file: Path) -> dict[str, np.ndarray]:
    """Read the columns, by name, of the file's only frame."""
    try:
        import h5py
    except ImportError:
        raise DataError(f"{path} is an HDF5 file, which needs h5py. Install it with `pip install h5py`.") from None
    try:
        with h5py.File(file, "r") as store:
            (frame,) = store.values()
            columns: dict[str, np.ndarray] = {}
            for block in range(frame.attrs["nblocks"]):
                names = [name.decode() for name in frame[f"block{block}_items"]]
                columns |= dict(zip(names, _block(path, frame[f"block{block}_values"]).T, strict=True))
            return {name.decode(): columns[name.decode()] for name in frame["axis0"]}
    except DataError:
        raise
    except (OSError, KeyError, ValueError, AttributeError, TypeError):
        raise DataError(
            f"{path} is damaged, or is not one data frame in pandas' fixed format. Save it as CSV or Parquet."
        ) from None


def _block(path: Path, stored: Any) -> np.ndarray:
    """Read one of pandas' blocks as (rows, columns)."""
    check_limits(path, size=stored.nbytes)
    values = unpickle(path, io.BytesIO(stored[0].tobytes()))[""] if stored.dtype == object else stored[()]
    values = values if stored.attrs.get("transposed") else values.T
    return values.reshape(len(values), -1)
