"""Read a delimited text file as people save it."""

import logging
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ...errors import DataError
from ..cells import is_text, kind_of
from ..dialect import Dialect
from ..header import is_comment, width
from ..layout import ONE_COLUMN, SAMPLE_BYTES, Layout, detect_layout
from ..table import Table
from ..time_cells import is_time
from .parsing import parse
from .rewriting import (
    count_footer,
    has_channels_as_rows,
    has_nul,
    transposed_text,
    turned_notes,
    without_footer,
    without_nul,
)

log = logging.getLogger(__name__)

# What closes a table that was copied out of Markdown.
_FENCE = "```"
_TOTALS = re.compile(r"((grand )?totals?|sum|summe|average|mean):?", re.IGNORECASE)


def read_text(path: Path, file: Path, dialect: Dialect, rows: int | None, separator: str | None = None) -> Table:
    """Read the text in `file` as a table, or only its first `rows`. Messages name `path`."""
    with file.open("rb") as stream:
        sample = stream.read(SAMPLE_BYTES)
    if has_nul(file, sample):
        with without_nul(file) as clean:
            note = "it holds NUL characters, which are left out. If they took the place of rows, those are lost."
            return read_text(path, clean, dialect, rows, separator).noting(note)
    if dialect.transposed or (dialect.transposed is None and has_channels_as_rows(sample, dialect)):
        with transposed_text(path, file, dialect, separator) as (turned, turned_dialect):
            return read_text(path, turned, turned_dialect, rows, separator=",").noting(*turned_notes(dialect))
    if dialect.footer_rows and rows is None:
        with without_footer(file, dialect) as cut:
            return read_text(path, cut, replace(dialect, footer_rows=0), rows, separator)
    layout = detect_layout(path, sample, dialect, separator)
    if dialect.footer_rows is None and rows is None and (footer := count_footer(file, layout)):
        note = f"the last {footer} rows hold remarks or totals, and are left out. footer_rows gives their number."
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
    table = _without_messages(_without_further_headers(table, layout), layout).without_blanks()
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
    header = f"names in row {layout.header_row}" if layout.header_row else "names" if layout.header else "no names"
    mark = ", decimal commas" if layout.decimal == "," else ""
    return f"text with {separator} between the cells{mark}, {header}, data from row {layout.skip + 1}"


def _without_further_headers(table: Table, layout: Layout) -> Table:
    """Leave out the rows that repeat the header, as a logger does when it starts again."""
    if not table.names or any(map(table.is_numeric, table.names)):
        return table
    repeats = np.logical_and.reduce([(table.text(x) == name).to_numpy(bool) for x, name in table.names.items()])
    return _without_rows(table, layout, repeats, "repeat the header")


def _without_messages(table: Table, layout: Layout) -> Table:
    """Leave out the comments, and the rows that have only words, in a first column of times or numbers."""
    first, *others = [x for x in table.columns if x in table.names or not table.names] or [0]
    if not others or table.is_numeric(first) or not (found := table.blank(others[-1])).any():
        return table
    if not all(
        is_time(cell) or kind_of(cell) == "value" for cell in table.rows(np.flatnonzero(~found)[:1]).text(first)
    ):
        return table
    short = table.rows(found)
    is_alone = np.logical_and.reduce([short.blank(column) for column in others])
    found = found.copy()
    found[found.copy()] = [
        is_comment(cell) or (alone and is_text(cell) and kind_of(cell) is None and not is_time(cell))
        for cell, alone in zip(short.text(first), is_alone, strict=True)
    ]
    return table if found.all() else _without_rows(table, layout, found, "hold a comment or a message")


def _without_rows(table: Table, layout: Layout, dropped: np.ndarray, reason: str) -> Table:
    if not dropped.any():
        return table
    note = f"{dropped.sum():,} rows {reason}, and are left out. The first is row {table.cells.index[dropped.argmax()]}."
    table = table.rows(~dropped)
    cells = {x: own if x in layout.ids else _as_numbers(own, layout.decimal) for x, own in table.cells.items()}
    return replace(table, cells=pd.DataFrame(cells), block=None).noting(note)


def _as_numbers(cells: pd.Series, decimal: str | None) -> pd.Series:
    try:
        return pd.to_numeric(cells.astype(object)) if decimal != "," else cells
    except ValueError:
        return cells


def _check_whole(table: Table, layout: Layout) -> None:
    path, last_row = table.path, table.cells.index[-1]
    totals = {column: cell for column, cell in table.cells.iloc[-1].items() if _TOTALS.fullmatch(str(cell).strip())}
    if any((table.cells[column] == cell).sum() == 1 for column, cell in totals.items()):
        raise DataError(
            f"{path}, row {last_row}: a row of totals is not a step. Remove it, or set the option footer_rows."
        )
    if layout.zero_may_be_header:
        log.warning("%s: the first row, 0, is read as a value. If it is a header, set the option header to true.", path)
