"""Read one of the user's own files: find its shape, and bring it to rows of channels in the order of their times."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import DataError
from ..reading import Dialect, Table, read_table
from ..reading.columns import (
    NO_COLUMN,
    LeftOut,
    bookkeeping_columns,
    counter_columns,
    label_columns,
    label_like_columns,
)
from ..reading.evidence import WholeColumns
from ..reading.formats.arrays import TEST_PART, TRAIN_PART
from ..reading.names import TIME_NAMES, listed, names_id, names_series
from ..reading.roles import Roles, choose_labels, choose_times, feature_columns
from ..reading.times import Times, parse_named_times, utc_offsets
from .labels.columns import Meaning, read_marks
from .recording import ColumnRole, Recording, read_cached
from .shapes.fleets import Fleet, entity_names, find_fleet, one_after_another, with_names_filled_down
from .shapes.long_tables import MANY_ROWS, spread
from .shapes.series_columns import (
    in_order_of,
    influx_tags,
    interleaved_keys,
    series_columns,
    value_columns,
    varying_within,
)
from .shapes.wide_tables import Clock, Machines, column_role, read_wide

Missing = tuple[str, ...] | None


def read_own_file(path: Path, roles: Roles, dialect: Dialect, rows: int | None = None) -> Recording:
    """Read a file, or its first `rows`, from the cache if it is large. The caller logs its notes."""

    def read() -> Recording:
        part = TRAIN_PART if roles.is_training else TEST_PART
        table = read_table(path, replace(dialect, ids=roles.entity_columns), rows, [part])
        return read_own_table(table, roles, dialect.missing)

    return read() if rows else read_cached(path, (roles, dialect), read, quiet=True)


def read_own_table(table: Table, roles: Roles, missing: Missing = None) -> Recording:
    """Read the table of a file or a frame. A long one is spread, and `features` and `ignore` may name its series."""
    evidence = WholeColumns(table := with_names_filled_down(table, roles))
    columns = choose_times(evidence, roles, set()) or ([] if roles.time_columns else table.find(*TIME_NAMES)[:1])
    ignored = {column for key in roles.ignore for column in table.lookup(key)}
    labels = [x for key in roles.label_columns for x in table.lookup(key)] or label_columns(evidence)
    rest = [column for column in table.columns if column not in columns and column not in ignored]
    rows = table.without_blanks(among=[*columns, *rest]) if columns else table
    rest = [column for column in rest if column not in labels and column in rows.columns]
    clock = Clock(columns, _times_if_readable(rows, columns, roles))
    fleet = find_fleet(rows, clock.values, rest, labels, roles)
    if not fleet.columns:
        return _read_machines(table, rows, roles, missing, clock, rest, None)
    machines = Machines(*entity_names(rows, fleet.columns))
    stated = [x for key in (*(roles.features or ()), *roles.states) for x in feature_columns(evidence, key)[0]]
    aside = [x for x in (*fleet.columns, *fleet.twins) if x not in stated]
    if not columns and (counters := _counters(rows, machines, [x for x in rest if x not in (*aside, *stated)])):
        clock = Clock(counters[:1], Times(rows.floats(counters[0])))
        roles = replace(roles, time_columns=roles.time_columns or (rows.names.get(counters[0], counters[0]),))
    roles = replace(roles, ignore=tuple(key for key in roles.ignore if not set(table.lookup(key)) & set(aside)))
    rest, own = [x for x in rest if x not in (*aside, *clock.columns)], rows.without(aside)
    return _as_fleet(_read_machines(own, own, roles, missing, clock, rest, machines), rows, fleet, machines, roles)


def _counters(table: Table, machines: Machines, among: list[int]) -> list[int]:
    """The columns that count the rows of the machine that has the most."""
    own = table.rows(machines.which == np.bincount(machines.which).argmax())
    return [column for column in counter_columns(WholeColumns(own)) if column in among]


def _as_fleet(recording: Recording, table: Table, fleet: Fleet, machines: Machines, roles: Roles) -> Recording:
    """Add to how `recording` was read the columns of `table` that name its machines."""
    own = [column_role(table, x, "entity", fleet.why, f"data.entity_column={NO_COLUMN}") for x in fleet.columns]
    own += [column_role(table, x, "ignored", "describes the entity", "data.features") for x in fleet.twins]
    taken = {each.name for each in recording.reading.columns}
    order = {column_role(table, x, "", "", "").name: x for x in table.columns}
    columns = [*recording.reading.columns, *(x for x in own if x.role == "entity" or x.name not in taken)]
    keys = tuple(table.names.get(column, column) for column in fleet.columns)
    reading = replace(recording.reading, columns=tuple(sorted(columns, key=lambda x: order[x.name])), entity_keys=keys)
    title = table.describe(*fleet.columns) if table.names else own[0].name
    note = (
        f"{title} is taken to name the machines of a fleet, each an entity. If they "
        f"are the channels of one, set data.series_column to it; if neither, set data.entity_column={NO_COLUMN}."
    )
    notes = [note] * (not roles.entity_columns)
    if (counts := np.bincount(machines.which)).max() >= MANY_ROWS and (counts == 1).any():
        notes.append(
            f"the machines {listed(map(repr, machines.names[counts == 1]), 10)} have one row each. Are they misspelt?"
        )
    return replace(recording, reading=reading, notes=(*notes, *recording.notes))


def _read_machines(
    table: Table, rows: Table, roles: Roles, missing: Missing, clock: Clock, rest: list[int], machines: Machines | None
) -> Recording:
    """Read `table` as long or as wide. Its `rows` that are not empty have the `clock`, and may have `machines`."""
    evidence, given, times = WholeColumns(table), roles.series_columns, clock.values
    names = [table.names.get(column, "") for column in rest]
    may_be_long = not all(map(table.is_numeric, rest)) or any(names_series(x) or names_id(x) for x in names)
    has_features = roles.features and all(feature_columns(evidence, key)[0] for key in roles.features)
    rest = [x for x in rest if not any(x in table.lookup(key) for key in roles.states)]
    if given or (may_be_long and clock.columns and not has_features):
        times = one_after_another(times, machines.which) if machines and times is not None else times
        if (series := series_columns(rows, times, rest, given)) and times is not None:
            return _read_long(
                rows, roles, missing, clock, machines, times, series, [x for x in rest if x not in series]
            )
        if times is not None and not given:
            if keys := interleaved_keys(rows, times, rest):
                table = table.noting(
                    f"{table.describe(*keys)} seems to name several series, whose rows are read as one, without it. "
                    f"Set data.series_column to it for channels of their own, or to {NO_COLUMN} if it names none."
                )
            left_out = [] if roles.features else [*keys, *influx_tags(rows, rest)]
            roles = replace(roles, ignore=(*roles.ignore, *(table.names[x] for x in left_out if x in table.names)))
    if roles.value_columns:
        raise DataError(
            f"data.value_column is for a long table, and {table.path} shows no series. Set data.series_column."
        )
    return read_wide(table, roles, missing, clock, machines)


def _read_long(
    table: Table,
    roles: Roles,
    missing: Missing,
    clock: Clock,
    machines: Machines | None,
    moments: np.ndarray,
    series: list[int],
    rest: list[int],
) -> Recording:
    """The rows with the same of the `moments` (N,) are one step, and the values are among the `rest`."""
    assert clock.times is not None
    evidence, times = WholeColumns(table), clock.times.values
    labels, marks, notes = choose_labels(evidence, roles, {*clock.columns, *series}), None, list[str]()
    if labels and roles.reads_labels:
        marks, notes = read_marks(table, labels, Meaning(roles.anomalous, roles.normal))
    values = value_columns(table, series, rest, roles.value_columns, roles.features or ())
    ordered, any_marks = in_order_of(roles.features or (), table, series), None if marks is None else marks.max(1)
    wide, steps, firsts = spread(table, moments, ordered, values, any_marks, missing)
    if like_labels := [x for x in label_like_columns(evidence) if x not in (*values, *series, *labels)]:
        notes.append(f"{table.describe(*like_labels)} looks like labels, and is left out.")
    known = {*values, *(x for x, why in bookkeeping_columns(evidence).items() if why is not LeftOut.QUALITY)}
    if not roles.value_columns and (unused := varying_within(table, series, [x for x in rest if x not in known])):
        notes.append(
            f"not used: {table.describe(*unused)}. data.value_column chooses the columns of values, and "
            "data.series_column those that name a series."
        )
    stated = roles
    roles = replace(roles, ignore=tuple(key for key in roles.ignore if not table.lookup(key)), states=())
    if labels or roles.label_columns:
        label = NO_COLUMN if marks is None else wide.names[wide.columns[-1]]
        roles = replace(roles, label_columns=(label,), anomalous=None, normal=None)
    # A round of readings has the time of its first.
    own = times[firsts] - (moments[firsts] - wide.cells[0].to_numpy()).astype((times - times).dtype)
    wide = replace(wide, cells=pd.DataFrame({**wide.cells, 0: own}, wide.cells.index, copy=False))
    offsets = utc_offsets(table, clock.columns[-1], times)
    fleet = machines and machines._replace(which=machines.which[firsts])
    known_times = Clock([0], clock.times._replace(values=own), is_certain=True)
    recording = read_wide(wide.noting(*notes), roles, missing, known_times, fleet)
    columns = _long_roles(table, stated, clock.columns, series, list(values), labels)
    return replace(
        recording,
        places=None,
        offsets=None if offsets is None else offsets[firsts],
        steps=steps,
        reading=replace(recording.reading, columns=columns),
    )


def _long_roles(
    table: Table, roles: Roles, times: list[int], series: list[int], values: list[int], labels: list[int]
) -> tuple[ColumnRole, ...]:
    parts = {
        "time": (times, roles.time_columns, "holds times", "data.time_column"),
        "series": (series, roles.series_columns, "names the series of a long table", "data.series_column"),
        "feature": (values, roles.value_columns, "holds the values of each series", "data.value_column"),
        "label": (labels, roles.label_columns, "named and filled like labels", "data.label_column"),
    }
    found = {
        column: column_role(table, column, role, option if is_stated else why, option)
        for role, (columns, is_stated, why, option) in parts.items()
        for column in columns
    }
    unused = ("ignored", "neither a series' name nor its value", "data.value_column")
    return tuple(found.get(column) or column_role(table, column, *unused) for column in table.columns)


def _times_if_readable(table: Table, columns: list[int], roles: Roles) -> Times | None:
    try:
        return parse_named_times(table, columns, roles.exact_times) if columns else None
    except DataError:
        if roles.series_columns:
            raise
        return None
