"""Read a delimited text file as people save it."""

import logging
import re
from pathlib import Path

import pandas as pd

from ...errors import DataError
from ..dialect import Dialect
from ..header import width
from ..layout import SAMPLE_BYTES, Layout, detect_layout
from ..table import Table
from .parsing import parse

log = logging.getLogger(__name__)

# What closes a table that was copied out of Markdown.
_FENCE = "```"
_TOTALS = re.compile(r"((grand )?totals?|sum|summe|average|mean):?", re.IGNORECASE)


def read_text(path: Path, file: Path, dialect: Dialect, rows: int | None, separator: str | None = None) -> Table:
    """Read the text in `file` as a table, or only its first `rows`. Messages name `path`."""
    with file.open("rb") as stream:
        layout = detect_layout(path, stream.read(SAMPLE_BYTES), dialect, separator)
    cells, block = parse(path, file, layout, rows)
    cells.index += layout.skip + 1
    if (last := cells[0].last_valid_index()) is not None and str(cells[0][last]).strip() == _FENCE:
        cells, block = cells.loc[: last - 1].copy(), None
        if cells[0].dropna().astype(str).str.fullmatch(r"\d+").all():  # Only the fence made a counter text.
            cells[0] = pd.to_numeric(cells[0])
    names = {column: name for column, name in enumerate(layout.header or []) if name}
    extent = range(layout.top + 1, layout.skip + len(cells) + 1)
    table = Table(path, cells, names, layout.decimal, dialect.day_first, block, extent).without_blanks()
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
    if layout.zero_may_be_header:
        log.warning("%s: the first row, 0, is read as a value. If it is a header, set the option header to true.", path)
