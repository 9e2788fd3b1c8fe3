"""Read one of the user's own files: decide what each column is, and say what was left out."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import DataError
from ..reading import Dialect, Table, read_table
from ..reading.columns import (
    NO_COLUMN,
    LeftOut,
    bookkeeping_columns,
    label_columns,
    label_like_columns,
    names_id,
    names_series,
)
from ..reading.evidence import WholeColumns
from ..reading.names import LABEL_NAMES, TIME_NAMES, listed
from ..reading.roles import Assignment, MissingFeaturesError, Roles, assign_roles, choose_label, choose_times
from ..reading.times import SERIAL_DAYS, is_shuffled, read_named_times, runs_backwards, utc_offsets
from .alignment import extent
from .long_tables import spread
from .recording import Recording, read_cached
from .series_columns import in_order_of, influx_tags, interleaved_keys, series_columns, value_columns, varying_within

# So many joins get a warning, if the recordings have fewer than so many rows on average.
_MANY_JOINS, _SHORT_ROWS = 10, 200


def read_own_file(path: Path, roles: Roles, dialect: Dialect) -> Recording:
    """Read a file's features, times and labels, from the cache if it is large. The caller logs its notes."""
    return read_cached(path, (roles, dialect), lambda: read_own_table(read_table(path, dialect), roles), quiet=True)


def read_own_table(table: Table, roles: Roles) -> Recording:
    """Read the table of a file or a frame. A long one is spread, and `features` and `ignore` may name its series."""
    evidence, given = WholeColumns(table), roles.series_columns
    columns = choose_times(evidence, roles, set()) or (table.find(*TIME_NAMES)[:1] if roles.time_column is None else [])
    ignored = {column for key in roles.ignore for column in table.lookup(key)}
    rest = [column for column in table.columns if column not in columns and column not in ignored]
    names = [table.names.get(column, "") for column in rest]
    may_be_long = not all(map(table.is_numeric, rest)) or any(names_series(x) or names_id(x) for x in names)
    has_features = roles.features and all(table.lookup(key, strict=True) for key in roles.features)
    notes = []
    if given or (may_be_long and columns and not has_features):
        rows = table.without_blanks(among=[*columns, *rest])
        labels = label_columns(evidence) if roles.label_column is None else table.lookup(roles.label_column)
        rest = [column for column in rest if column not in labels and column in rows.columns]
        times = _times_if_readable(rows, columns, roles)
        if (series := series_columns(rows, times, rest, given)) and times is not None:
            return _read_long(rows, roles, times, columns, series, [x for x in rest if x not in series])
        if times is not None and not given:
            if keys := interleaved_keys(rows, times, rest):
                notes.append(
                    f"{table.describe(*keys)} seems to name several series, whose rows are read as one, without it. "
                    f"Set data.series_column to it for channels of their own, or to {NO_COLUMN} if it names none."
                )
            left_out = [] if roles.features else [*keys, *influx_tags(rows, rest)]
            roles = replace(roles, ignore=(*roles.ignore, *(table.names[x] for x in left_out if x in table.names)))
    if roles.value_columns:
        raise DataError(
            f"data.value_column is for a long table, and {table.path} shows no series. Set data.series_column."
        )
    return _read(table, roles, notes)


def _read_long(
    table: Table, roles: Roles, times: np.ndarray, columns: list[int], series: list[int], rest: list[int]
) -> Recording:
    """`columns` hold the `times` (N,), and the values are among the `rest`."""
    evidence = WholeColumns(table)
    label = choose_label(evidence, roles, {*columns, *series})
    marks = table.labels(label, roles.anomalous, "data.anomalous") if label is not None and roles.reads_labels else None
    values = value_columns(table, series, rest, roles.value_columns, roles.features or ())
    wide, steps, firsts, notes = spread(
        table, times, in_order_of(roles.features or (), table, series), values, label, marks
    )
    if like_labels := [x for x in label_like_columns(evidence) if x not in (*values, *series, label)]:
        notes.append(f"{table.describe(*like_labels)} looks like labels, and is left out.")
    known = {*values, *bookkeeping_columns(evidence)}
    if not roles.value_columns and (unused := varying_within(table, series, [x for x in rest if x not in known])):
        notes.append(
            f"not used: {table.describe(*unused)}. data.value_column chooses the columns of values, and "
            "data.series_column those that name a series."
        )
    ignore = tuple(key for key in roles.ignore if not table.lookup(key))
    roles = replace(roles, ignore=ignore, anomalous=None)
    if label is not None or roles.label_column is not None:
        roles = replace(roles, label_column=NO_COLUMN if marks is None else wide.names[wide.columns[-1]])
    offsets = utc_offsets(table, columns[-1], times)
    offsets = None if offsets is None else offsets[firsts]
    return replace(_read(wide, roles, notes, times=[0]), places=None, offsets=offsets, steps=steps)


def _times_if_readable(table: Table, columns: list[int], roles: Roles) -> np.ndarray | None:
    try:
        return read_named_times(table, columns, roles.exact_times) if columns else None
    except DataError:
        if roles.series_columns:
            raise
        return None


