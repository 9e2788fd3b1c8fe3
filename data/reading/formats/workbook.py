"""Read a spreadsheet by converting it, once, to text in the cache."""

import csv
import logging
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook
from tqdm import tqdm

from ...errors import DataError
from ..cache import cache_entry, discard_entry, fill_entry
from ..dialect import Dialect
from ..layout import SAMPLE_LINES
from ..names import listed, matching
from ..table import Table
from .text import read_text
from .xlsx import check_extent, error_cells

log = logging.getLogger(__name__)

CELLS_FILE, NOTE_FILE = "sheet.csv", "note.txt"
# A sheet with fewer rows is taken for a cover, if a longer one follows.
TABLE_ROWS = 10


def read_workbook(path: Path, file: Path, dialect: Dialect, rows: int | None) -> Table:
    """Read the sheet that `dialect` names, else the first with a table. Rows keep their numbers."""

    def convert(folder: Path) -> None:
        _convert(path, file, dialect.sheet, folder)

    def read(folder: Path) -> Table:
        if rows is None and (folder / NOTE_FILE).exists():
            log.warning("%s: %s", path, (folder / NOTE_FILE).read_text(encoding="utf-8"))
        # Number cells are written with points, whatever the user's spreadsheet shows.
        return read_text(path, folder / CELLS_FILE, replace(dialect, decimal=None), rows, separator=",")

    entry = cache_entry("workbooks", file, dialect.sheet)
    if (entry / CELLS_FILE).is_file():
        return read(entry)
    discard_entry(entry)
    if fill_entry(entry, convert):
        return read(entry)
    with tempfile.TemporaryDirectory() as folder:
        convert(Path(folder))
        return read(Path(folder))


def _convert(path: Path, file: Path, wanted: str | int | None, folder: Path) -> None:
    with zipfile.ZipFile(file) if zipfile.is_zipfile(file) else nullcontext() as archive:
        if archive:
            check_extent(path, archive)
        try:
            with (
                tqdm(desc=f"Converting {path.name}, once", unit="row", leave=False) as progress,
                file.open("rb") as stream,
                CalamineWorkbook.from_filelike(stream) as workbook,
                (folder / CELLS_FILE).open("w", encoding="utf-8", newline="") as text,
            ):
                sheet = _choose_sheet(path, workbook, wanted)
                if wanted is None and len(workbook.sheet_names) > 1:
                    note = f"reading the sheet {sheet.name!r}. The option sheet chooses another."
                    (folder / NOTE_FILE).write_text(note, encoding="utf-8")
                progress.reset(sheet.total_height + 1)
                writer = csv.writer(text)
                for row in _rows(sheet, error_cells(archive, sheet.name) if archive else {}):
                    writer.writerow(row)
                    progress.update()
        except CalamineError as error:
            raise DataError(f"{path} cannot be opened as a workbook ({error}). Download or save it again.") from None


def _rows(sheet: CalamineSheet, errors: dict[int, dict[int, str]]) -> Iterator[list[object]]:
    first_column = (sheet.start or (0, 0))[1]
    for index, cells in enumerate(sheet.iter_rows()):
        row: list[object] = list(cells)
        if index < SAMPLE_LINES:  # A column named 101 is not named 101.0.
            row = [
                int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15 else cell
                for cell in row
            ]
        for column, error in errors.get(index, {}).items():
            row[column - first_column] = error
        yield row


def _choose_sheet(path: Path, workbook: CalamineWorkbook, wanted: str | int | None) -> CalamineSheet:
    names = dict(enumerate(workbook.sheet_names))
    chosen = list(names) if wanted is None else matching(names, str(wanted)) or [i for i in names if i == wanted]
    short = []
    for sheet in map(workbook.get_sheet_by_index, chosen):
        if sheet.height >= TABLE_ROWS:
            return sheet
        short += [sheet] if sheet.height else []
    if not short:
        cause = "is empty" if wanted is None else f"has no sheet {wanted!r} with content"
        raise DataError(f"{path} {cause}. Its sheets are: {listed(names.values())}.")
    return max(short, key=lambda sheet: sheet.height * sheet.width)
