"""Tell the titles and the header of a stream from its first row of data, one line at a time."""

import math
from pathlib import Path

from ....data.reading.cells import is_number, is_spoilt_number, kind_of, split_unit, to_number
from ....data.reading.header import find_header, width
from ....data.reading.names import TIME_NAMES, find
from ....data.reading.times import is_time
from .cells import split, too_many_cells


def has_time_name(cells: list[str]) -> bool:
    """Whether a cell is a name like `timestamp`, which marks a header."""
    return bool(find(dict(enumerate(cells)), TIME_NAMES))


def is_numbered_header(cells: list[str]) -> bool:
    """Whether the cells are 0, 1, 2, ..., which pandas writes for columns without names."""
    numbers = cells if cells[0] else cells[1:]
    return numbers == list(map(str, range(len(numbers)))) and (len(numbers) > 2 or not cells[0])


def is_title_or_names(cells: list[str], is_first: bool) -> bool:
    """Whether a line has words and no sign of data. Below the first line, a time or a spoilt number is such a sign."""
    if (
        any(map(is_number, cells))
        or all(split_unit(cell) and "." in cell for cell in cells)
        or (not is_first and (is_time(cells[0]) or is_spoilt_number(cells[0])))
    ):
        return False
    return any(math.isinf(to_number(cell, ".")) and kind_of(cell) != "value" for cell in cells)


def without_comments(lines: list[str]) -> list[str]:
    return [line for line in lines if not line.startswith("#")]


def column_names(above: list[str], separator: str, cells: list[str], header: bool | None) -> list[str] | None:
    """Find the names among the lines `above` the first row's `cells`. `header` is the user's option."""
    if header is False or not above:
        return None
    lines = without_comments(above)
    rows = [split(line.lstrip("# "), separator) for line in lines or above[-1:]]
    if not lines:
        # NumPy writes its header as a comment.
        return rows[0] if len(rows[0]) == len(cells) > 1 and separator != " " else None
    if len(rows) == 1:
        names = rows[0] if header or width(rows[0]) > 1 or width(cells) == 1 else None
    else:
        # A file's reader takes the lower half of what it is given for data.
        _, names = find_header(Path("the input"), rows + [cells] * (len(rows) + 2), None)
    if names is None:
        return None
    if len(names) + 1 == len(cells) and cells[0] == "1" and cells[-1]:
        return ["", *names]  # R leaves its row names out of the header.
    if width(cells) > width(names):
        raise too_many_cells(width(cells), width(names))
    return names + [""] * (len(cells) - len(names))
