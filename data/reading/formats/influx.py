"""Read an InfluxDB export in which series with other tags or types each start a table with a header of its own."""

import csv
import io
import re
from pathlib import Path

import pandas as pd

from ...errors import DataError
from ..dialect import Dialect
from ..layout import SAMPLE_BYTES, decode
from ..limits import check_limits
from ..table import Table
from .binary import table_of_frame

# Any rows of annotations, and the header below them. A query that fails midway ends with a table of its error.
_TOP = re.compile(r"^((?:#[a-z]+,.*\n)*)(,?(?:result,table|error,reference)\b.*)\n", re.MULTILINE)


def read_influx_tables(path: Path, file: Path, dialect: Dialect) -> Table | None:
    """All the tables in `file` as one, with the columns of any. None for a file with one header, or of another kind."""
    with file.open("rb") as stream:
        if not _TOP.match(decode(stream.read(SAMPLE_BYTES)).lstrip()):
            return None
    text = decode(file.read_bytes())
    if len(tops := list(_TOP.finditer(text))) < 2:
        return None
    check_limits(path, text.count("\n"), len({name for top in tops for name in top[2].split(",")}))
    frames, line = [], 1 + text.count("\n", 0, tops[0].start())
    for top, end in zip(tops, [*(top.start() for top in tops[1:]), len(text)], strict=True):
        line += top[0].count("\n")
        frames.append(_read_rows(path, top, text[top.end() : end], line))
        line += text.count("\n", top.end(), end)
    if not (frames := [frame for frame in frames if len(frame)]):
        raise DataError(f"{path} holds no rows of data. Export it again.")
    frame = pd.concat(frames)
    table = table_of_frame(path, frame, list(frame.columns), dialect)
    table.cells.index = frame.index
    return table.without_blanks()


def _read_rows(path: Path, top: re.Match[str], rows: str, first_line: int) -> pd.DataFrame:
    """The `rows` below one header, by their line numbers. An empty cell has its column's annotated default."""
    *annotations, names = csv.reader(top[0].splitlines())
    if "error" in names[:2]:
        cause = rows.strip().strip(",")[:200]
        raise DataError(f"{path} ends early, since its query failed: {cause}. Export it again.")
    try:
        frame = pd.read_csv(
            io.StringIO(rows), names=names, skip_blank_lines=False, keep_default_na=False, na_values=[""]
        )
    except ValueError as error:
        raise DataError(f"{path} is not a regular table below line {first_line - 1}: {str(error).strip()}.") from None
    if not isinstance(frame.index, pd.RangeIndex):
        raise DataError(f"{path}, line {first_line}: there are more cells than names. Look for a stray separator.")
    frame = frame.set_axis(frame.index + first_line).dropna(how="all")
    for row in annotations:
        defaults = dict(zip(names[1:], row[1:], strict=False)) if row[0] == "#default" else {}
        frame = frame.assign(**{x: frame[x].astype(object).fillna(cell) for x, cell in defaults.items() if cell})
    return frame
