"""Say how one of the user's files is read: in full for `tsadlab-inspect`, and in a line for each run."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from ..dataset import Entity
from ..errors import DataError
from ..reading import Table
from ..reading.names import listed
from ..reading.roles import Roles
from .recording import ColumnRole, Recording
from .shapes.wide_tables import assign_table, describe_columns

# A step this many times the usual one lacks rows.
GAP_STEPS = 1.5


@dataclass(frozen=True, eq=False, repr=False)
class Inspection:
    """How a table is read. Printing it gives the text of `tsadlab-inspect`.

    `columns` has a row for each column: its `name`, its `role`, `why` it has it, and the `option` that changes it.
    `features` are the channels that a detector gets, and `missing` counts their missing values. `step` is the usual
    time between rows, and `gaps` counts the longer ones within the `recordings`. `entities` has the rows of each
    machine, and `labels` the normal rows, the anomalous rows and the segments. `notes` are the warnings of a run.
    If the table would be refused, `problem` says why, and only the columns are known.
    """

    source: str
    layout: str
    columns: pd.DataFrame
    problem: str | None = None
    rows: int = 0
    features: tuple[str, ...] = ()
    period: tuple[pd.Timestamp, pd.Timestamp] | None = None
    step: pd.Timedelta | float | None = None
    gaps: int = 0
    recordings: int = 0
    entities: dict[str, int] = field(default_factory=dict)
    missing: dict[str, int] = field(default_factory=dict)
    labels: dict[str, int] | None = None
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        lines = [f"{self.source}: {self.layout}" if self.layout else self.source, ""]
        cells = [["Column", "Role", "Why", "To change it"], *self.columns.to_numpy().tolist()]
        cells = [[" ".join(cell.split())[:70] for cell in row] for row in cells]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        if len(self.columns):
            lines += ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells] + [""]
        if self.problem:
            return "\n".join([*lines, f"It cannot be read so: {self.problem}"])
        lines += [f"{title:12}{text}" for title, text in self._facts().items()]
        return "\n".join([*lines, *([""] if self.notes else []), *(f"Note: {note}" for note in self.notes)])

    def _facts(self) -> dict[str, str]:
        facts = {"Rows": f"{self.rows:,}" + (" from {} to {}".format(*self.period) if self.period else "")}
        facts["Features"] = f"{len(self.features):,}: {listed(self.features, 12)}"
        facts["Step"] = (
            "unknown, without times" if self.step is None else f"{_spelt(self.step)}, with {self.gaps:,} gaps"
        )
        if self.entities:
            sizes = listed((f"{name} ({rows:,} rows)" for name, rows in self.entities.items()), 6)
            facts["Entities"] = f"{len(self.entities):,}: {sizes}"
        facts["Recordings"] = f"{self.recordings:,}"
        facts["Missing"] = listed((f"{name} ({count:,})" for name, count in self.missing.items()), 12) or "none"
        counts = "{normal:,} normal rows, {anomalous:,} anomalous rows in {segments:,} segments"
        return facts | {"Labels": counts.format(**self.labels) if self.labels else "none"}


def inspect_recording(source: object, recording: Recording, notes: tuple[str, ...] = ()) -> Inspection:
    """`notes` come before the recording's own."""
    values, marks, dates, joins = recording.values, recording.labels, recording.dates, recording.joins
    names = recording.names or tuple(f"channel {place}" for place in range(values.shape[1]))
    step, gaps = _step_and_gaps(recording)
    labels = None
    if marks is not None:
        segments = Entity("", values[:0], values, marks, test_joins=joins).segments
        labels = {"normal": int((~marks).sum()), "anomalous": int(marks.sum()), "segments": segments}
    return Inspection(
        str(source),
        recording.reading.layout,
        pd.DataFrame(recording.reading.columns, columns=ColumnRole._fields),
        rows=len(values),
        features=names,
        period=None if dates is None else (pd.Timestamp(dates.min()), pd.Timestamp(dates.max())),
        step=step,
        gaps=gaps,
        recordings=len(joins) + 1,
        entities={} if recording.entities is None else {x: len(own.values) for x, own in recording.by_entity().items()},
        missing={name: count for name, count in zip(names, np.isnan(values).sum(0).tolist(), strict=True) if count},
        labels=labels,
        notes=tuple(dict.fromkeys([*notes, *recording.warnings])),
    )


def inspect_refused(table: Table, roles: Roles, error: DataError) -> Inspection:
    """The columns of a `table` that cannot be read: by the user's `roles`, else as guessed, else without any."""
    columns = tuple(ColumnRole(table.names.get(x, f"column {x}"), "unknown", "", "") for x in table.columns)
    for each in (Roles(is_training=True), roles):
        with suppress(DataError):
            columns = describe_columns(table, assign_table(table, each), each)
    return Inspection(str(table.path), table.layout, pd.DataFrame(columns, columns=ColumnRole._fields), str(error))


def short_form(source: Path, recording: Recording) -> str:
    """One line on how `recording` was read."""
    names = {
        role: [repr(x.name) for x in recording.reading.columns if x.role == role]
        for role in ("time", "entity", "series", "label", "ignored")
    }
    width, step = recording.values.shape[1], _step_and_gaps(recording.rows(slice(1000)))[0]
    parts = [f"{len(recording.values):,} rows" + ("" if step is None else f", one every {_spelt(step)}")]
    parts += [f"features: {listed(map(repr, recording.names), 8) if recording.names else width}"]
    parts += [f"{role}: {listed(own, 5)}" for role, own in names.items() if own]
    return f"{source}: {'; '.join(parts)}. tsadlab-inspect says why."


def _step_and_gaps(recording: Recording) -> tuple[pd.Timedelta | float | None, int]:
    if recording.times is None:
        return None, 0
    steps = np.delete(np.diff(recording.times), np.array(recording.joins, int) - 1).astype(np.float64)
    if not len(steps := steps[steps > 0]):
        return None, 0
    usual = float(np.median(steps))
    return usual if recording.dates is None else pd.Timedelta(microseconds=usual), int(
        (steps > GAP_STEPS * usual).sum()
    )


def _spelt(step: pd.Timedelta | float) -> str:
    if isinstance(step, float):
        return f"{step:.6g}"
    units = {"d": 86_400, "h": 3600, "min": 60, "s": 1}
    unit = next((name for name, seconds in units.items() if step.total_seconds() % seconds == 0), "s")
    return f"{step.total_seconds() / units[unit]:g} {unit}"
