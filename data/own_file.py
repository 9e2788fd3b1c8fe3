"""Read one of the user's own files: decide what each column is, and say what was left out."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from .alignment import extent
from .columns import (
    NO_COLUMN,
    counter_columns,
    label_columns,
    label_like_columns,
    measurement_columns,
    names_series,
    time_columns,
)
from .errors import DataError
from .evidence import WholeColumns
from .long_tables import series_columns, spread, value_columns
from .reading import Dialect, Table, read_table
from .reading.names import LABEL_NAMES, TIME_NAMES, Key, is_unnamed, listed
from .reading.times import SERIAL_DAYS, read_named_times, runs_backwards
from .recording import Recording, read_cached


@dataclass(frozen=True)
class Roles:
    """The user's options for what each column is. A training file, unlike a test file, may lack the label column.

    The `features` of a file that `is_matched` are those of the first file.
    """

    time_column: Key | None = None
    label_column: Key | None = None
    features: tuple[Key, ...] | None = None
    ignore: tuple[Key, ...] = ()
    anomalous: Key | None = None
    is_training: bool = False
    exact_times: bool = False
    is_matched: bool = False
    series_columns: tuple[Key, ...] = ()
    value_columns: tuple[Key, ...] = ()


def read_own_file(path: Path, roles: Roles, dialect: Dialect) -> Recording:
    """Read a file's features, times and labels, from the cache if it is large. The caller logs its notes."""
    return read_cached(path, (roles, dialect), lambda: _read_any_shape(read_table(path, dialect), roles), quiet=True)


def _read_any_shape(table: Table, roles: Roles) -> Recording:
    """A long table is spread first. `features` and `ignore` may then name its series."""
    evidence, given = WholeColumns(table), roles.series_columns
    columns = _choose_times(table, roles, set()) or (table.find(*TIME_NAMES)[:1] if roles.time_column is None else [])
    rest = [x for x in table.columns if x not in columns and not any(x in table.lookup(key) for key in roles.ignore)]
    may_be_long = any(not table.is_numeric(x) or names_series(table.names.get(x, "")) for x in rest)
    has_features = roles.features and all(table.lookup(key, strict=True) for key in roles.features)
    if given or (may_be_long and columns and not has_features):
        rows = table.without_blanks(among=[*columns, *rest])
        labels = label_columns(evidence) if roles.label_column is None else table.lookup(roles.label_column)
        rest = [column for column in rest if column not in labels]
        times = _times_if_readable(rows, columns, roles)
        if (series := series_columns(rows, times, rest, given)) and times is not None:
            label = _choose_label(rows, roles, {*columns, *series})
            marks = None if label is None else rows.labels(label, roles.anomalous, "data.anomalous")
            values = value_columns(rows, [column for column in rest if column not in series], roles.value_columns)
            wide, notes = spread(rows, times, series, values, label, marks)
            ignore = tuple(key for key in roles.ignore if not table.lookup(key))
            roles = replace(roles, time_column=0, ignore=ignore, anomalous=None)
            roles = (
                replace(roles, label_column=NO_COLUMN if marks is None else wide.columns[-1])
                if label is not None or roles.label_column is not None
                else roles
            )
            return replace(_read(wide, roles, notes), places=None)
    if roles.value_columns:
        raise DataError(
            f"data.value_column is for a long table, and {table.path} shows no series. Set data.series_column."
        )
    return _read(table, roles, [])


def _times_if_readable(table: Table, columns: list[int], roles: Roles) -> np.ndarray | None:
    try:
        return read_named_times(table, columns, roles.exact_times) if columns else None
    except DataError:
        if roles.series_columns:
            raise
        return None


