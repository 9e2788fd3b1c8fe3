"""Write a text table again, in a temporary file, in the form that the parser takes."""

import csv
import mmap
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

from ...errors import DataError
from ..cells import decimal_mark, is_number, is_text, likely_decimal_mark
from ..dialect import TEXT_OPTIONS, Dialect
from ..header import Cells, is_comment
from ..layout import FRAMING, SAMPLE_BYTES, SAMPLE_LINES, Layout, decode, find_separator, split_lines, wide_encoding
from ..time_cells import is_time

# Unasked, a table is taken to have its channels as rows if it has so many columns, and so many times as many as rows.
LEAST_STEPS, STEPS_PER_CHANNEL = 100, 5
# So many characters of each line show what it holds.
_LINE_START = 2000
_TAIL_BYTES, _MOST_FOOTER_ROWS = 2**16, 60
# So many times side by side in the first row make it the time of a table on its side.
_LEAST_TIMES = 10
# What a row that sums up the others is called.
_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|average|avg|mean|mittelwert|median|min(imum)?|max(imum)?|count"
    r"|std\.? ?(dev)?|stdev|standard deviation)[.:]?",
    re.IGNORECASE,
)
_NOT_IN_TEXT = re.compile(rb"[\x01-\x08\x0e-\x19]")


def is_on_its_side(rows: int, columns: int) -> bool:
    return columns >= max(LEAST_STEPS, STEPS_PER_CHANNEL * rows)


def turned_notes(dialect: Dialect) -> list[str]:
    note = (
        "it seems to have a row for each channel, and is read transposed. If not, set the option transposed to false."
    )
    return [] if dialect.transposed else [note]


def has_channels_as_rows(sample: bytes, dialect: Dialect) -> bool:
    """Whether the text that starts with `sample` has its times in a row, or is far wider than long and all numbers."""
    if _has_times_in_a_row(sample, dialect):
        return True
    if not is_on_its_side(
        sample.count(b"\n"), len(re.findall(rb"[\t;|,]| +", sample.rstrip().rpartition(b"\n")[2])) + 1
    ):
        return False
    lines = [line for line in decode(sample, dialect.encoding).splitlines() if line.strip() and not is_comment(line)]
    try:
        rows = split_lines([line[:_LINE_START] for line in lines], _separator(lines, dialect))
    except csv.Error:
        return False
    if (
        len(rows) < 2
        or not is_on_its_side(len(rows), len(re.findall(r"[\t;|,]| +", lines[0])) + 1)
        or is_time(rows[-1][0])
    ):
        return False
    return all(is_number(cell) or is_time(cell) or not is_text(cell) for row in rows for cell in row[1:-1])


def _has_times_in_a_row(sample: bytes, dialect: Dialect) -> bool:
    if dialect.header is not None or len(lines := sample.split(b"\n", 2)) < 2:
        return False
    top, below = (re.split(r'["\r]*[\t;|,\r] *"?', decode(line, dialect.encoding).strip()) for line in lines[:2])
    times = sum(map(is_time, top))
    return times >= max(_LEAST_TIMES, 0.8 * len(top)) and len(below) >= times and not any(map(is_time, below))


def has_nul(file: Path, sample: bytes) -> bool:
    """Whether a text that starts with `sample` has NUL characters, as a power cut or padded fields leave."""
    if not sample.strip(b"\0") or wide_encoding(sample) or _NOT_IN_TEXT.search(sample):
        return False
    with file.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as content:
        return content.find(b"\0") >= 0


