"""What the workbook library does not tell about an xlsx file: how large its sheets are, and which cells hold errors."""

import re
import zipfile
from pathlib import Path
from xml.etree import ElementTree

from ..limits import check_limits

_EXTENT = re.compile(rb'<(?:\w+:)?dimension ref="(?:\w+:)?([A-Z]{1,3})(\d+)"')
_ERROR = re.compile(rb'c r="([A-Z]{1,3})(\d+)"[^>]* t="e"[^#]*(#[^<]{1,20})<')
_BLOCK_BYTES = 2**20


def check_extent(path: Path, archive: zipfile.ZipFile) -> None:
    """Refuse a sheet over the limits. It is loaded as a full grid, so one stray cell could fill the memory."""
    for name in archive.namelist():
        with archive.open(name) as stream:
            if extent := _EXTENT.search(stream.read(4096)):
                check_limits(path, int(extent[2]), _column(extent[1]) + 1)


def error_cells(archive: zipfile.ZipFile, sheet: str) -> dict[int, dict[int, str]]:
    """Find errors such as #DIV/0!, which would otherwise pass for empty cells, by row and column from 0."""
    errors: dict[int, dict[int, str]] = {}
    if part := _part_of(archive, sheet):
        with archive.open(part) as stream:
            block = b""
            while more := stream.read(_BLOCK_BYTES):
                block = block[-10_000:] + more  # A cell may straddle two blocks.
                for letters, row, text in _ERROR.findall(block) if b't="e"' in block else ():
                    errors.setdefault(int(row) - 1, {})[_column(letters)] = text.decode(errors="replace")
    return errors


def _part_of(archive: zipfile.ZipFile, sheet: str) -> str | None:
    """Return the archive's file for `sheet`, or None in other kinds of workbook."""
    try:
        book, links = (ElementTree.XML(archive.read(f"xl/{n}")) for n in ("workbook.xml", "_rels/workbook.xml.rels"))
    except (KeyError, ElementTree.ParseError):
        return None
    nodes = [node for node in book.iterfind(".//{*}sheet") if node.get("name") == sheet]
    ids = [value for node in nodes for key, value in node.items() if key.endswith("}id")]
    targets = [link.get("Target", "").removeprefix("/xl/") for link in links if link.get("Id") in ids]
    return next((f"xl/{target}" for target in targets if f"xl/{target}" in archive.namelist()), None)


def _column(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**place for place, letter in enumerate(reversed(letters))) - 1
