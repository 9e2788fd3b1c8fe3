"""Read CSV or JSON Lines one line at a time. Unlike a file's reader, this can never wait to see more."""

import logging
import math
import re
from contextlib import suppress
from copy import deepcopy
from dataclasses import asdict, replace
from typing import Any

from ....data import DataError
from ....data.reading.cells import DECIMAL_COMMA, is_number
from ....data.reading.columns import NO_COLUMN
from ....data.reading.evidence import FirstRow
from ....data.reading.header import (
    column_names,
    describes_logger,
    is_comment,
    is_title_or_names,
    numbers_columns,
    width,
)
from ....data.reading.layout import FRAMING, ONE_COLUMN
from ....data.reading.names import TIME_NAMES, find, listed, matching
from ....data.reading.time_cells import is_time
from .cells import UNCLOSED_QUOTE, NumberReader, json_cells, separator_of, split, too_many_cells
from .columns import Columns, Wanted, choose_columns, choose_long_columns, with_roles
from .continuing import channel_names, same_channels
from .lines import MAX_LINE
from .long_rows import OpenSteps
from .notices import Notices
from .options import InputOptions, RowError
from .row_parser import JSON, Row, RowParser

log = logging.getLogger(__name__)

# Titles, names and units take at most this many lines.
TOP_LINES = 20
# The most line breaks in a header's names.
WRAPPED_LINES = 200
_OPEN_QUOTE = re.compile(r'(.*[\t;|,] *)?"[^"]*')


