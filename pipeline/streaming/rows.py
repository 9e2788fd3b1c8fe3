"""Read CSV or JSON Lines one line at a time. Unlike a file's reader, this can never wait to see more."""

import logging
import math
from dataclasses import asdict
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from ...data import DataError
from ...data.reading.cells import DECIMAL_COMMA, is_number, is_spoilt_number, kind_of, to_number
from ...data.reading.header import find_header, width
from ...data.reading.names import TIME_NAMES, find, listed, matching
from ...data.reading.times import is_time
from .cells import ONE_COLUMN, Numbers, find_separator, json_cells, split
from .columns import Columns, Wanted, choose_columns
from .lines import MAX_LINE
from .options import InputOptions, RowError

log = logging.getLogger(__name__)

# In place of a separator.
JSON = "json"
# Titles, names and units take at most this many lines, and the first rows are checked for as many.
TOP_LINES = 20


class Row(NamedTuple):
    """`values` has NaN for a gap. `time` is as it was written."""

    values: list[float]
    time: str | None


class RowReader:
    """The first readable row and the header above it fix the columns, which must suit what is `wanted`."""

    def __init__(self, options: InputOptions, wanted: Wanted | None = None) -> None:
        self.options, self.wanted = options, wanted
        self.lines = 0
        self.above: list[str] = []
        self._separator = ONE_COLUMN
        self._columns: Columns | None = None
        self._header = ""
        self._numbers = Numbers(options.decimal)
        # Channels that have not yet held a number, and may turn out to be remarks.
        self._unproven: set[int] = set()
        self._has_begun = False
        self._quote_opened: int | None = None
        self._first_rows: list[list[float]] = []
        self._warned: set[str] = set()

    def read(self, line: str) -> Row | None:
        """None for a line that is no row, such as a header. A malformed row raises RowError."""
        self.lines += 1
        has_lone_quote = line.count('"') % 2 == 1
        if has_lone_quote and self._quote_opened == self.lines - 1:
            raise RowError("it looks like the rest of the line above. Each row must be on one line")
        try:
            return self._read(line)
        except RowError:
            self._quote_opened = self.lines if has_lone_quote else None
            raise

    def _read(self, line: str) -> Row | None:
        text = line.strip()
        if self.lines <= self.options.skip or not text.strip(',;|" \t\x1a'):
            if self._has_begun and self._separator == ONE_COLUMN:
                self._warn_once("blank", "Empty lines are skipped. If they stand for missing values, write NaN.")
            return None
        if len(line) > MAX_LINE:
            raise RowError(f"it is longer than {MAX_LINE:,} characters")
        if text.startswith(("#", "sep=", "```")) and not kind_of(text.replace(";", ",").partition(",")[0]):
            if not self._has_begun and text[0] == "#" and len(self.above) < TOP_LINES:
                self.above.append(text)
            return None
        if not self._has_begun:
            return self._begin(line, text)
        if text == self._header:
            return None
        try:
            return self._row(line)
        except RowError:
            if not self._is_header(line):
                raise
        self._has_begun, self.above = False, [line]
        return None

    def _begin(self, line: str, text: str) -> Row | None:
        if text in ("[", "{", "[{") and self.lines == 1:
            raise DataError("the input is JSON over several lines. Put each row on one, for example with jq -c '.[]'.")
        if text.startswith("{") or (text.startswith("[") and not self.above):
            cells = json_cells(text)
            names = list(cells) if isinstance(cells, dict) else None
            if self._columns and self._separator == JSON and bool(names) == bool(self._columns.names):
                return self._go_on(line)
            if names and self.wanted and self.wanted.names and not self.options.features:
                absent = [name for name in self.wanted.names if not matching(dict(enumerate(names)), name)]
                if absent:
                    raise RowError(f"it lacks {listed(absent)}. The first object needs every key, if only as null")
            return self._adopt(line, JSON, names, list(cells.values()) if isinstance(cells, dict) else cells)
        above = [each for each in self.above if not each.startswith("#")]
        separator = self.options.separator or find_separator(line, above, self.options.decimal)
        cells = split(line, separator)
        if self._is_above_data(cells, above):
            if len(above) >= TOP_LINES:
                raise RowError("it holds no number")
            self.above.append(line)
            return None
        names = self._names(separator, cells, above)
        if names is None and self._columns and self._separator != JSON:
            return self._go_on(line)
        return self._adopt(line, separator, names, cells + [""] * (len(names or ()) - len(cells)))

    def _is_above_data(self, cells: list[str], above: list[str]) -> bool:
        if self.options.header is not None:
            return self.options.header and not above
        if find(dict(enumerate(cells)), TIME_NAMES):
            return True
        # pandas numbers the columns that have no names.
        top = cells if cells[0] else cells[1:]
        if not above and top == list(map(str, range(len(top)))) and (len(top) > 2 or not cells[0]):
            return self._columns is None or self._columns.names == cells
        # After a restart, a lone word is more likely a bad row than a title, and must get its answer.
        if self._columns and not above and width(cells) == 1 and self._separator != JSON:
            return self._is_header(cells[0])
        is_data = any(map(is_number, cells)) or (bool(above) and (is_time(cells[0]) or is_spoilt_number(cells[0])))
        return not is_data and any(math.isinf(to_number(cell, ".")) and kind_of(cell) != "value" for cell in cells)

    def _names(self, separator: str, cells: list[str], above: list[str]) -> list[str] | None:
        if self.options.header is False or not self.above:
            return None
        rows = [split(line.lstrip("# "), separator) for line in above or self.above[-1:]]
        if not above:
            # NumPy writes its header as a comment.
            return rows[0] if len(rows[0]) == len(cells) > 1 and separator != " " else None
        if len(rows) == 1:
            names = rows[0] if self.options.header or width(rows[0]) > 1 or width(cells) == 1 else None
        else:
            # A file's reader takes the lower half of what it is given for data.
            _, names = find_header(Path("the input"), rows + [cells] * (len(rows) + 2), None)
        if names is None:
            return None
        if len(names) + 1 == len(cells) and cells[0] == "1" and cells[-1]:
            return ["", *names]  # R leaves its row names out of the header.
        if width(cells) > width(names):
            raise RowError(_too_many(width(cells), width(names)))
        return names + [""] * (len(cells) - len(names))

    def _adopt(self, line: str, separator: str, names: list[str] | None, cells: list[str]) -> Row:
        columns = choose_columns(names, cells, self.options, self.wanted)
        before = self._separator, self._columns, self._unproven, self._numbers
        self._separator, self._columns, self._numbers = separator, columns, Numbers(self.options.decimal)
        self._unproven = set() if self.wanted else {at for at in columns.features if not cells[at]}
        try:
            row = self._go_on(line)
        except RowError:
            self._separator, self._columns, self._unproven, self._numbers = before
            raise
        self._header = next((each.strip() for each in self.above if names and split(each, separator) == names), "")
        if self.wanted is None:
            kept = names and [names[at] for at in columns.features]
            is_clear = kept and all(kept) and len(set(kept)) == len(kept)
            self.wanted = Wanted(len(row.values), list(range(len(row.values))), kept if is_clear else None)
        self._announce(columns, line)
        return row

    def _go_on(self, line: str) -> Row:
        row = self._row(line)
        self._has_begun = True
        return row

    def _announce(self, columns: Columns, line: str) -> None:
        others = [at for at in range(columns.most) if at not in {*columns.features, *columns.time}]
        parts = {"Channels": columns.features, "Time": columns.time, "Left out": others}
        log.info(" ".join(f"{part}: {listed(map(columns.title, found))}." for part, found in parts.items() if found))
        for title in map(columns.title, sorted(self._unproven)):
            log.warning("%s is empty in the first row, and counts as a channel. input.ignore leaves it out.", title)
        if self._separator == "," and not columns.names and DECIMAL_COMMA.fullmatch(line.strip()):
            log.warning("%r is read as two numbers. If it is one, set \"input.decimal=','\".", line.strip())
        if self._separator != JSON and len(self.above) > bool(columns.names):
            log.info("The %d lines above the first row are taken for its header and titles.", len(self.above))

    def _is_header(self, line: str) -> bool:
        """Whether a line among the rows names the channels again, as where files are joined."""
        assert self._columns
        if self._separator == JSON:
            return False
        cells = split(line, self._separator)
        if self._columns.names:
            offered = dict(enumerate(cells))
            return all(matching(offered, self._columns.names[at]) for at in self._columns.features)
        if self.lines <= TOP_LINES and self.options.header is None and find(dict(enumerate(cells)), TIME_NAMES):
            raise DataError(
                f"line {self.lines} looks like a header, but a line above it was read as a row. If that is a title, "
                f"set input.skip={self.lines - 1}; else set input.header=false."
            )
        return False

    def _row(self, line: str) -> Row:
        columns = self._columns
        assert columns
        cells = self._json_cells(line, columns) if self._separator == JSON else split(line, self._separator)
        if len(cells) < columns.least:
            raise RowError(f"it has only {len(cells)} of {columns.least} cells")
        if len(cells) > columns.most and any(cells[columns.most :]):
            raise RowError(_too_many(width(cells), columns.most))
        cells += [""] * (columns.most - len(cells))
        time = " ".join([cells[at] for at in columns.time])
        if time and not any(map(str.isdigit, time)) and kind_of(time) != "value":
            raise RowError(f"{time[:60]!r} is not a time. If the column holds none, set input.time_column=none")
        values = self._numbers.read([cells[at] for at in columns.features], self._separator)
        if self._unproven or not math.isfinite(sum(values)):
            self._check_values(columns, cells, values)
        if len(self._first_rows) < TOP_LINES:
            self._check_guesses(columns, cells, values)
        if self.wanted and len(values) < self.wanted.width:
            kept = dict(zip(self.wanted.kept, values, strict=True))
            values = [kept.get(position, math.nan) for position in range(self.wanted.width)]
        return Row(values, time or None)

    def _json_cells(self, line: str, columns: Columns) -> list[str]:
        cells = json_cells(line)
        if isinstance(cells, dict) != bool(columns.names):
            raise RowError(f"it is not a JSON {'object' if columns.names else 'array'}, as the first row was")
        if isinstance(cells, list):
            return cells
        assert columns.names
        if not any(columns.names[at] in cells for at in columns.features):
            raise RowError(f"it has none of the keys {listed(map(columns.title, columns.features))}")
        if new := cells.keys() - columns.names:
            self._warn_once(
                "key", f"The first row had no key {min(new)!r}, so it is left out, as is any other new one."
            )
        return [cells.get(name, "") for name in columns.names]

    def _check_values(self, columns: Columns, cells: list[str], values: list[float]) -> None:
        for index, at in enumerate(columns.features):
            if math.isfinite(values[index]):
                self._unproven.discard(at)
            elif math.isinf(values[index]):
                cell, title = repr(cells[at][:60]), columns.title(at)
                if is_number(cells[at]):
                    raise RowError(f"{cell} in {title} has an unclear decimal mark. Set input.decimal to '.' or ','")
                if at not in self._unproven:
                    remedy = "" if self._has_begun else ". If the column is no channel, name it in input.ignore"
                    raise RowError(f"{cell} in {title} is not a finite number{remedy}")
                values[index] = math.nan
                self._warn_once(title, f"{title} holds text, which counts as missing. input.ignore leaves it out.")

    def _check_guesses(self, columns: Columns, cells: list[str], values: list[float]) -> None:
        """The detector's channels cannot change any more, but the user can be told to start again."""
        for title in [columns.title(at) for at in columns.words if is_number(cells[at])]:
            self._warn_once(title, f"{title} is left out, for its text in the first row. input.features takes it in.")
        self._first_rows.append(values)
        if len(self._first_rows) == TOP_LINES and len(values) > 1:
            for at, channel in zip(columns.features, zip(*self._first_rows, strict=False), strict=False):
                steps = {round(after - before, 6) for before, after in pairwise(channel)}
                if len(steps) == 1 and min(steps) > 0:
                    log.warning(
                        "%s rises in equal steps, like a counter. input.ignore leaves it out.", columns.title(at)
                    )

    def _warn_once(self, subject: str, message: str) -> None:
        if subject not in self._warned:
            self._warned.add(subject)
            log.warning(message)

    def memory(self) -> dict[str, Any]:
        """What `recall` needs to go on in the middle of a stream, below its header."""
        if self._columns is None or self.wanted is None:
            return {}
        return {
            "separator": self._separator,
            "columns": asdict(self._columns),
            "wanted": asdict(self.wanted),
            "unproven": sorted(self._unproven),
            "decimal_lead": self._numbers.lead,
        }

    def recall(self, memory: dict[str, Any], features: int) -> None:
        """A state that was saved from Python has no `memory`, only a number of `features`."""
        self.wanted = self.wanted or Wanted(features, list(range(features)), None)
        if memory:
            self._separator, self._columns = memory["separator"], Columns(**memory["columns"])
            self.wanted, self._unproven = Wanted(**memory["wanted"]), set(memory["unproven"])
            self._numbers.lead = memory["decimal_lead"]


def _too_many(found: int, expected: int) -> str:
    return f"it has {found} cells, not {expected}. If numbers have decimal commas, separate the cells with semicolons"
