"""Read a table with a column for each channel: decide what each column is, and say what was left out."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import DataError
from ...reading import Table
from ...reading.columns import NO_COLUMN, LeftOut, channel_label_columns, label_like_columns
from ...reading.evidence import WholeColumns
from ...reading.names import LABEL_NAMES, TIME_NAMES
from ...reading.roles import Assignment, MissingFeaturesError, Roles, assign_roles
from ...reading.times import SERIAL_DAYS, Times, fits_format, parse_named_times, utc_offsets
from ..alignment import extent
from ..features import Features, read_features
from ..labels.columns import Meaning, read_marks
from ..recording import ColumnRole, Reading, Recording
from .time_order import in_time_order


class Clock(NamedTuple):
    """The `columns` that seem to hold the time, and their `times` if they could be read. Options may overrule them."""

    columns: list[int]
    times: Times | None
    is_certain: bool = False

    @property
    def values(self) -> np.ndarray | None:
        return None if self.times is None else self.times.values


class Machines(NamedTuple):
    """Each row's machine, as `which` (N,) of the `names`."""

    which: np.ndarray
    names: np.ndarray


def read_wide(
    table: Table, roles: Roles, missing: tuple[str, ...] | None, clock: Clock, machines: Machines | None
) -> Recording:
    """The rows come in the order of their times, and machine by machine if there are `machines`."""
    assigned = assign_table(table, roles, clock.columns if clock.is_certain else None)
    columns, notes = assigned.times, [*table.notes, *_unused_notes(table, assigned)]
    if not assigned.features:
        raise DataError(
            f"{table.path} has no column of measurements, only: {table.describe(*table.columns)}. Check the file."
        )
    if table.time_format and not clock.is_certain and not roles.is_matched:
        _check_format(table, columns)
    if columns and not machines:
        table = table.without_blanks(among=[*columns, *assigned.features])
    labels = _labels_to_read(table, assigned, roles, notes)
    features = read_features(table, assigned, roles, missing)
    times = clock.times if columns == clock.columns else None
    if columns and (times is None or len(times.values) != len(table)):
        times = parse_named_times(table, columns, roles.exact_times)
    marks, guesses = read_marks(table, labels, Meaning(roles.anomalous, roles.normal)) if labels else (None, [])
    roles_found = describe_columns(table, assigned, roles)
    recording = Recording(
        features.names,
        features.values,
        times.values if times else None,
        None if marks is None else marks.max(1),
        (),
        *table.places,
        causes=None if marks is None else _causes(table, labels, marks, features, roles),
        offsets=utc_offsets(table, columns[-1], times.values) if times else None,
        entities=machines.names[machines.which] if machines else None,
        reading=Reading(
            table.layout, roles_found, (), times and times.day_first, times and times.doubt, features.found_states
        ),
    )
    notes += [*features.notes, *guesses, *_time_notes(table, columns, recording, roles)]
    if not labels and not roles.label_columns and not roles.is_training:
        notes += _binary_feature_notes(table, features)
    return in_time_order(replace(recording, notes=tuple(notes)), table.cells.index, machines and machines.which)


def assign_table(table: Table, roles: Roles, times: list[int] | None = None) -> Assignment:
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


def column_role(table: Table, column: int, role: str, why: str, option: str) -> ColumnRole:
    return ColumnRole(table.names.get(column, f"column {column}"), role, why, option)


def describe_columns(table: Table, assigned: Assignment, roles: Roles) -> tuple[ColumnRole, ...]:
    """Each column's role, why it has it, and the option that changes it."""
    evidence, found, features = WholeColumns(table), [], set(assigned.features)
    for column in table.columns:
        if column in assigned.times:
            guess = (
                "a part of the time"
                if len(assigned.times) > 1
                else "holds times"
                if evidence.holds_times(column)
                else "named like a time, or counts, and keeps its order"
            )
            own = ("time", "data.time_column" if roles.time_columns else guess, "data.time_column")
        elif column in assigned.labels:
            guess = "labels of one channel" if len(assigned.labels) > 1 else "named or filled like labels"
            own = ("label", "data.label_column" if roles.label_columns else guess, "data.label_column")
        elif column in features:
            is_text = not table.is_numeric(column) and evidence.holds_text(column)
            own = ("feature", "states" if is_text else "numbers", "data.ignore")
        else:
            reason = assigned.left_out[column]
            option = {LeftOut.IGNORED: "data.ignore", LeftOut.TEXT: "data.states"}.get(reason, "data.features")
            own = ("ignored", reason.value, option)
        found.append(column_role(table, column, *own))
    return tuple(found)


