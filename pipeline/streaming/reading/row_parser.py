"""Turn one line into its channels' values and its time, once the columns are fixed."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from ....data.reading.cells import is_number, kind_of, split_unit
from ....data.reading.header import width
from ....data.reading.missing import CODES, is_code, is_listed, is_status_word, listed_numbers
from ....data.reading.names import folded, listed, tidy_name
from .cells import NumberReader, json_cells, split, too_many_cells
from .columns import Columns
from .long_rows import OpenSteps
from .notices import Notices
from .options import RowError

# In place of a separator.
JSON = "json"


class Row(NamedTuple):
    """One row's channel `values`, with NaN for a gap, and its `time` as it was written.

    In a long table, the values and the time are those of a whole step. A row that ends none has no values.
    """

    values: list[float]
    time: str | None


@dataclass
class RowParser:
    """Parses the rows below one header. The `unproven` channels have not yet held a number, and may be remarks.

    `units` has, by position, the unit that a channel's first value had; it is empty for a plain number. The values
    that are `missing` are gaps; None guesses them, as in a file. `entity` is the machine of the last row.
    The `steps` of a long table give the cells of the channels, whose columns follow those of the input.
    """

    separator: str
    columns: Columns
    numbers: NumberReader
    unproven: set[int]
    notices: Notices
    missing: tuple[str, ...] | None = None
    units: dict[int, str] = field(default_factory=dict)
    entity: str | None = None
    steps: OpenSteps | None = None
    _last: list[float] = field(default_factory=list)

    def parse(self, line: str, is_first: bool) -> Row:
        """Return the row, or raise RowError if it is malformed."""
        columns = self.columns
        cells = self._json_cells(line) if self.separator == JSON else split(line, self.separator)
        if len(cells) < columns.least:
            raise RowError(f"it has only {len(cells)} of {columns.least} cells")
        if len(cells) > (most := columns.most - (len(self.steps.channels) if self.steps else 0)) and any(cells[most:]):
            raise too_many_cells(width(cells), most)
        cells += [""] * (columns.most - len(cells))
        time = " ".join([cells[at] for at in columns.time])
        if time and not any(map(str.isdigit, time)) and kind_of(time) != "value":
            raise RowError(f"{time[:60]!r} is not a time. If the column holds none, set input.time_column=none")
        if columns.entity:
            self.entity = ".".join(filter(None, (tidy_name(cells[at]) for at in columns.entity)))
            if not self.entity:
                raise RowError(f"{columns.title(columns.entity[0])} names no machine")
        if self.steps:
            if not self.steps.readings(cells):
                name = repr(self.steps.name_of(cells))
                self.notices.warn_once("other series", f"{name} is no channel of the detector. Such rows are left out.")
                return Row([], time or None)
            if (step := self.steps.add(self.entity or "", time, cells)) is None:
                return Row([], time or None)
            time, cells[most:] = step
        if any(self.units.values()) or len(self.units) < len(columns.features):
            self._strip_units(cells)
        own = [cells[at] for at in columns.features]
        values = self.numbers.read(self._with_states(own) if columns.states else own, self.separator)
        self._blank_codes(values)
        if self.unproven or not math.isfinite(sum(values)):
            self._check_values(cells, values, is_first)
        self.notices.check_choice(columns, cells, values, time)
        return Row(values, time or None)

    @property
    def value_columns(self) -> list[int]:
        """The columns of the input that hold readings."""
        return list(self.steps.values.values()) if self.steps else self.columns.features

    def take_over(self, earlier: "RowParser") -> None:
        """Keep what the `earlier` parser knew of the same channels, which may have had other positions."""
        moved = dict(zip(earlier.columns.features, self.columns.features, strict=True))
        self.unproven = {moved[at] for at in earlier.unproven}
        self.units = {moved[at]: unit for at, unit in earlier.units.items()}
        if self.steps and earlier.steps:
            self.steps.machines = earlier.steps.machines

    def _with_states(self, cells: list[str]) -> list[str]:
        return [
            cell if word is None or not cell else str(int(folded(cell).removesuffix(".0") == folded(word)))
            for cell, word in zip(cells, self.columns.states, strict=True)
        ]

    def _blank_codes(self, values: list[float]) -> None:
        """A negative code is missing unless the channel's last reading was near it. A positive one may be a spike."""
        codes = CODES if self.missing is None else frozenset(listed_numbers(self.missing))
        for index, value in enumerate(values if not codes.isdisjoint(values) else ()):
            is_far = value in codes and is_code(value, self._last[index] if self._last else math.nan)
            if self.missing is None and is_far:
                remedy = "counts as missing" if value < 0 else "counts as a reading"
                self.notices.warn_once(
                    f"{value}", f"{value:.12g} {remedy}. input.missing lists the values that mean missing."
                )
            if value in codes and (self.missing is not None or (is_far and value < 0)):
                values[index] = math.nan
        self._last = values

    def _strip_units(self, cells: list[str]) -> None:
        for at in self.columns.features:
            if (parts := split_unit(cells[at])) is None:
                if at not in self.units and is_number(cells[at]):
                    self.units[at] = ""
            elif (unit := self.units.setdefault(at, parts[1])) == parts[1]:
                cells[at] = parts[0]
            elif unit:
                raise RowError(
                    f"{cells[at]!r} in {self.columns.title(at)} is in {parts[1]}, and the rows before were in {unit}"
                )

    def _json_cells(self, line: str) -> list[str]:
        cells, columns = json_cells(line), self.columns
        if isinstance(cells, dict) != bool(columns.names):
            raise RowError(f"it is not a JSON {'object' if columns.names else 'array'}, as the first row was")
        if isinstance(cells, list):
            return cells
        assert columns.names
        if not any(columns.names[at] in cells for at in self.value_columns):
            raise RowError(f"it has none of the keys {listed(map(columns.title, self.value_columns))}")
        if new := cells.keys() - columns.names:
            self.notices.warn_once(
                "key", f"The first row had no key {min(new)!r}, so it is left out, as is any other new one."
            )
        return [cells.get(name, "") for name in columns.names]

    def _check_values(self, cells: list[str], values: list[float], is_first: bool) -> None:
        """Refuse text in a channel. In an unproven one it becomes a gap in `values`."""
        for index, at in enumerate(self.columns.features):
            if math.isfinite(values[index]):
                self.unproven.discard(at)
            elif math.isinf(values[index]):
                cell, title = repr(cells[at][:60]), self.columns.title(at)
                if is_status_word(cells[at]) if self.missing is None else is_listed(cells[at], self.missing):
                    values[index] = math.nan
                    if self.missing is None:
                        self.notices.warn_once(
                            cell, f"{cell} counts as missing. input.missing lists the values that do."
                        )
                    continue
                if is_number(cells[at]):
                    raise RowError(f"{cell} in {title} has an unclear decimal mark. Set input.decimal to '.' or ','")
                if at not in self.unproven:
                    remedy = ". If the column is no channel, name it in input.ignore" if is_first else ""
                    raise RowError(f"{cell} in {title} is not a finite number{remedy}")
                values[index] = math.nan
                self.notices.warn_once(
                    title, f"{title} holds text, which counts as missing. input.ignore leaves it out."
                )
