"""Recognise a file's format by its content, and read it as a table."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...errors import DataError
from ..dialect import DETECT, TEXT_OPTIONS, Dialect
from ..names import listed
from ..table import Table
from .archives import ZIP, first_bytes, members, open_zip, unpacked
from .arrays import table_from_arrays
from .binary import read_npy, read_npz, read_parquet, read_tensors
from .hdf import HDF, read_hdf
from .influx import read_influx_tables
from .json_tables import is_json, read_json
from .matlab import is_matlab, read_matlab
from .pickles import unpickle
from .text import read_text
from .workbook import read_workbook

NPY = b"\x93NUMPY"
PARQUET = b"PAR1"
OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
OLD_TENSORS = b"\x80\x02\x8a\x0al\xfc\x9cF"
PICKLES = tuple(b"\x80%c" % protocol for protocol in range(2, 6))
# The first two pickle protocols have no mark of their own.
PICKLE_SUFFIXES = (".pkl", ".pickle")


def read_table(
    path: Path,
    dialect: Dialect = DETECT,
    rows: int | None = None,
    wanted: Sequence[str] = (),
    member: str | None = None,
) -> Table:
    """Read text, a workbook, Parquet, JSON or arrays, compressed or not. Nothing in the file is ever run.

    `rows` lets a text file or workbook stop early, `wanted` names the array to take from a file of several, and
    `member` the file to take from a zip.
    """
    with unpacked(path, member) as file:
        table = _read_any(path / member if member else path, file, dialect, rows, wanted)
    is_text = table.layout.startswith("text")
    heeded = {"key": table.layout.startswith(("JSON", "arrays")), "transposed": is_text or "arrays" in table.layout}
    heeded |= dict.fromkeys(TEXT_OPTIONS, is_text)
    notes = [f"the option {x} has no effect on it." for x, has in heeded.items() if getattr(dialect, x) and not has]
    return replace(table, time_format=dialect.time_format).noting(*notes)


def _read_any(path: Path, file: Path, dialect: Dialect, rows: int | None, wanted: Sequence[str]) -> Table:
    start = first_bytes(file)
    if start.startswith(ZIP):
        return _read_zipped(path, file, dialect, rows, wanted)
    if start.startswith(OLD_WORKBOOK):
        return read_workbook(path, file, dialect, rows)
    if start.startswith(PARQUET):
        return replace(read_parquet(path, file, dialect), layout="Parquet")
    if start.startswith(HDF):
        return table_from_arrays(path, read_hdf(path, file), dialect, wanted)
    if is_matlab(path, start):
        return table_from_arrays(path, read_matlab(path, file), dialect, wanted)
    if start.startswith(OLD_TENSORS):
        return table_from_arrays(path, read_tensors(path, file), dialect, wanted)
    if start.startswith((NPY, *PICKLES)) or path.suffix.lower() in PICKLE_SUFFIXES:
        with file.open("rb") as stream:
            arrays = {"": read_npy(path, stream)} if start.startswith(NPY) else unpickle(path, stream)
        return table_from_arrays(path, arrays, dialect, wanted)
    if is_json(file):
        return read_json(path, file, dialect)
    if (tables := read_influx_tables(path, file, dialect)) is not None:
        return replace(tables, layout="InfluxDB's tables")
    return read_text(path, file, dialect, rows)


def _read_zipped(path: Path, file: Path, dialect: Dialect, rows: int | None, wanted: Sequence[str]) -> Table:
    with open_zip(path, file) as archive:
        names = members(archive)
        if all(name.endswith(".npy") for name in names):
            return table_from_arrays(path, read_npz(path, archive), dialect, wanted)
    if any(name.startswith("xl/") or name == "content.xml" for name in names):
        return read_workbook(path, file, dialect, rows)
    if any(name.endswith("/data.pkl") for name in names):
        return table_from_arrays(path, read_tensors(path, file), dialect, wanted)
    raise DataError(f"{path} is an archive of several files ({listed(names, 5)}). Unpack it and give the one to read.")