def _check_format(table: Table, columns: list[int]) -> None:
    if not columns or not (fits_format(table, columns) or table.cells[columns[0]].dtype.kind == "M"):
        first = table.rows(slice(1))
        shown = " ".join(first.spelt(column).iloc[0] for column in columns or table.columns[:3])
        raise DataError(f"{table.path}: data.time_format={table.time_format!r} does not fit {shown!r}. Correct it.")


def _labels_to_read(table: Table, assigned: Assignment, roles: Roles, notes: list[str]) -> list[int]:
    labels, is_guess = assigned.labels, not roles.label_columns
    if labels and not roles.reads_labels:
        if not roles.is_matched and is_guess:
            names = ", ".join(table.names.get(column, str(column)) for column in labels)
            notes.append(f"{names} is not used, since labels are no feature. data.features brings it back.")
        return []
    if labels and "" not in (roles.normal or ()) and all(table.blank(column).all() for column in labels):
        notes.append(f"the label column {table.describe(*labels)} is empty.")
        return []
    if labels and is_guess and labels[0] not in table.find(*LABEL_NAMES):
        notes.append(f"the labels are taken from {table.describe(*labels)}. If it holds none, set data.label_column.")
    if not labels and roles.normal is not None and is_guess and roles.reads_labels and not roles.is_training:
        notes.append("data.normal has no effect, since no column shows labels. data.label_column names it.")
    return labels


def _causes(table: Table, labels: list[int], marks: np.ndarray, features: Features, roles: Roles) -> np.ndarray | None:
    """(T, D) from the columns of labels that are named after channels. `marks` (T, len(labels)) are read already."""
    evidence = WholeColumns(table)
    is_one_guess = len(labels) == 1 and not roles.label_columns
    by_channel = channel_label_columns(evidence, label_like_columns(evidence) if is_one_guess else labels)
    if len(by_channel) < 2:
        return None
    if list(by_channel) != labels:
        try:
            marks = (
                read_marks(table, list(by_channel), Meaning(roles.anomalous, roles.normal))[0] & marks.max(1)[:, None]
            )
        except DataError:  # They are left out, with a warning.
            return None
    causes = np.zeros(features.values.shape, bool)
    for own, channel in zip(marks.T, by_channel.values(), strict=True):
        causes[:, np.equal(features.columns, channel)] |= own[:, None]
    return causes


def _unused_notes(table: Table, assigned: Assignment) -> list[str]:
    labels, codes = assigned.left_out_as(LeftOut.LIKE_LABELS), assigned.left_out_as(LeftOut.QUALITY)
    unused = assigned.left_out_as(LeftOut.NOT_LISTED, LeftOut.COUNTER, LeftOut.ELAPSED, LeftOut.TEXT)
    times = [] if assigned.times else [x for x in table.find(*TIME_NAMES) if x in unused and not table.is_numeric(x)]
    states = " data.states takes a column of states in words, and data.label_column one of labels."
    states *= bool(assigned.left_out_as(LeftOut.TEXT))
    notes = {
        "{} looks like labels, so it is not used as a feature. data.features brings it back.": labels,
        "{} looks like quality codes, so it is not used as a feature. data.features brings it back.": codes,
        "{} is not read as times, so the results have none. data.time_column and data.time_format say how.": times,
        "not used as features: {}. data.features chooses the columns." + states: [x for x in unused if x not in times],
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
    is_serial = len(columns) == 1 and table.is_numeric(columns[0]) and not fits_format(table, columns)
    return [f"{table.describe(*columns)} is read as a spreadsheet's dates, {extent(recording.times)}."] * bool(
        is_serial and table.floats(columns[0])[0] < SERIAL_DAYS[1]
    )


def _binary_feature_notes(table: Table, features: Features) -> list[str]:
    def is_binary(values: np.ndarray) -> bool:
        return all(set(np.unique(rows)) <= {-1, 0, 1} for rows in (values[:100], values)) and set(
            np.unique(values)
        ) in ({0, 1}, {-1, 1})

    plain = [
        (x, own) for x, own in zip(features.columns, features.values.T, strict=True) if features.columns.count(x) == 1
    ]
    if not (binary := [column for column, values in plain if is_binary(values)]):
        return []
    return [
        f"no column is named as labels, so {table.describe(*binary)} count as features. If one of them holds labels, "
        f"set data.label_column to it; else set it to {NO_COLUMN}."
    ]
