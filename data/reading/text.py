"""Read a delimited text file as people save it."""

import logging
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import DataError
from .dialect import Dialect
from .header import width
from .layout import SAMPLE_BYTES, Layout, sniff
from .limits import check_limits
from .table import Table

log = logging.getLogger(__name__)

# Read in one go, a file takes three times its size in memory instead of two.
CHUNK_CELLS = 2**24
_TOTALS = re.compile(r"((grand )?totals?|sum|summe|average|mean):?", re.IGNORECASE)


def read_text(path: Path, file: Path, dialect: Dialect, rows: int | None, separator: str | None = None) -> Table:
    """`file` holds the text, and messages name `path`. `rows` stops early."""
    with file.open("rb") as stream:
        layout = sniff(path, stream.read(SAMPLE_BYTES), dialect, separator)
    if rows is None:
        _check_length(path, file, layout.width)
    cells = _parse(path, file, layout, rows)
    cells.index += layout.skip + 1
    names = {column: name for column, name in enumerate(layout.header or []) if name}
    table = Table(path, cells, names, layout.decimal, dialect.day_first).without_blanks()
    if table.cells.empty:
        raise DataError(f"{path} holds no rows of data. Save or copy it again.")
    for column in table.cells.columns:
        if names and column >= width(layout.header or []):
            table.refuse(column, ~table.blank(column), "lies beyond the last named column. Look for a stray separator")
    if rows is None:
        _check_whole(table, layout)
    return table


def _check_whole(table: Table, layout: Layout) -> None:
    path, last_row = table.path, table.cells.index[-1]
    if any(_TOTALS.fullmatch(str(cell).strip()) for cell in table.cells.iloc[-1]):
        raise DataError(f"{path}, row {last_row}: a row of totals is not a step. Remove it.")
    if len(table.columns) == 1 and (skipped := last_row - layout.skip - len(table)):
        log.warning(
            "%s: %d empty rows are skipped. If they stand for missing values, write NaN in them.", path, skipped
        )
    if layout.zero_may_be_header:
        log.warning("%s: the first row, 0, is read as a value. If it is a header, set the option header to true.", path)


def count_lines(block: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n"))) or block.count(b"\r")


def _check_length(path: Path, file: Path, columns: int) -> None:
    lines = 0
    with file.open("rb") as stream:
        while block := stream.read(SAMPLE_BYTES):
            lines += count_lines(block)
            check_limits(path, lines, columns)


def _parse(path: Path, file: Path, layout: Layout, rows: int | None) -> pd.DataFrame:
    try:
        with (
            file.open(encoding=layout.encoding, errors="replace") as stream,
            warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning),
        ):
            chunks = pd.read_csv(
                stream,
                sep=r"\s+" if layout.separator == " " else layout.separator,
                decimal=layout.decimal or ".",
                header=None,
                names=range(layout.width),
                skiprows=layout.skip,
                nrows=rows,
                skip_blank_lines=False,
                skipinitialspace=True,
                keep_default_na=False,
                na_values=[""],
                chunksize=max(1, CHUNK_CELLS // layout.width),
            )
            # A copy is a few large blocks, which unlike many small ones go back to the system when freed.
            return pd.concat(chunk.copy() for chunk in chunks)
    except pd.errors.ParserError as error:
        cause = str(error).split("C error: ")[-1].strip()
        raise DataError(f"{path} is not a regular table: {cause}. Look for a stray separator or quote there.") from None
