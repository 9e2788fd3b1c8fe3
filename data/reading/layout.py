"""Work out how a text table was saved: encoding, separator, decimal mark, and where its header and data start."""

import codecs
import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path

from ..errors import DataError
from .cells import DECIMAL_COMMA, decimal_mark, is_number, kind_of, likely_decimal_mark, split_unit, stands_for_no_value
from .dialect import Dialect
from .header import Cells, place_header, starts_with_counter, usual_width, width
from .limits import check_limits
from .names import lookup, names_entity, names_id
from .time_cells import is_time

SAMPLE_BYTES = 2**20
SAMPLE_LINES = 200
# A separator that no line holds, for a single column.
ONE_COLUMN = "\x1f"
# For text that is not Unicode. Another would change only the spelling of names, never a number.
CODE_PAGE = "cp1252"
# Lines that start so are no part of the table: Excel's note of the separator, and Markdown's fence.
FRAMING = ("sep=", "```")
_COMPARED_LINES = 10
_LONGEST_PREAMBLE = 5000
_STARTS_WITH_NUMBER = re.compile(r'\s*"?[-+]?\d')
_QUOTED = re.compile(r'(?<![^\s;|,])"[^"]*"')
_NOT_TABLES = {
    "version https://git-lfs": "is a Git LFS pointer, not the data. Run `git lfs pull` in its repository",
    "<!doctype": "is a web page, as a failed download leaves. Download it again",
    "<html": "is a web page, as a failed download leaves. Download it again",
    "{": "looks like JSON, but is not valid. Export it again",
}


@dataclass(frozen=True)
class Layout:
    """How a text table is saved.

    `skip` rows precede the data, and the first `top` of them end with the header. `decimal` is None if the first
    rows do not show it. The columns `ids` are to be read as text, so that 007 is not 7.
    """

    encoding: str
    separator: str
    decimal: str | None
    skip: int
    width: int
    header: Cells | None
    zero_may_be_header: bool
    top: int = 0
    ids: frozenset[int] = frozenset()
    header_row: int | None = None


def detect_layout(path: Path, sample: bytes, dialect: Dialect, separator: str | None = None) -> Layout:
    """Work out the layout from `sample`, the first `SAMPLE_BYTES` of a file. Messages name `path`."""
    encoding, separator = _encoding(sample, dialect.encoding), separator or dialect.separator
    text = sample.decode(encoding, errors="replace")
    if "\0" in text:
        raise DataError(f"{path} is not a text table, or is damaged. Save it as CSV, Excel, Parquet or npy.")
    for start, cause in _NOT_TABLES.items():
        if text[:100].lstrip().lower().startswith(start):
            raise DataError(f"{path} {cause}.")
    lines = io.StringIO(text, newline=None).readlines()
    lines = lines[: -1 if len(sample) == SAMPLE_BYTES and len(lines) > 1 else None]
    comments = next((number for number, line in enumerate(lines) if not line.startswith(("#", '"#'))), 0)
    above = max(comments, (dialect.header_row or dialect.data_row or 1) - 1)
    if dialect.header is None and not dialect.header_row and not dialect.data_row and (long := _long_preamble(lines)):
        lines, above = [*["\n"] * long, *lines[long:]], long
    lines = lines[: max(above, dialect.data_row or 0) + SAMPLE_LINES]
    try:
        separator = separator or find_separator(lines[above:] or lines, dialect.decimal)[0]
        rows = split_lines(lines, separator)
    except csv.Error as error:
        raise DataError(f"{path} is not a text table ({error}). Save it as CSV, with a row for each step.") from None
    check_limits(path, columns=max(map(len, rows), default=0))
    skip, names = place_header(path, rows, dialect)
    body = [row for row in rows[skip:] if any(row)]
    if not body:
        raise DataError(f"{path} holds no rows of data. Save or copy it again.")
    if names is not None and width(names) < usual_width(body):
        raise DataError(
            f"{path}: the header names {width(names)} columns but the rows have {usual_width(body)}. Name every "
            "column, or set the option header_row; if the numbers have decimal commas, separate the columns with "
            "semicolons."
        )
    cells = [cell for row in body for cell in row]
    decimal = dialect.decimal or decimal_mark(cells) or likely_decimal_mark(cells, separator)
    # pandas names a lone column 0.
    zero_on_top = dialect.header is None and not names and body[0] == ["0"] and all("." in c for c in cells[1:])
    top = max((number for number, row in enumerate(rows[:skip], start=1) if not _is_void(row)), default=0)
    above_data = [[cell.lstrip("# ") for cell in row] for row in rows[:skip]]
    header_row = next(
        (at for at, row in enumerate(above_data, start=1) if names and (row in (names, names[1:]) or row[1:] == names)),
        None,
    )
    most = max(map(len, [names or [], *rows[skip:]]))
    ids = _id_columns(names or [], body, dialect)
    return Layout(encoding, separator, decimal, skip, most, names, zero_on_top, top, ids, header_row)


