"""Split one line into cells of text, and read them as numbers, without a look at any later line."""

import csv
import json
import math
from collections.abc import Iterator

from ....data.reading.cells import decimal_mark, likely_decimal_mark, to_number, to_numbers
from ....data.reading.layout import find_separator, split_at_spaces
from .options import RowError

# After this many more rows with one decimal mark than with the other, the mark is certain.
CERTAIN_LEAD = 10
UNCLOSED_QUOTE = "a quote is not closed. Each row must be on one line"

_WORDS: dict[object, str] = {None: "", True: "true", False: "false"}
_JSON = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)


def split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return split_at_spaces(line) if separator == " " else [cell.strip() for cell in line.split(separator)]
    try:
        cells = next(csv.reader([f"{line}\n"], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise _not_a_row(error) from None
    # To wait for the quote's end would hold up, or swallow, the rows after a line that was cut short.
    if cells[-1].endswith("\n"):
        raise RowError(UNCLOSED_QUOTE)
    return [cell.strip() for cell in cells]


def too_many_cells(found: int, expected: int) -> RowError:
    return RowError(
        f"it has {found} cells, not {expected}. If numbers have decimal commas, separate the cells with semicolons"
    )


def separator_of(line: str, above: list[str], decimal: str | None) -> str:
    """The separator of a file that has the last of the lines `above`, and then only rows like `line`."""
    try:
        return find_separator([f"{each}\n" for each in (*above[-1:], line, line)], decimal)[0]
    except csv.Error as error:
        raise _not_a_row(error) from None


def _not_a_row(error: csv.Error) -> RowError:
    return RowError(f"it is not a row of a table ({error})")


def json_cells(line: str) -> dict[str, str] | list[str]:
    """Parse a JSON line into an array's items, or an object's under names such as `cpu.user`."""
    try:
        content = _JSON.decode(line)
        cells = dict(_leaves(content, ""))
    except json.JSONDecodeError as error:
        raise RowError(f"it is not JSON ({error.msg}, character {error.pos + 1}). Write one value a line") from None
    except RecursionError:
        raise RowError("it is nested too deeply") from None
    if isinstance(content, list) and any(isinstance(item, dict | list) for item in content):
        raise RowError("it is a list of rows. Put each on a line of its own, for example with jq -c '.[]'")
    return cells if isinstance(content, dict) else list(cells.values())


def _leaves(content: object, name: str) -> Iterator[tuple[str, str]]:
    if isinstance(content, dict | list):
        for key, item in content.items() if isinstance(content, dict) else enumerate(content):
            yield from _leaves(item, f"{name}.{key}" if name else str(key).strip())
    else:
        yield name, content.strip() if isinstance(content, str) else _WORDS[content]


class NumberReader:
    """Reads cells with the decimal mark that was stated, or else that most rows so far have shown."""

    def __init__(self, stated: str | None, lead: int = 0) -> None:
        self.stated = stated
        # Rows with points, less rows with commas.
        self.lead = lead

    def read(self, cells: list[str], separator: str) -> list[float]:
        """Parse `cells`, with NaN for a gap and infinity for text, or for 1,234 while the mark is unknown."""
        mark = self.stated or self._mark(cells) or likely_decimal_mark(cells, separator)
        if mark is None and any("," in cell for cell in cells):
            return [math.inf if "," in cell else to_number(cell, ".") for cell in cells]
        return to_numbers(cells, mark or ".")

    def _mark(self, cells: list[str]) -> str | None:
        before = self.lead
        if abs(before) < CERTAIN_LEAD and not all(map(str.isdecimal, cells)):
            self.lead += {".": 1, ",": -1, None: 0}[decimal_mark(cells)]
        lead = self.lead or before
        return "." if lead > 0 else "," if lead else None
