"""Read npy, npz, pt and Parquet files."""

import math
import tokenize
import warnings
import zipfile
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ...errors import DataError
from ..dialect import Dialect
from ..limits import check_limits
from ..names import listed
from ..table import Table
from .pickles import unpickle

Arrays = dict[str, np.ndarray]


def read_npy(path: Path, stream: IO[bytes]) -> np.ndarray:
    npy = np.lib.format
    try:
        read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
        check_limits(path, size=math.prod(shape) * dtype.itemsize)
        if dtype.hasobject:
            return unpickle(path, stream)[""]
        stream.seek(0)
        return npy.read_array(stream, allow_pickle=False)
    except DataError:
        raise
    except (ValueError, EOFError, KeyError, tokenize.TokenError):
        raise DataError(f"{path} is cut short or damaged. Save or copy it again.") from None


def read_npz(path: Path, archive: zipfile.ZipFile) -> Arrays:
    arrays = {}
    for name in archive.namelist():
        with archive.open(name) as stream:
            arrays[name.removesuffix(".npy")] = read_npy(path, stream)
    return arrays


def read_tensors(path: Path, file: Path) -> Arrays:
    import torch  # Here, because it takes seconds.

    try:
        with warnings.catch_warnings(action="ignore"):
            content = torch.load(file, map_location="cpu", weights_only=True)
        found = content if isinstance(content, dict) else {"": content}
        tensors = {str(key): torch.as_tensor(v) for key, v in found.items() if isinstance(v, torch.Tensor | list)}
    except Exception:  # What torch raises depends on the bytes that it meets.
        raise DataError(
            f"{path} is damaged, or holds objects other than tensors, which could run code. Save a tensor or npy."
        ) from None
    check_limits(path, size=sum(8 * tensor.numel() for tensor in tensors.values()))
    return {key: (t.double() if t.is_floating_point() else t).detach().to_dense().numpy() for key, t in tensors.items()}


def read_parquet(path: Path, file: Path, dialect: Dialect) -> Table:
    try:
        with pq.ParquetFile(file) as parquet:
            about = parquet.metadata
            size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
            check_limits(path, about.num_rows, about.num_columns, size)
            content = parquet.read()
        content.validate(full=True)
        # As text, since a date stands for a whole day and a timestamp at midnight does not.
        content = content.cast(
            pa.schema([x.with_type(pa.string()) if pa.types.is_date(x.type) else x for x in content.schema])
        )
        # Without pandas' notes, its index is a column like any other.
        frame = content.replace_schema_metadata().to_pandas(date_as_object=False)
    except (pa.ArrowException, OSError):
        raise DataError(f"{path} is cut short or not a Parquet file. Save or copy it again.") from None
    if frame.empty:
        raise DataError(f"{path} holds no rows of data. Save or copy it again.")
    if nested := [field.name for field in content.schema if pa.types.is_nested(field.type)]:
        raise DataError(f"{path}: the cells of {listed(nested)} hold lists or records. Give each value a column.")
    return table_of_frame(path, frame, content.column_names, dialect)


def table_of_frame(path: Path, frame: pd.DataFrame, names: list[str], dialect: Dialect) -> Table:
    frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1)).set_axis(range(frame.shape[1]), axis="columns")
    # pandas cannot count or look up values of these widths.
    if widths := [column for column, kind in frame.dtypes.items() if kind in (np.float16, np.longdouble)]:
        frame = frame.astype(dict.fromkeys(widths, np.float64))
    named = {column: name.strip() for column, name in enumerate(names) if name.strip()}
    return Table(path, frame, named, dialect.decimal, dialect.day_first, time_format=dialect.time_format)