def _long_preamble(lines: list[str]) -> int:
    """The number of lines above the header, where they would crowd the data out of the sample. Else 0."""
    first = next((at for at, line in enumerate(lines[:_LONGEST_PREAMBLE]) if _STARTS_WITH_NUMBER.match(line)), 0)
    if first < SAMPLE_LINES // 4 or not all(map(_STARTS_WITH_NUMBER.match, lines[first : first + _COMPARED_LINES])):
        return 0
    # The names, and any units, are as wide as the data and have no number.
    top, marks = first, {mark: lines[first].count(mark) for mark in "\t;|,"}
    mark = max(marks, key=marks.__getitem__)
    while (
        marks[mark]
        and top > 0
        and lines[top - 1].count(mark) >= marks[mark]
        and not any(map(is_number, lines[top - 1].strip().split(mark)))
    ):
        top -= 1
    return top if 0 < first - top <= _COMPARED_LINES else 0


def _id_columns(names: Cells, body: list[Cells], dialect: Dialect) -> frozenset[int]:
    """The columns that name machines in a spelling which a number would lose, as that of 007 or 1.10."""
    named, found = dict(enumerate(names)), set()
    stated = {column for key in dialect.ids for column in lookup(named, range(len(body[0])), key)}
    for column in stated | {x for x, name in named.items() if names_id(name) or names_entity(name)}:
        cells = {row[column] for row in body if column < len(row)}
        is_likely = column in stated or (names_id(names[column]) and 2 * len(cells) <= len(body))
        if any(re.fullmatch(r"0\d+|\d{16,}", cell) or (is_likely and re.search(r"\d[.eE]\d", cell)) for cell in cells):
            found.add(column)
    return frozenset(found)


def decode(content: bytes, stated: str | None = None) -> str:
    """Decode a whole text, detecting its encoding."""
    return content.decode(_encoding(content[:SAMPLE_BYTES], stated), errors="replace")


def wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, if the `start` of a text shows it. Four bytes are enough."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > 0.4 * len(start):
            return encoding
    return None


def _encoding(sample: bytes, stated: str | None) -> str:
    """Detect the encoding. `stated` counts only where the bytes prove none: it may be meant for another file."""
    if wide := wide_encoding(sample):
        return wide
    try:
        codecs.getincrementaldecoder("utf-8")().decode(sample)
    except UnicodeDecodeError:
        return stated or CODE_PAGE
    return "utf-8-sig"


def _rows(lines: list[str], separator: str) -> list[Cells]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    return [[] if row and row[0].startswith(FRAMING) else [cell.strip() for cell in row] for row in reader]


def split_lines(lines: list[str], separator: str) -> list[Cells]:
    return list(map(split_at_spaces, lines)) if separator == " " else _rows(lines, separator)


def find_separator(lines: list[str], decimal: str | None) -> tuple[str, list[Cells]]:
    """Detect the separator, and return it with the rows that it gives."""
    unquoted = _QUOTED.sub("", "".join(lines))
    marks = [mark for mark in "\t;|," if mark in unquoted]
    for place, separator in enumerate(marks):
        rows = _rows(lines, separator)
        filled = [row for row in rows if any(row) and not row[0].startswith("# ")]
        late = filled[len(filled) // 2 :]  # Below any titles.
        if 2 * sum(len(row) > 1 for row in late) > len(late):
            if any(_divides_one_cell(separator, other, lines) for other in marks[place + 1 :]):
                continue
            if separator == "," and _is_one_column(filled, decimal):
                break
            return separator, rows
    else:
        rows = list(map(split_at_spaces, lines))
        last = next((row for row in reversed(rows) if row and row != ["```"]), [])
        is_one_time = len(last) == 2 and is_time(last[0]) and ":" not in last[0] and is_time(last[1])
        values = [cell for cell in last if kind_of(cell) or split_unit(cell)]
        if usual_width(rows) > 1 and len(values) > 1 and not is_one_time:
            return " ", rows
    return ONE_COLUMN, _rows(lines, ONE_COLUMN)


def split_at_spaces(line: str) -> Cells:
    """The mark of a comment is no cell of its own."""
    line = f"#{line[1:].lstrip()}" if line.startswith("#") else line
    return _rows([" ".join(line.split())], " ")[0] if '"' in line else line.split()


def _divides_one_cell(mark: str, separator: str, lines: list[str]) -> bool:
    """Whether `mark` only divides a list inside a cell: `separator` gives the last rows more numbers and times."""
    last = lines[len(lines) // 2 :][-_COMPARED_LINES:]
    own, other = (sum(_is_reading(cell) for row in _rows(last, each) for cell in row) for each in (mark, separator))
    return other > own and (not own or all(separator in line for line in lines if mark in line))


def _is_reading(cell: str) -> bool:
    """Unlike `kind_of`, this rejects several numbers with commas between them."""
    return is_number(cell) or bool(split_unit(cell)) or (is_time(cell) and kind_of(cell) == "value")


def _is_void(row: Cells) -> bool:
    return all(not cell or stands_for_no_value(cell) for cell in row)


def _is_one_column(rows: list[Cells], decimal: str | None) -> bool:
    """Whether rows split at commas are really single numbers with decimal commas."""
    body = [row for row in rows if kind_of(row[0]) == "value"]
    if not body or not all(len(row) == 1 or DECIMAL_COMMA.fullmatch(",".join(row)) for row in body):
        return False
    above = rows[: rows.index(body[0])]
    # No program pads a column of its own with zeros, but the digits after a comma do start with one.
    has_leading_zero = any(len(row) == 2 and len(row[1]) > 1 and row[1][0] == "0" for row in body)
    return decimal == "," or has_leading_zero or (bool(above) and len(above[-1]) == 1 and not starts_with_counter(body))