def _read(table: Table, roles: Roles, notes: list[str]) -> Recording:
    ignored = {column for key in roles.ignore for column in table.lookup(key)}
    is_matched = roles.features and (roles.is_matched or not roles.is_training)
    if not is_matched and (unknown := [key for key in roles.ignore if not table.lookup(key)]):
        raise DataError(
            f"{table.path} has no column {listed(unknown)} to ignore. It has: {table.describe(*table.columns)}."
        )
    listed_features = _listed_features(table, roles.features) if roles.features and table.names else None
    spoken_for = ignored | set(listed_features or ())
    times = _choose_times(table, roles, spoken_for)
    label = _choose_label(table, roles, spoken_for | set(times))
    rest = [column for column in table.columns if column not in {*ignored, *times, label}]
    features = [c for c in listed_features or _choose_features(table, rest, roles) if c not in ignored]
    if not features:
        raise DataError(
            f"{table.path} has no column of measurements, only: {table.describe(*table.columns)}. Check the file."
        )
    notes += _unused_notes(table, [x for x in rest if x not in features and not _is_index(table, x)], bool(times))

    table = table.without_blanks(among=[*times, *features]) if times else table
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
    notes += _time_notes(table, times, recording, roles)
    if label is None and roles.label_column is None and not roles.is_training:
        notes += _binary_feature_notes(table, features, recording.values)
    return _in_time_order(recording, table, notes)


def _unused_notes(table: Table, unused: list[int], has_times: bool) -> list[str]:
    labels = [column for column in label_like_columns(WholeColumns(table)) if column in unused]
    times = [] if has_times else [x for x in table.find(*TIME_NAMES) if x in unused and not table.is_numeric(x)]
    notes = {
        "{} looks like labels, so it is not used as a feature. data.features brings it back.": labels,
        "{} is not read as times, so the results have none. data.time_column chooses them.": times,
        "not used as features: {}. data.features chooses the columns.": [x for x in unused if x not in labels + times],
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


def _listed_features(table: Table, keys: tuple[Key, ...]) -> list[int]:
    found = {key: table.lookup(key, strict=isinstance(key, str)) for key in keys}
    if missing := [repr(key) for key, columns in found.items() if not columns]:
        evidence = WholeColumns(table)
        known = {*time_columns(evidence), *label_columns(evidence), *(c for columns in found.values() for c in columns)}
        extra = [column for column in table.columns if column not in known and not _is_index(table, column)]
        raise DataError(
            f"{table.path} lacks the feature columns {listed(missing)}"
            + (f", and has the extra columns {table.describe(*extra)}" if extra else "")
            + ". Rename or add them, or train without them with data.ignore. For a legacy code page, set data.encoding."
        )
    return [column for columns in found.values() for column in columns]


def _choose_times(table: Table, roles: Roles, spoken_for: set[int]) -> list[int]:
    if roles.time_column is None:
        return [column for column in time_columns(WholeColumns(table)) if column not in spoken_for]
    return [] if roles.time_column == NO_COLUMN else [table.column(roles.time_column)]


def _choose_label(table: Table, roles: Roles, spoken_for: set[int]) -> int | None:
    if roles.label_column is not None:
        is_absent = roles.label_column == NO_COLUMN or (roles.is_training and not table.lookup(roles.label_column))
        return None if is_absent else table.column(roles.label_column)
    found = [column for column in label_columns(WholeColumns(table)) if column not in spoken_for]
    # Training needs no labels, and columns that agree need no choice.
    if (
        len(found) > 1
        and not roles.is_training
        and not all(table.cells[x].equals(table.cells[found[0]]) for x in found)
    ):
        raise DataError(f"{table.path}: each of {table.describe(*found)} could hold the labels. Set data.label_column.")
    return found[0] if found else None


def _choose_features(table: Table, columns: list[int], roles: Roles) -> list[int]:
    if roles.features and all(isinstance(key, int) for key in roles.features):
        return [table.column(key) for key in roles.features]
    return measurement_columns(WholeColumns(table), columns)


def _is_index(table: Table, column: int) -> bool:
    is_nameless = bool(table.names) and is_unnamed(table.names.get(column, ""))
    return is_nameless and column in counter_columns(WholeColumns(table))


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
    """Turn a newest-first recording round, and add notes on times that step back or repeat."""
    times = recording.times
    if times is not None and runs_backwards(times):
        notes.append("the newest row comes first, so the rows are read from the bottom up.")
        recording = recording.rows(slice(None, None, -1))
    elif times is not None and (back := times[1:] < times[:-1]).any():
        first = table.cells.index[back.argmax() + 1]
        notes.append(f"time steps back {back.sum():,} times, first at row {first}. The file's order is kept.")
    if times is not None and (repeated := (times[1:] == times[:-1]).sum()) > len(times) // 4:
        notes.append(
            f"{repeated:,} rows repeat the time before them. If a column names their series, set data.series_column."
        )
    return replace(recording, notes=tuple(notes))