@contextmanager
def without_nul(file: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        with file.open("rb") as stream, (clean := Path(folder, "clean")).open("wb") as written:
            while block := stream.read(SAMPLE_BYTES):
                written.write(block.replace(b"\0", b""))
        yield clean


@contextmanager
def transposed_text(path: Path, file: Path, dialect: Dialect, separator: str | None) -> Iterator[tuple[Path, Dialect]]:
    """Yield a CSV file whose columns are the rows of `file`, and its dialect. The options for rows hold before that."""
    lines = decode(file.read_bytes(), dialect.encoding).rstrip().splitlines()
    lines = lines[: len(lines) - (dialect.footer_rows or 0)]
    first = (dialect.data_row or (dialect.header_row or 0) + 1) - 1
    lines = [*(lines[dialect.header_row - 1 : dialect.header_row] if dialect.header_row else []), *lines[first:]]
    lines = [line for line in lines if line.strip() and not is_comment(line[:_LINE_START])]
    try:
        rows = split_lines(lines, separator := separator or _separator(lines, dialect))
    except csv.Error as error:
        raise DataError(f"{path} is not a text table ({error}). Save it as CSV.") from None
    cells = [cell for row in rows for cell in row[:SAMPLE_LINES]]
    decimal = dialect.decimal or decimal_mark(cells) or likely_decimal_mark(cells, separator)
    with tempfile.TemporaryDirectory() as folder:
        with (turned := Path(folder, "transposed")).open("w", encoding="utf-8", newline="") as text:
            csv.writer(text).writerows(zip_longest(*_without_title(rows), fillvalue=""))
        yield turned, replace(dialect, decimal=decimal, transposed=False, **dict.fromkeys(TEXT_OPTIONS))  # type: ignore[arg-type]


def count_footer(file: Path, layout: Layout) -> int:
    """The number of lines at the end that start with words, and sum the rows up or have far too few numbers."""
    if layout.width < 2 or layout.encoding.startswith(("utf-16", "utf-32")):
        return 0
    with file.open("rb") as stream:
        start = stream.seek(max(0, file.stat().st_size - _TAIL_BYTES))
        lines = stream.read().decode(layout.encoding, "replace").splitlines()[1 if start else layout.skip :]
    lines = [line for line in lines if line][-_MOST_FOOTER_ROWS:]
    if any(line.count('"') % 2 or line.startswith(FRAMING) for line in lines):
        return 0
    for count, line in enumerate(reversed(lines)):
        cells = [cell for cell in split_lines([line], layout.separator)[0] if cell] or [""]
        # A machine or a series may be called `total` too, but then has further rows or a time.
        if _SUMMARY.fullmatch(cells[0]) and not any(map(is_time, cells)) and _starts_once(cells[0], lines):
            continue
        if cells[0] and not (is_text(cells[0]) and not is_time(cells[0]) and _is_remark(cells, layout)):
            return count if any(map(_has_words, lines[len(lines) - count :])) else 0
    return 0


def _starts_once(word: str, lines: list[str]) -> bool:
    return sum(line.lstrip('\t;|," ').startswith(word) for line in lines) == 1


def _has_words(line: str) -> bool:
    return any(map(str.isalpha, line))


def _is_remark(cells: Cells, layout: Layout) -> bool:
    values = sum(is_number(cell) or is_time(cell) for cell in cells)
    return not values or (layout.separator == " " and 4 * values < layout.width)


@contextmanager
def without_footer(file: Path, dialect: Dialect) -> Iterator[Path]:
    """Yield a file without the last `footer_rows` lines that are not empty."""
    text = decode(file.read_bytes(), dialect.encoding).rstrip()
    for _ in range(dialect.footer_rows or 0):
        text = text[: max(text.rfind("\n"), text.rfind("\r"), 0)].rstrip("\r\n")
    with tempfile.TemporaryDirectory() as folder:
        (cut := Path(folder, "cut")).write_bytes(text.encode())
        yield cut


def _separator(lines: list[str], dialect: Dialect) -> str:
    return dialect.separator or find_separator([x[:_LINE_START] for x in lines[:SAMPLE_LINES]], dialect.decimal)[0]


def _without_title(rows: list[Cells]) -> list[Cells]:
    longest = max(map(len, rows), default=0)
    return rows[next((place for place, row in enumerate(rows) if 2 * len(row) > longest), 0) :]
