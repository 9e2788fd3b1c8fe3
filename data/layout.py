"""Work out how a text table was saved: encoding, separator, decimal mark, and where its header and data start."""

import codecs
import csv
import io
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from .errors import DataError

SAMPLE_BYTES = 2**18
SAMPLE_LINES = 500
LABEL_WORDS = {"false": 0, "true": 1, "normal": 0, "anomaly": 1, "anomalous": 1, "abnormal": 1, "attack": 1}
LABEL_WORDS |= {"no": 0, "yes": 1}
MISSING_WORDS = {"nan", "na", "n/a", "#n/a", "null", "none", "inf", "-inf", "+inf"}

# A number, date or time in any spelling.
_VALUE = re.compile(r"[-+\u2212]?[.,]?\d[\d\s.,:/'+-]*([eET][\d.:+-]+)?\s*(Z|UTC|[AaPp][Mm]|%)?")
_DECIMAL_COMMA = re.compile(r"[-+\u2212]?\d[\d.\s']*,\d+([eE][-+]?\d+)?")
_COMMA_OR_THOUSANDS = re.compile(r"[-+\u2212]?[1-9]\d{0,2},\d{3}")
# A separator that no line holds, for a file of one column.
_NO_SEPARATOR = "\x1f"

Row = list[str]


@dataclass(frozen=True)
class Layout:
    """`skip` rows come before the data. `decimal` is None where a comma could mark decimals or thousands."""

    encoding: str
    separator: str
    decimal: str | None
    skip: int
    width: int
    header: Row | None


def sniff(path: Path, decimal: str | None = None, header: bool | None = None) -> Layout:
    """Read the start of `path`. `decimal` and `header` override what would be detected."""
    if decimal not in (None, ".", ","):
        raise DataError(f"decimal must be '.' or ',', not {decimal!r}.")
    with path.open("rb") as file:
        sample = file.read(SAMPLE_BYTES)
    encoding = _encoding(sample)
    text = sample.decode(encoding, errors="replace")
    if "\0" in text:
        raise DataError(f"{path} is not a text table. Save it as CSV or npy.")
    lines = io.StringIO(text, newline=None).readlines()
    lines = lines[: -1 if len(sample) == SAMPLE_BYTES and len(lines) > 1 else None][:SAMPLE_LINES]
    try:
        separator, rows = _split(lines, decimal)
    except csv.Error as error:
        raise DataError(f"{path} is not a text table ({error}). Save it as CSV or npy.") from None
    skip, names = _find_header(path, rows, header)
    body = [row for row in rows[skip:] if any(row)]
    if not body:
        raise DataError(f"{path} holds no rows of data.")
    if names is not None and _width(names) < _usual_width(body):
        if _width(names) + 1 != _usual_width(body) or not _counts_rows(body):
            raise DataError(
                f"{path}: the header names {_width(names)} columns but the rows have {_usual_width(body)}. Name every "
                "column; if the numbers have decimal commas, separate the columns with semicolons."
            )
        names = ["", *names]  # R leaves its row names out of the header.
    width = max(map(len, [names or [], *body]))
    return Layout(encoding, separator, decimal or _decimal_mark(body, separator), skip, width, names)


def _encoding(sample: bytes) -> str:
    if sample.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if sample.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if sample[offset::2].count(0) > 0.4 * len(sample):
            return encoding
    try:
        codecs.getincrementaldecoder("utf-8")().decode(sample)
    except UnicodeDecodeError:
        return "cp1252"  # Another code page would change only the spelling of names, never a number.
    return "utf-8-sig"


