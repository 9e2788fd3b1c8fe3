"""Gather the rows of a long table, each with one series' value, into the steps that a trained detector takes."""

import math
from dataclasses import dataclass, field
from itertools import permutations
from typing import Any, Self

from ....data import DataError
from ....data.own.shapes.long_tables import ROUND_SHARE
from ....data.reading.columns import measurement_columns, time_columns
from ....data.reading.evidence import FirstRow
from ....data.reading.names import VALUE_NAMES, find, folded, matching, names_entity, names_id, names_series
from ....data.reading.roles import Roles, stated_columns
from ....data.reading.time_cells import to_seconds

# A series' name is looked for in up to three of so many first columns.
_LEADING_COLUMNS, _MOST_PARTS = 12, 3


def series_of_channels(row: FirstRow, roles: Roles, channels: list[str]) -> list[int]:
    """The columns that name the `channels` in a long table, in the order of the names' parts. None in a wide table."""
    if not row.names or any(matching(row.names, name) for name in channels):
        return []
    among = stated_columns(row, roles.series_columns) if roles.series_columns else row.columns[:_LEADING_COLUMNS]
    if not roles.series_columns:  # A reading may equal a channel's name by chance.
        is_named = (names_series, names_id, names_entity)
        among = [at for at in among if not row.holds_numbers(at) or any(test(row.names[at]) for test in is_named)]
    known = {folded(name) for channel in channels for name in (channel, channel.rpartition(".")[0])} - {""}
    for count in [len(among)] if roles.series_columns else range(_MOST_PARTS, 0, -1):
        for columns in permutations(among, count):
            if all(row.cells[at] for at in columns) and folded(".".join(row.cells[at] for at in columns)) in known:
                return list(columns)
    return among if roles.series_columns else series_beside_value(row)


def series_beside_value(row: FirstRow) -> list[int]:
    """The columns of words under a name such as `sensor`, if there is also one such as `value`."""
    named = [at for at, name in row.names.items() if names_series(name) and row.holds_text(at)]
    return named if find(row.names, VALUE_NAMES) else []


@dataclass
class OpenSteps:
    """The step that is being gathered for each machine.

    The `series` columns of a row name its series. `values` has the columns of its readings, by what each adds to that
    name to give one of the `channels`. Names are folded. A state file holds the fields by name.
    """

    series: list[int]
    values: dict[str, int]
    channels: list[str]
    machines: dict[str, dict[str, Any]] = field(default_factory=dict)

    @classmethod
    def of(cls, row: FirstRow, series: list[int], channels: list[str]) -> Self:
        """For rows like `row`, with its `series` columns."""
        names = list(map(folded, channels))
        endings = {folded(f".{name}"): at for at, name in row.names.items() if at not in series}
        values = {ending: at for ending, at in endings.items() if any(name.endswith(ending) for name in names)}
        measured = measurement_columns(row, [at for at in row.columns if at not in (*series, *time_columns(row))])
        if bare := find(row.names, VALUE_NAMES) or ([] if values or len(measured) > 1 else measured):
            values[""] = bare[0]
        if not values:
            raise DataError("the input is a long table, but shows no column of values. Name it `value`.")
        return cls(series, values, names)

    def name_of(self, cells: list[str]) -> str:
        return ".".join(filter(None, (cells[at] for at in self.series)))

    def readings(self, cells: list[str]) -> dict[str, str]:
        """The cells of a row that belong to any of the channels, by their names."""
        name = folded(self.name_of(cells))
        return {name + ending: cells[at] for ending, at in self.values.items() if name + ending in self.channels}

    def add(self, machine: str, time: str, cells: list[str]) -> tuple[str, list[str]] | None:
        """Take a row with `readings`. Return the time and cells of any step that it completes or shows to be over."""
        name, given = folded(self.name_of(cells)), self.readings(cells)
        own = self.machines.setdefault(machine, {"time": time, "latest": time, "cells": {}, "seen": {}})
        before = own["seen"].get(name)
        if time and before == time and given.keys().isdisjoint(own["cells"]):
            return None
        is_again = not given.keys().isdisjoint(own["cells"]) and (before != time or not time)
        closed = self._close(own) if own["cells"] and (is_again or _is_later(time, own["latest"], before)) else None
        if not own["cells"]:
            own["time"] = time
        own["cells"] |= given
        own["latest"] = own["seen"][name] = time
        return closed or (self._close(own) if len(own["cells"]) == len(self.channels) else None)

    def _close(self, own: dict[str, Any]) -> tuple[str, list[str]]:
        gathered, own["cells"] = own["cells"], {}
        return own["time"], [gathered.get(name, "") for name in self.channels]


def _is_later(time: str, latest: str, before: str | None) -> bool:
    """Whether a series that last came `before` starts a new round, and is not just read shortly after the `latest`."""
    if before is None or time == latest:
        return False
    now = to_seconds(time)
    return math.isnan(now) or now - to_seconds(latest) > ROUND_SHARE * (now - to_seconds(before))
