"""Tell a table's data from the titles, column names and units above it."""

import math
import re
from collections import Counter
from itertools import accumulate, pairwise, takewhile
from pathlib import Path

from ..errors import DataError
from .cells import is_number, is_spoilt_number, is_text, kind_of, split_unit, stands_for_no_value, to_number
from .dialect import Dialect
from .limits import MAX_COLUMNS
from .names import LABEL_NAMES, SCORE_NAMES, TIME_NAMES, plain
from .time_cells import is_time

Cells = list[str]

# So many rows with numbers above the data are a block of settings.
_SETTINGS_ROWS = 3
_WITH_UNIT = "value with a unit"
_HEADINGS = {plain(name) for name in (*TIME_NAMES, *LABEL_NAMES, *SCORE_NAMES)}
_MARK = re.compile(r"[~%!;/*$@>]+\w*")
_NUMBER_WITH_WORD = re.compile(r"([^\W\d]+ |[~<>]) ?-?\d+[.,]\d+|-?\d+[.,]\d+ ?\D+")
_UNIT = re.compile(
    r"[\[(].*[\])]|-|%|°\w?|units?|m?s|min|[mck]?m[23²³]?|k?g|m?bar|psi|[khM]?Pa|[mk]?[VAW]|Hz|rpm|\w+/\w"
)


def place_header(path: Path, rows: list[Cells], dialect: Dialect) -> tuple[int, Cells | None]:
    """Return the number of rows before the data, and the column names if there are any: as told, or as detected."""
    header_row, data_row = dialect.header_row, dialect.data_row
    if (lowest := data_row or header_row or 0) > len(rows):
        raise DataError(f"{path} has no row {lowest} within its first {len(rows):,}. Check header_row and data_row.")
    if header_row:
        names = [cell.lstrip("# ") for cell in rows[header_row - 1]]
        if not any(names):
            raise DataError(f"{path}: row {header_row} is empty, and so no header. Check header_row.")
        below = rows[header_row:]
        skip = data_row - 1 if data_row else header_row + (find_header(path, below, None)[0] if any(below) else 0)
        return skip, _with_row_names(names, [row for row in rows[skip:] if any(row)])
    if data_row:
        above, body = rows[: data_row - 1], [row for row in rows[data_row - 1 :] if any(row)]
        return data_row - 1, column_names(above, body, dialect.header) if above and body else None
    return find_header(path, rows, dialect.header)