def _split(lines: list[str], decimal: str | None) -> tuple[str, list[Row]]:
    """The separator, and the rows that it gives."""

    def rows_by(separator: str) -> list[Row]:
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        return [[] if row and row[0].startswith("sep=") else [cell.strip() for cell in row] for row in reader]

    for separator in "\t;|,":
        rows = rows_by(separator)
        filled = [row for row in rows if any(row)]
        if 2 * sum(len(row) > 1 for row in filled) >= max(len(filled), 1):
            if separator == "," and _is_one_column(filled, decimal):
                break
            return separator, rows
    else:
        rows = [line.split() for line in lines]
        if _usual_width(rows) > 1 and sum(map(_is_value, [row for row in rows if row][-1])) > 1:
            return " ", rows
    return _NO_SEPARATOR, rows_by(_NO_SEPARATOR)


def _is_one_column(rows: list[Row], decimal: str | None) -> bool:
    """Whether rows split at commas are really single numbers with decimal commas."""
    body = [row for row in rows if _is_value(row[0])]
    if not body or not all(len(row) == 1 or _DECIMAL_COMMA.fullmatch(",".join(row)) for row in body):
        return False
    above = rows[: rows.index(body[0])]
    return decimal == "," or (bool(above) and len(above[-1]) == 1 and not _counts_rows(body))


def _find_header(path: Path, rows: list[Row], header: bool | None) -> tuple[int, Row | None]:
    """The number of rows before the data, and the column names if there are any."""
    filled = [index for index, row in enumerate(rows) if any(row) and not row[0].startswith("#")]
    if not filled:
        raise DataError(f"{path} is empty.")
    top = rows[filled[0]]
    unnamed_by_pandas = top == ["", *map(str, range(len(top) - 1))]
    if header is not None or unnamed_by_pandas:
        return (filled[0], None) if header is False else (filled[0] + 1, top)

    late = [rows[index] for index in filled[len(filled) // 2 :]]
    votes = Counter(column for row in late for column, cell in enumerate(row) if _is_value(cell))
    value_columns = [column for column, count in votes.items() if 2 * count >= len(late)]

    def values_in(row: Row) -> int:
        return sum(_is_value(row[column]) for column in value_columns if column < len(row))

    start = next((index for index in filled if 2 * values_in(rows[index]) > len(value_columns)), None)
    if start is None:
        raise DataError(f"{path} holds no numbers; its first row is {' '.join(top)[:60]!r}.")
    # Rows with a gap or a bad cell are data too, and are reported as such when read.
    while start > 0 and values_in(rows[start - 1]):
        start -= 1
    above = [[cell.lstrip("# ") for cell in row] for row in rows[:start] if any(row)]
    if not above:
        return start, None
    # A title fills fewer cells than the header below it.
    names = max(reversed(above), key=lambda row: sum(map(bool, row)))
    is_title = _width(names) == 1 and _usual_width(late) > 1 and not _counts_rows(late, anywhere=True)
    return start, None if is_title else names


def _decimal_mark(body: list[Row], separator: str) -> str | None:
    with_comma = [cell for row in body for cell in row if _DECIMAL_COMMA.fullmatch(cell)]
    if not with_comma:
        return "."
    if separator == ";" or not all(_COMMA_OR_THOUSANDS.fullmatch(cell) for cell in with_comma):
        return ","
    return "." if any(re.fullmatch(r"[-+]?[\d,]*\.\d+", cell) for row in body for cell in row) else None


def _is_value(cell: str) -> bool:
    word = cell.lower().replace(" ", "")
    return bool(_VALUE.fullmatch(cell)) or word in LABEL_WORDS or word in MISSING_WORDS


def _counts_rows(rows: list[Row], anywhere: bool = False) -> bool:
    """Whether the first column counts up by one, from 0 or 1 unless `anywhere`."""
    first = [row[0] for row in rows]
    if len(first) < 2 or not all(cell.isdecimal() for cell in first):
        return False
    start = int(first[0])
    return (anywhere or start <= 1) and list(map(int, first)) == list(range(start, start + len(first)))


def _width(row: Row) -> int:
    """The number of cells up to the last filled one."""
    return max((index + 1 for index, cell in enumerate(row) if cell), default=0)


def _usual_width(rows: list[Row]) -> int:
    return next(iter(Counter(_width(row) for row in rows if any(row)).most_common(1)), (0, 0))[0]
