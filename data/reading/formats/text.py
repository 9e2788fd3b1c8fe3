"""Read a delimited text file as people save it."""

import logging
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...errors import DataError
from ..dialect import Dialect
from ..header import width
from ..layout import ONE_COLUMN, SAMPLE_BYTES, Layout, detect_layout
from ..table import Table
from .parsing import parse
from .rewriting import count_footer, has_channels_as_rows, transposed_text, turned_notes, without_footer

log = logging.getLogger(__name__)

# What closes a table that was copied out of Markdown.
_FENCE = "```"
_TOTALS = re.compile(r"((grand )?totals?|sum|summe|average|mean):?", re.IGNORECASE)


def read_text(path: Path, file: Path, dialect: Dialect, rows: int | None, separator: str | None = None) -> Table:
    """Read the text in `file` as a table, or only its first `rows`. Messages name `path`."""
    with file.open("rb") as stream:
        sample = stream.read(SAMPLE_BYTES)
    if dialect.transposed or (dialect.transposed is None and has_channels_as_rows(sample, dialect)):
        with transposed_text(path, file, dialect, separator) as (turned, turned_dialect):
            return read_text(path, turned, turned_dialect, rows, separator=",").noting(*turned_notes(dialect))
    if dialect.footer_rows and rows is None:
        with without_footer(file, dialect) as cut:
            return read_text(path, cut, replace(dialect, footer_rows=0), rows, separator)
    layout = detect_layout(path, sample, dialect, separator)
    if dialect.footer_rows is None and rows is None and (footer := count_footer(file, layout)):
        note = f"the last {footer} rows hold remarks, and are left out. The option footer_rows gives their number."
        return read_text(path, file, replace(dialect, footer_rows=footer), rows, separator).noting(note)
    cells, block = parse(path, file, layout, rows)
    cells.index += layout.skip + 1
    if (last := cells[0].last_valid_index()) is not None and str(cells[0][last]).strip() == _FENCE:
        cells, block = cells.loc[: last - 1].copy(), None
        if cells[0].dropna().astype(str).str.fullmatch(r"\d+").all():  # Only the fence made a counter text.
            cells[0] = pd.to_numeric(cells[0])
    names = {column: name for column, name in enumerate(layout.header or []) if name}
    extent = range(layout.top + 1, layout.skip + len(cells) + 1)
    table = Table(path, cells, names, layout.decimal, dialect.day_first, block, extent, layout=_described(layout))
    table = _without_further_headers(table, layout).without_blanks()
    if table.cells.empty:
        raise DataError(f"{path} holds no rows of data. Save or copy it again.")
    for column in table.cells.columns:
        if names and column >= width(layout.header or []):
            table.refuse(column, ~table.blank(column), "lies beyond the last named column. Look for a stray separator")
    if rows is None:
        _check_whole(table, layout)
    return table


def _described(layout: Layout) -> str:
    separator = {"\t": "tabs", " ": "spaces", ONE_COLUMN: "nothing"}.get(layout.separator, repr(layout.separator))
    header = f"names in row {layout.header_row}" if layout.header_row else "no names"
    mark = ", decimal commas" if layout.decimal == "," else ""
    return f"text with {separator} between the cells{mark}, {header}, data from row {layout.skip + 1}"


def _without_further_headers(table: Table, layout: Layout) -> Table:
    """Empty the rows that repeat the header, as a logger does when it starts again. Their numbers stay."""
    if not table.names or any(map(table.is_numeric, table.names)):
        return table
    repeats = np.logical_and.reduce([(table.text(x) == name).to_numpy(bool) for x, name in table.names.items()])
    if not repeats.any():
        return table
    table = table.rows(~repeats)
    cells = {x: own if x in layout.ids else _as_numbers(own, layout.decimal) for x, own in table.cells.items()}
    note = f"{repeats.sum():,} rows repeat the header, and are left out."
    return replace(table, cells=pd.DataFrame(cells), block=None).noting(note)


def _as_numbers(cells: pd.Series, decimal: str | None) -> pd.Series:
    try:
        return pd.to_numeric(cells.astype(object)) if decimal != "," else cells
    except ValueError:
        return cells


def _check_whole(table: Table, layout: Layout) -> None:
    path, last_row = table.path, table.cells.index[-1]
    if any(_TOTALS.fullmatch(str(cell).strip()) for cell in table.cells.iloc[-1]):
        raise DataError(
            f"{path}, row {last_row}: a row of totals is not a step. Remove it, or set the option footer_rows."
        )
    if layout.zero_may_be_header:
        log.warning("%s: the first row, 0, is read as a value. If it is a header, set the option header to true.", path)