def find_header(path: Path, rows: list[Cells], header: bool | None) -> tuple[int, Cells | None]:
    """Detect what `place_header` returns. `header` is the user's option."""
    filled = [index for index, row in enumerate(rows) if any(row) and not is_comment(row[0])]
    if not filled:
        raise DataError(f"{path} is empty. Save or copy it again.")
    if header is False:
        return filled[0], None
    if header:
        return filled[0] + 1, column_names([rows[filled[0]]], [rows[index] for index in filled[1:]], header)
    if len(filled) > 1 and numbers_columns(rows[filled[0]], [rows[index] for index in filled[1:]]):
        skip, names = find_header(path, [[], *rows[filled[0] + 1 :]], None)
        return filled[0] + skip, names

    late = [rows[index] for index in filled[len(filled) // 2 :]]
    votes = Counter((column, kind) for row in late for column, cell in enumerate(row) if (kind := _kind(cell)))
    kinds = {column: kind for (column, kind), count in votes.items() if 2 * count >= len(late)}

    def values_in(row: Cells) -> int:
        """Count the cells that are of their column's kind. A row of names has none, even if some are numbers."""
        cells = [(row[column], kind) for column, kind in kinds.items() if column < len(row)]
        others = [
            cell for cell, kind in cells if _kind(cell) != kind and (kind != _WITH_UNIT or kind_of(cell) != "value")
        ]
        return 0 if any(plain(cell) in _HEADINGS for cell in others) else len(cells) - len(others)

    start = next((index for index in filled if 2 * values_in(rows[index]) > len(kinds)), None)
    if start is None:
        start = _start_of_words(path, rows, filled[0])
    # A block of settings has numbers too. Unlike the data, its rows are not whole, and the names come below it.
    used = {column for row in late for column, cell in enumerate(row) if cell}
    top = list(takewhile(lambda x: values_in(rows[x]) < len(kinds) or (rows[x][0] and 0 not in used), filled))
    named = [index for index in top if not values_in(rows[index]) and sum(map(bool, rows[index])) >= len(kinds) > 1]
    if named and start < named[-1] and len(top) < len(filled):
        start = filled[len(top)]
    # Rows with a gap or a bad cell are data too, and are reported as such when read.
    for index in reversed([index for index in filled if index < start]):
        if not values_in(rows[index]) and not _NUMBER_WITH_WORD.fullmatch(" ".join(rows[index])):
            break
        start = index
    names = column_names(rows[:start], [rows[index] for index in filled if index >= start], header)
    if names and all(is_time(row[0]) for row in late):
        # Limits or heights below the names have a word where the data has its time.
        start = next(x for x in filled if x >= start and (x >= filled[len(filled) // 2] or not _is_word(rows[x][0])))
    return start, names


def _is_word(cell: str) -> bool:
    return is_text(cell) and not any(map(str.isdigit, cell)) and not stands_for_no_value(cell)


def column_names(above: list[Cells], body: list[Cells], header: bool | None) -> Cells | None:
    """Find the names among the titles, comments and units `above` the rows of `body`. `header` is the user's option."""
    if header:
        return _with_row_names(min(above, key=lambda row: is_comment(row[0])), body)
    rows = [
        [cell.lstrip("# ") for cell in row]
        for row in above
        if any(row) and (not is_comment(row[0]) or _names_each_column(row, body))
    ]
    if header is False or not rows:
        return None
    names = _most_like_names(rows, max(map(width, body), default=0))
    is_title = width(names) == 1 and usual_width(body) > 1 and not starts_with_counter(body, anywhere=True)
    return None if is_title else _with_row_names(_with_second_row(names, rows), body)


def _with_second_row(names: Cells, rows: list[Cells]) -> Cells:
    """Where `names` repeat, add the row beside them if that tells them apart, as P1 and P2 above flow and flow do."""
    place = rows.index(names)
    if place + 1 < len(rows) and "" in names[1 : width(names)] and width(rows[place + 1]) > width(names):
        # The gaps are those of merged cells, each of which names a group.
        names, place = rows[place + 1], place + 1
    counts = Counter(filter(None, names))
    for upper, lower in pairwise(rows[max(place - 1, 0) : place + 2]) if max(counts.values(), default=0) > 1 else ():
        groups = list(accumulate([*upper, *[""] * len(lower)], _own_or_earlier))
        joined = [".".join(filter(None, parts)) for parts in zip(groups, lower, strict=False)]
        if len(set(joined)) == len(names) and all(
            x and y for x, y, own in zip(joined, lower, names, strict=False) if counts[own] > 1
        ):
            return [own if counts[own] == 1 else both for own, both in zip(names, joined, strict=False)]
    return names


def is_comment(first_cell: str) -> bool:
    """A spreadsheet's error, such as #N/A, starts none."""
    return first_cell.startswith("#") and not kind_of(first_cell)


def is_title_or_names(cells: Cells, is_first: bool) -> bool:
    """Whether a line has words and no sign of data, where the rows below it cannot be seen.

    Below the first line, a time or a spoilt number is such a sign.
    """
    if (
        any(map(is_number, cells))
        or all(split_unit(cell) and "." in cell for cell in cells)
        or (not is_first and (is_time(cells[0]) or is_spoilt_number(cells[0])))
    ):
        return False
    return any(math.isinf(to_number(cell, ".")) and kind_of(cell) != "value" for cell in cells)


def describes_logger(cells: Cells) -> bool:
    """Whether a first line is mostly words, and has no time and only such numbers as serial numbers are."""
    numbers = [cell for cell in cells if is_number(cell)]
    words = sum(bool(cell) and kind_of(cell) is None and not split_unit(cell) for cell in cells)
    return words >= max(4, len(numbers) + 2) and all(map(str.isdecimal, numbers)) and not any(map(is_time, cells))


def _names_each_column(comment: Cells, body: list[Cells]) -> bool:
    """Whether a `comment` can be the header, as NumPy writes it. Above a lone column, only one word is a name."""
    most = max(map(len, body), default=0)
    is_remark = len(comment) == 1 and len(comment[0].lstrip("# ").split()) > 1
    return not is_remark and width(comment) <= most and usual_width(body) <= len(_with_row_names(comment, body))


def _with_row_names(names: Cells, body: list[Cells]) -> Cells:
    """R leaves its row names out of the header, and other programs put a mark such as % or ~A before the names."""
    if _MARK.fullmatch(names[0]) and body and len(names) == max(map(len, body)) + 1:
        return names[1:]
    are_numbered = starts_with_counter(body) or [row[0] for row in body] == ["1"]
    return ["", *names] if are_numbered and width(names) + 1 == usual_width(body) else names


def _kind(cell: str) -> str | None:
    return kind_of(cell) or (_WITH_UNIT if split_unit(cell) else None)


def numbers_columns(row: Cells, below: list[Cells]) -> bool:
    """Whether `row` is 0, 1, 2, ..., which pandas writes for columns without names.

    A row of just 0 and 1 may be data, so it counts only if the rows `below` have no whole numbers.
    """
    numbers = row if row[0] else row[1:]
    if numbers != list(map(str, range(len(numbers)))) or row in below:
        return False
    are_unlike_it = bool(below) and not any(cell.isdecimal() for cells in below for cell in cells)
    return not row[0] or len(numbers) > 2 or (len(numbers) == 2 and are_unlike_it)


def _start_of_words(path: Path, rows: list[Cells], first: int) -> int:
    """Return the first row of data in a table without numbers, such as labels in the user's own words."""
    top = rows[first]
    if any(plain(cell) in _HEADINGS for cell in top):
        return first + 1
    if top not in rows[first + 1 :]:
        raise DataError(
            f"{path} holds no numbers; its first row is {' '.join(top)[:60]!r}. Check that it is the table."
        )
    return first


def _most_like_names(above: list[Cells], columns: int) -> Cells:
    """Pick the row of names for so many `columns`.

    A title fills fewer cells, a line about the logger has numbers, and group names or units repeat themselves.
    """
    fullest = min(max(sum(map(bool, row)) for row in above), columns or MAX_COLUMNS)
    with_values = [place for place, row in enumerate(above) if "value" in map(kind_of, row)]
    settings_end = with_values[-1] if len(with_values) >= _SETTINGS_ROWS else -1

    def merit(place: int) -> tuple[int, ...]:
        cells = [cell for cell in above[place] if cell]
        is_full, is_words = len(cells) >= max(fullest - 1, min(fullest, 2)), place not in with_values
        has_heading = is_words and any(plain(cell) in _HEADINGS for cell in cells)
        is_units = 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in cells) > len(cells)
        # Titles stand above the names, and units, of which the time's may look like its name, below them.
        order = -place if has_heading else place
        return (
            is_full,
            place > settings_end,
            has_heading,
            not is_units,
            is_words,
            len(cells) <= columns + 1,
            len(set(cells)),
            order,
        )

    return above[max(range(len(above)), key=merit)]


def starts_with_counter(rows: list[Cells], anywhere: bool = False) -> bool:
    """Whether the first column counts up by one, from 0 or 1 unless `anywhere`."""
    first = [row[0] for row in rows]
    if len(first) < 2 or not all(cell.isdecimal() and len(cell) < 20 for cell in first):
        return False
    start = int(first[0])
    return (anywhere or start <= 1) and list(map(int, first)) == list(range(start, start + len(first)))


def width(row: Cells) -> int:
    """The number of cells up to the last filled one."""
    return next((count for count in range(len(row), 0, -1) if row[count - 1]), 0)


def usual_width(rows: list[Cells]) -> int:
    """Return the most common `width` of the rows that are not empty."""
    return next(iter(Counter(width(row) for row in rows if any(row)).most_common(1)), (0, 0))[0]


def _own_or_earlier(earlier: str, cell: str) -> str:
    """A merged cell has its text only in its first column."""
    return cell or earlier