def _read(table: Table, roles: Roles, notes: list[str], times: list[int] | None = None) -> Recording:
    """Read a wide table. `times` are its columns of times, where they are known."""
    assigned = _assign(table, roles, times)
    times, label, features = assigned.times, assigned.label, assigned.features
    if not features:
        raise DataError(
            f"{table.path} has no column of measurements, only: {table.describe(*table.columns)}. Check the file."
        )
    notes += _unused_notes(table, assigned)

    table = table.without_blanks(among=[*times, *features]) if times else table
    if label is not None and not roles.reads_labels:
        if not roles.is_matched and roles.label_column is None:
            notes.append(
                f"{table.names[label]} is not used, since labels are no feature. data.features brings it back."
            )
        label = None
    if label is not None and table.blank(label).all():
        notes.append(f"the label column {table.describe(label)} is empty.")
        label = None
    if label is not None and roles.label_column is None and label not in table.find(*LABEL_NAMES):
        notes.append(f"the labels are taken from {table.describe(label)}. If it holds none, set data.label_column.")
    names = _feature_names(table, features)
    try:
        values = table.matrix(features, gaps=True)
    except DataError as error:
        raise DataError(f"{error} data.ignore leaves a whole column out.") from None
    recording = Recording(
        names,
        values,
        read_named_times(table, times, roles.exact_times) if times else None,
        None if label is None else table.labels(label, roles.anomalous, "data.anomalous"),
        (),
        *table.places,
    )
    if times:
        recording = replace(recording, offsets=utc_offsets(table, times[-1], recording.times))
    notes += _time_notes(table, times, recording, roles)
    if label is None and roles.label_column is None and not roles.is_training:
        notes += _binary_feature_notes(table, features, recording.values)
    return _in_time_order(recording, table, notes)


def _assign(table: Table, roles: Roles, times: list[int] | None) -> Assignment:
    """Options that were meant for the first file hold for a further one as far as they can."""
    if roles.features and (roles.is_matched or not roles.is_training):
        roles = replace(roles, ignore=tuple(filter(table.lookup, roles.ignore)))
    if not table.names and not all(isinstance(key, int) for key in roles.features or ()):
        roles = replace(roles, features=None)
    try:
        return assign_roles(WholeColumns(table), roles, times)
    except MissingFeaturesError as error:
        raise DataError(
            f"{error} Rename or add them, or train without them with data.ignore. For a legacy code page, set "
            "data.encoding."
        ) from None


def _unused_notes(table: Table, assigned: Assignment) -> list[str]:
    labels = assigned.left_out_as(LeftOut.LIKE_LABELS)
    unused = assigned.left_out_as(LeftOut.NOT_LISTED, LeftOut.COUNTER, LeftOut.TEXT)
    times = [] if assigned.times else [x for x in table.find(*TIME_NAMES) if x in unused and not table.is_numeric(x)]
    notes = {
        "{} looks like labels, so it is not used as a feature. data.features brings it back.": labels,
        "{} is not read as times, so the results have none. data.time_column chooses them.": times,
        "not used as features: {}. data.features chooses the columns.": [x for x in unused if x not in times],
    }
    return [note.format(table.describe(*columns)) for note, columns in notes.items() if columns]


def _time_notes(table: Table, columns: list[int], recording: Recording, roles: Roles) -> list[str]:
    if recording.times is None:
        skipped = int(table.places[0][-1]) + 1 - len(table) if len(table.columns) == 1 else 0
        return [f"{skipped} empty rows are skipped. If they stand for missing values, write NaN in them."] * bool(
            skipped
        )
    if recording.times.dtype.kind != "M":
        return [f"{table.describe(*columns)} holds no dates, so the results have steps and no times."] * (
            not roles.is_training
        )
    is_serial = table.is_numeric(columns[0]) and table.floats(columns[0])[0] < SERIAL_DAYS[1]
    return [f"{table.describe(*columns)} is read as a spreadsheet's dates, {extent(recording.times)}."] * bool(
        is_serial
    )


def _feature_names(table: Table, features: list[int]) -> tuple[str, ...] | None:
    if not table.names:
        return None
    if unnamed := [column for column in features if column not in table.names]:
        raise DataError(f"{table.path}: the columns at {listed(unnamed)}, counted from 0, have no name. Name them.")
    names = tuple(table.names[column] for column in features)
    if repeated := [repr(name) for name, count in Counter(names).items() if count > 1]:
        raise DataError(f"{table.path} has several columns named {listed(repeated)}. Give each a name of its own.")
    return names


def _binary_feature_notes(table: Table, features: list[int], values: np.ndarray) -> list[str]:
    binary = [column for index, column in enumerate(features) if set(np.unique(values[:, index])) in ({0, 1}, {-1, 1})]
    if not binary:
        return []
    return [
        f"no column is named as labels, so {table.describe(*binary)} count as features. If one of them holds labels, "
        f"set data.label_column to it; else set it to {NO_COLUMN}."
    ]


def _in_time_order(recording: Recording, table: Table, notes: list[str]) -> Recording:
    """Turn a newest-first recording round, sort a shuffled one, and add notes on times that step back or repeat."""
    times = recording.times
    if times is not None and runs_backwards(times):
        notes.append("the newest row comes first, so the rows are read from the bottom up.")
        recording = recording.rows(slice(None, None, -1))
    elif times is not None and is_shuffled(times):
        notes.append("the rows are not in the order of their times, so they are sorted by them.")
        recording = recording.rows(times.argsort(kind="stable"))
    elif times is not None and (back := times[1:] < times[:-1]).any():
        first = table.cells.index[back.argmax() + 1]
        notes.append(f"time steps back {back.sum():,} times, first at row {first}. The file's order is kept.")
    if times is not None and (repeated := (times[1:] == times[:-1]).sum()) > len(times) // 4:
        notes.append(
            f"{repeated:,} rows repeat the time before them. If a column names their series, set data.series_column."
        )
    if len(joins := recording.joins) >= _MANY_JOINS and len(recording.values) < _SHORT_ROWS * len(joins):
        notes.append(
            f"jumps in time cut the rows into {len(joins) + 1:,} short recordings, and no window crosses from one to "
            f"the next. If the rows are only unevenly spaced, set data.time_column={NO_COLUMN} or resample them."
        )
    return replace(recording, notes=tuple(notes))