class RowReader:
    """Sorts a stream's lines into headers and rows.

    The first readable row and the lines `above` it fix the columns, which must suit what is `wanted`.
    """

    def __init__(self, options: InputOptions, wanted: Wanted | None = None) -> None:
        self.options, self.wanted, self._roles = options, wanted, options.roles
        # For a trained detector, the order of input.features says which column is which of its channels.
        self._may_reorder = wanted is None
        self.lines = 0
        self.above: list[str] = []
        self._parser: RowParser | None = None
        self._notices = Notices()
        self._header = ""
        self._has_begun = False
        self._quote_opened: int | None = None
        self._wrapped: list[str] = []
        self._ignored = list(self._roles.ignore)

    def read(self, line: str) -> Row | None:
        """Return the row, or None for a line that is no row, such as a header. A malformed row raises RowError."""
        self.lines += 1
        line, self._wrapped = " ".join([*self._wrapped, line]), [*self._wrapped, line]
        has_lone_quote = line.count('"') % 2 == 1
        if has_lone_quote and self._is_wrapped_header():
            return None
        self._wrapped = []
        if has_lone_quote and self._quote_opened == self.lines - 1:
            raise RowError("it looks like the rest of the line above. Each row must be on one line")
        try:
            return self._read(line)
        except RowError:
            self._quote_opened = self.lines if has_lone_quote else None
            raise

    def _is_wrapped_header(self) -> bool:
        """Whether the lines so far are a header whose last name goes on. Unlike a row, it can wait for its end."""
        opening = _OPEN_QUOTE.fullmatch(self._wrapped[0])
        if self._has_begun or not opening or self.options.header is False or self.options.skips(self.lines):
            return False
        if (
            any(is_number(cell) or is_time(cell) for cell in re.split(r'[\t;|,"]+', opening[0]))
            or opening[0][0] in "{["
        ):
            return False
        # A row of data shows that the quote will never be closed.
        if (
            len(self._wrapped) > 1
            and '"' not in self._wrapped[-1]
            and any(map(is_number, re.split(r"[\t;|,]", self._wrapped[-1])[1:]))
        ):
            raise DataError(
                f"line {self.lines + 1 - len(self._wrapped)}, the header, opens a quote that is not closed. Correct it."
            )
        return len(self._wrapped) <= WRAPPED_LINES

    def _read(self, line: str) -> Row | None:
        text, parser = line.strip(), self._parser if self._has_begun else None
        if self.options.skips(self.lines) and self._parser:
            self._warn_if_row(self._parser, line)
        if self.options.skips(self.lines) or not text.strip(',;|" \t\x1a'):
            if parser and parser.separator == ONE_COLUMN:
                self._notices.warn_once(
                    "blank", "Empty lines are skipped. If they stand for missing values, write NaN."
                )
            return None
        if len(line) > MAX_LINE:
            raise RowError(f"it is longer than {MAX_LINE:,} characters")
        if text.startswith(FRAMING) or (text[0] == "#" and is_comment(re.split("[\t;|,]", text)[0])):
            if not parser and text[0] == "#" and text.count('"') % 2 == 0 and len(self.above) < TOP_LINES:
                self.above.append(text)
            return None
        if not parser:
            return self._begin(line, text)
        if text == self._header:
            return None
        try:
            return self._parse(parser, line)
        except RowError:
            if not self._is_new_header(parser, line):
                raise
        self._has_begun, self.above = False, [line]
        return None

    def _warn_if_row(self, parser: RowParser, skipped: str) -> None:
        """After a restart, the titles that input.skip was meant for may not come again."""
        trial = deepcopy(parser)
        with suppress(RowError):
            if not all(map(math.isnan, trial.parse(skipped, is_first=False).values)):
                self._notices.warn_once(
                    "skip", f"input.skip drops line {self.lines}, which looks like a row. Without titles, leave it out."
                )

    def _begin(self, line: str, text: str) -> Row | None:
        """Read a title, a header or the first row."""
        if text in ("[", "{", "[{") and self.lines == 1:
            raise DataError("the input is JSON over several lines. Put each row on one, for example with jq -c '.[]'.")
        if text.startswith("{") or (text.startswith("[") and not self.above):
            return self._begin_json(line, text)
        above = [each for each in self.above if not each.startswith("#")]
        separator = self.options.separator or separator_of(line, above, self.options.decimal)
        cells = split(line, separator)
        if self._is_above_data(cells, is_first=not above):
            if len(above) >= TOP_LINES:
                raise RowError("it holds no number")
            self.above.append(line)
            return None
        if separator == ONE_COLUMN and line.count('"') == 1 and _OPEN_QUOTE.fullmatch(line):
            raise RowError(UNCLOSED_QUOTE)
        names = column_names(
            [split(each, separator) for each in self.above],
            [cells],
            True if self.options.header_row else self.options.header,
        )
        if names and width(cells) > width(names):
            raise too_many_cells(width(cells), width(names))
        if names is None and self._parser and self._parser.separator != JSON:
            return self._go_on(self._parser, line, self.options.separator or self._parser.separator)
        most = max(len(names or ()), len(cells))
        return self._fix_columns(line, separator, names and _padded(names, most), _padded(cells, most))

    def _begin_json(self, line: str, text: str) -> Row:
        cells, parser = json_cells(text), self._parser
        names = list(cells) if isinstance(cells, dict) else None
        if parser and parser.separator == JSON and bool(names) == bool(parser.columns.names):
            known, offered = (dict(enumerate(keys or ())) for keys in (parser.columns.names, names))
            stated = [*(self._roles.features or ()), *self._roles.ignore, *self._roles.time_columns]
            # An object may lack keys, so the saved ones stay, unless an option names a new one.
            if not any(matching(offered, str(key)) and not matching(known, str(key)) for key in stated):
                return self._go_on(parser, line, JSON)
        values = list(cells.values()) if isinstance(cells, dict) else cells
        is_long = choose_long_columns(names, values, self.options, self.wanted) is not None
        if names and self.wanted and self.wanted.names and not self._roles.features and not is_long:
            absent = [name for name in self.wanted.names if not matching(dict(enumerate(names)), name)]
            if absent:
                raise RowError(f"it lacks {listed(absent)}. The first object needs every key, if only as null")
        return self._fix_columns(line, JSON, names, values)

    def _is_above_data(self, cells: list[str], is_first: bool) -> bool:
        if self.options.data_row or self.lines == self.options.header_row:
            return self.options.is_above_data(self.lines)
        if self.options.header is not None:
            return self.options.header and is_first
        if _has_time_name(cells) or (self.lines == 1 and not self._parser and describes_logger(cells)):
            return True
        parser = self._parser
        if is_first and numbers_columns(cells, []):
            return parser is None or parser.columns.names == cells
        # After a restart, a lone word is more likely a bad row than a title, and must get its answer.
        if is_first and parser and parser.separator != JSON and width(cells) == 1:
            return self._is_new_header(parser, cells[0])
        return is_title_or_names(cells, is_first)

    def _is_new_header(self, parser: RowParser, line: str) -> bool:
        """Whether a line among the rows names the channels again, as where files are joined."""
        if parser.separator == JSON:
            return False
        cells = split(line, parser.separator)
        if names := parser.columns.names:
            offered = dict(enumerate(cells))
            return all(matching(offered, names[at]) for at in parser.value_columns)
        if self.lines <= TOP_LINES and self.options.header is None and _has_time_name(cells):
            raise DataError(
                f"line {self.lines} looks like a header, but a line above it was read as a row. If that is a title, "
                f"set input.skip={self.lines - 1}; else set input.header=false."
            )
        return False

    def _go_on(self, saved: RowParser, line: str, separator: str) -> Row:
        """Read the first row after a restart by the `saved` columns, with this start's options."""
        columns = with_roles(saved.columns, self._roles, self.wanted)
        columns = same_channels(saved.columns, columns, self._may_reorder)
        parser = replace(saved, separator=separator, columns=columns)
        row = self._parse(parser, line)
        self._parser = parser
        self._notices.announce(columns, set(), parser.steps)
        return row

    def _fix_columns(self, line: str, separator: str, names: list[str] | None, cells: list[str]) -> Row:
        """Choose the columns from this row, and keep them only if it can be read with them."""
        options = self.options
        if self._parser and options.entity_column is None:  # Whether the rows are a fleet's is settled.
            before = self._parser.columns
            keys = [before.names[at] if before.names and names else at for at in before.entity]
            options = replace(options, entity_column=keys or NO_COLUMN)
        long = choose_long_columns(names, cells, options, self.wanted)
        columns, steps = long or (choose_columns(names, cells, options, self.wanted), None)
        if self._parser:
            columns = same_channels(self._parser.columns, columns, self._may_reorder)
        unproven = set() if self.wanted else set(filter(FirstRow(names, cells).lacks_value, columns.features))
        parser = RowParser(
            separator,
            columns,
            NumberReader(self.options.decimal),
            unproven,
            self._notices,
            self.options.dialect.missing,
            steps=steps,
        )
        if self._parser:
            parser.take_over(self._parser)
        row = self._parse(parser, line)
        self._parser, is_later = parser, self._parser is not None
        self._header = next((each.strip() for each in self.above if names and split(each, separator) == names), "")
        if self.wanted is None:
            self.wanted = Wanted(len(row.values), list(range(len(row.values))), None)
        elif self.wanted.names and not is_later:
            self._notices.check_order(self.wanted.names, channel_names(columns))
        self.wanted = replace(self.wanted, names=channel_names(columns) or self.wanted.names)
        self._notices.announce(columns, unproven, steps)
        if separator == "," and not names and DECIMAL_COMMA.fullmatch(line.strip()):
            log.warning("%r is read as two numbers. If it is one, set \"input.decimal=','\".", line.strip())
        if separator == JSON and (self.options.separator or self.options.header):
            log.warning("The input is JSON, on which input.separator and input.header have no effect.")
        if separator != JSON and len(self.above) > bool(names):
            log.info("The %d lines above the first row are taken for its header and titles.", len(self.above))
        return row

    def _parse(self, parser: RowParser, line: str) -> Row:
        """Parse a row, and give NaN to the channels that the detector takes but does not use."""
        row = parser.parse(line, is_first=not self._has_begun)
        self._has_begun = True
        if self.wanted and 0 < len(row.values) < self.wanted.width:
            kept = dict(zip(self.wanted.kept, row.values, strict=True))
            return Row([kept.get(position, math.nan) for position in range(self.wanted.width)], row.time)
        return row

    @property
    def entity(self) -> str | None:
        """The machine of the last row, in a fleet."""
        return self._parser.entity if self._parser else None

    def time_titles(self) -> list[str]:
        """The columns that the times come from."""
        return list(map(self._parser.columns.title, self._parser.columns.time)) if self._parser else []

    def memory(self) -> dict[str, Any]:
        """Return, for JSON, what `recall` needs to go on in the middle of a stream, below its header."""
        if self._parser is None or self.wanted is None:
            return {}
        return {
            "separator": self._parser.separator,
            "columns": asdict(self._parser.columns),
            "wanted": asdict(self.wanted),
            "unproven": sorted(self._parser.unproven),
            "decimal_lead": self._parser.numbers.lead,
            "units": list(self._parser.units.items()),
            "ignore": self._ignored,
            "steps": self._parser.steps and asdict(self._parser.steps),
        }

    def recall(self, memory: dict[str, Any], features: int) -> None:
        """Go on from a saved `memory`. A state that was saved from Python has none, only a number of `features`."""
        self.wanted = self.wanted or Wanted(features, list(range(features)), None)
        if memory:
            columns, numbers = Columns(**memory["columns"]), NumberReader(self.options.decimal, memory["decimal_lead"])
            self._parser = RowParser(memory["separator"], columns, numbers, set(memory["unproven"]), self._notices)
            self._parser.units, self._parser.missing = dict(memory.get("units", ())), self.options.dialect.missing
            self._parser.steps = OpenSteps(**memory["steps"]) if memory.get("steps") else None
            self.wanted = Wanted(**memory["wanted"])
            before = memory.get("ignore", [])
            if self.options.ignore is None:
                self._ignored = before
            elif not self._roles.features and (let_in := [repr(key) for key in before if key not in self._ignored]):
                raise DataError(
                    f"input.ignore no longer has {listed(let_in)}, but a state's channels cannot change. Leave "
                    "input.ignore out to go on with them, or name another state file."
                )


def _has_time_name(cells: list[str]) -> bool:
    """Whether a cell is a name like `timestamp`, which marks a header."""
    return bool(find(dict(enumerate(cells)), TIME_NAMES))


def _padded(cells: list[str], length: int) -> list[str]:
    return cells + [""] * (length - len(cells))
