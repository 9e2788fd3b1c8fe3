"""Find the column that says which machine of a fleet a row belongs to."""

from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...errors import DataError
from ...reading import Table
from ...reading.columns import NO_COLUMN, influx_columns, measurement_columns
from ...reading.evidence import WholeColumns
from ...reading.names import (
    CALENDAR_NAMES,
    COUNTER_NAMES,
    POSSIBLE_VALUE_NAMES,
    QUANTITY_WORDS,
    TIME_UNITS,
    TIME_WORDS,
    VALUE_NAMES,
    names_entity,
    names_id,
    names_series,
    tidy_name,
    words_of,
)
from ...reading.roles import Roles, feature_columns, stated_columns
from ...reading.time_steps import REPEATS
from .long_tables import joined_names, take_turns
from .series_columns import is_steady, numbered, series_columns, told_apart

# A number without a telling name is likely in so many first columns, and must leave next to no time twice.
_LEADING_COLUMNS, _CHANCE_REPEATS = 2, 0.001
# Machines have at least so many rows on average.
_LEAST_ROWS = 3
# So many rows rule out most columns, and spare them a pass over all.
_FIRST_ROWS = 10_000
# A column under such a word also tells apart rows with the same time, but as a finer part of that time.
_TIME_PARTS = {*TIME_UNITS, *TIME_WORDS, *COUNTER_NAMES, *chain(*CALENDAR_NAMES.values()), "period", "slot", "interval"}
_TIME_PARTS -= {"line"}  # Also one of production.


class Fleet(NamedTuple):
    """The `columns` that name each row's machine, and `why` they are taken to. `twins` say the same in other words."""

    columns: list[int]
    why: str
    twins: list[int]


NO_FLEET = Fleet([], "", [])


def with_names_filled_down(table: Table, roles: Roles) -> Table:
    """A spreadsheet with merged cells names each machine only in its first row."""
    stated = {column for key in roles.entity_columns for column in table.lookup(key)}
    for column in stated or [x for x, name in table.names.items() if names_entity(name) and not roles.entity_columns]:
        if not (blank := table.head.blank(column))[1:].any() or blank[0]:
            continue
        named = table.cells[column].mask(table.blank(column))
        if 1 < named.nunique() == named.count() <= len(table) / _LEAST_ROWS and (
            stated or not table.is_numeric(column)
        ):
            (cells := table.cells.copy(deep=False))[column] = named.ffill()
            note = f"{table.describe(column)} names each machine once, which is taken to hold for the rows below."
            table = replace(table, cells=cells, block=None).noting(note)
    return table


def find_fleet(table: Table, times: np.ndarray | None, among: list[int], labels: list[int], roles: Roles) -> Fleet:
    """The fleet that `roles` state, or else the one that the columns `among` show. A long table's series are none."""
    evidence = WholeColumns(table)
    if (keys := roles.entity_columns) and keys != (NO_COLUMN,):
        if roles.is_matched and not all(map(table.lookup, keys)):
            return NO_FLEET
        columns = stated_columns(evidence, keys)
        return Fleet(columns, "data.entity_column", _twins(table, columns, among))
    if keys or roles.series_columns or influx_columns(evidence):
        return NO_FLEET
    stated = [feature_columns(evidence, key)[0] for key in (*(roles.features or ()), *roles.states)]
    among = [column for column in among if [column] not in stated]
    has_features = bool(roles.features) and all(stated)
    clock = _clock(table, among) if times is None else times
    candidates = _candidates(table, clock, among)
    if not candidates or (roles.features and not has_features and _is_in_names(table, candidates, roles)):
        return NO_FLEET
    found = _separating(table, clock, candidates, among)
    if not has_features and times is not None:
        found = _unless_series(table, times, among, labels, found)
    return found._replace(twins=_twins(table, found.columns, among)) if found.columns else NO_FLEET


def entity_names(table: Table, columns: list[int]) -> tuple[np.ndarray, np.ndarray]:
    """Each row's machine (N,) as a number, in the order in which they first come, and their names (machines,)."""
    which = numbered(table, columns, exact=True)
    firsts = table.rows(np.searchsorted(np.maximum.accumulate(which), np.arange(which.max() + 1)))
    names = joined_names(firsts, columns).map(tidy_name)
    firsts.refuse(columns[0], (names == "").to_numpy(bool), "names no machine. Fill it in or remove the row")
    same, distinct = pd.factorize(names)
    return same[which], np.asarray(distinct, object)


def one_after_another(times: np.ndarray, which: np.ndarray) -> np.ndarray:
    """(N,) plain numbers with the steps of `times` (N,), but with the machines `which` (N,) in periods of their own."""
    elapsed = (times - times.min()).astype(np.int64 if times.dtype.kind == "M" else np.float64)
    return elapsed + which * (2 * elapsed.max() + 1)


def _clock(table: Table, among: list[int]) -> np.ndarray | None:
    """In place of times, a count of steps."""
    counters = [x for x in table.find(*COUNTER_NAMES) if x in among and not names_id(table.names[x])]
    return next((table.floats(x) for x in counters if table.is_numeric(x)), None)


def _candidates(table: Table, clock: np.ndarray | None, among: list[int]) -> list[int]:
    """The columns with a value in every row and few enough of them, the most telling names first."""
    found = []
    is_one_run = clock is not None and bool((clock[1:] > clock[:-1]).all() or (clock[1:] < clock[:-1]).all())
    # Where most times are new and in order, nothing calls for a look at every column.
    is_in_doubt = clock is not None and not is_one_run and _is_mixed(clock)
    for column in (x for x in among if not set(words_of(table.names.get(x, ""))) & _TIME_PARTS or _merit(table, x)):
        is_likely = not table.is_numeric(column) or column in among[:_LEADING_COLUMNS] or is_in_doubt
        if not _merit(table, column) and (is_one_run or not is_likely):
            continue
        is_measured = table.is_numeric(column) and ((top := table.rows(slice(100)).floats(column)) != top.round()).any()
        if is_measured and not names_id(table.names.get(column, "")):
            continue
        cells = table.cells[column]
        if 2 <= cells.nunique() <= len(table) / _LEAST_ROWS and cells.isna().mean() < REPEATS:
            found.append(column)
    return sorted(found, key=lambda column: (-_merit(table, column), table.is_numeric(column)))


def _is_mixed(clock: np.ndarray) -> bool:
    """Whether many rows have a time that earlier rows had already passed."""
    return bool(
        (clock[1:] <= np.maximum.accumulate(clock)[:-1]).mean() > REPEATS and (clock[1:] < clock[:-1]).mean() < 0.9
    )


def _merit(table: Table, column: int) -> int:
    name = table.names.get(column, "")
    return 2 if names_entity(name) else int(names_id(name) or names_series(name))


def _separating(table: Table, clock: np.ndarray | None, candidates: list[int], among: list[int]) -> Fleet:
    """The one of `candidates`, or else the several, within each value of which the rows are one series."""
    shown = {x: why for x in candidates if (why := _why_separate(table, clock, x, among))}
    if not shown:
        named = [x for x in candidates if _merit(table, x) or not table.is_numeric(x)]
        is_repeated = clock is not None and len(named) > 1 and _repeats(clock) > REPEATS
        columns = told_apart(table, clock, named) if clock is not None and is_repeated else []
        return Fleet(sorted(columns), "together they tell apart the rows with the same time", [])
    best, *others = shown
    twins = _twins(table, [best], others, any_name=True)
    for rival in (x for x in others if x not in twins and _merit(table, x) == _merit(table, best)):
        if not _twins(table, [rival], [best], any_name=True):
            raise DataError(
                f"{table.path}: each of {table.describe(best, rival)} could name the machines of a fleet. Set "
                f"data.entity_column to one of them, to a list of both, or to {NO_COLUMN}."
            )
        best = rival  # It divides the machines of the other further.
    return Fleet([best], shown[best], [])


def _why_separate(table: Table, clock: np.ndarray | None, column: int, among: list[int]) -> str | None:
    which, name = numbered(table, [column], exact=True), table.names.get(column, "")
    borders = np.flatnonzero(np.diff(which)) + 1
    is_stacked, is_telling = len(borders) == which.max(), _merit(table, column) > 0 or not table.is_numeric(column)
    if clock is not None and _repeats(clock) > REPEATS:
        allowed = REPEATS / 2 if is_telling else _CHANCE_REPEATS
        is_side_by_side = is_telling or is_stacked or which.max() < 1.5 * pd.Series(clock).value_counts().iloc[0]
        is_apart = is_side_by_side and _repeats(clock, which) <= allowed
        return "it tells apart the rows with the same time" if is_apart else None
    counts = [clock] if clock is not None else [table.floats(x) for x in among[:4] if table.is_numeric(x)]
    is_evident = is_telling or column in among[:_LEADING_COLUMNS] or (clock is not None and take_turns(clock, which))
    if is_stacked and is_evident and any(_starts_again(count, borders, which, clock is not None) for count in counts):
        return "time starts again with each of its values"
    is_named = names_entity(name) or (names_id(name) and names_series(name))
    is_id = is_named and (names_id(name) or _look_like_ids(table, column))
    if clock is not None and take_turns(clock, which):
        is_even = _merit(table, column) > 0 and is_steady(clock, which)
        return "its values run side by side, each at times of its own" if is_id or is_even else None
    is_even_turns = len(borders) > len(which) / 2 and clock is None
    return "it is named and filled like an id" if is_id and (is_stacked or is_even_turns) else None


def _starts_again(count: np.ndarray, borders: np.ndarray, which: np.ndarray, is_time: bool) -> bool:
    """Whether `count` (N,) runs one way, and mostly turns back at the `borders`. Any but a time must rise evenly."""
    steps = np.diff(count).astype(np.float64)
    within = np.delete(steps, borders - 1)
    way = np.sign(np.median(within))
    if is_time:
        overlap = take_turns(count, which) or (steps[borders - 1] * way < 0).mean() >= 0.5
        return bool(overlap and (within * way > 0).mean() > 1 - REPEATS)
    return bool(way > 0 and np.allclose(within, within[0]) and (steps[borders - 1] < 0).all())


def _look_like_ids(table: Table, column: int) -> bool:
    """Whether the cells are names such as M1 and M2, or press-a and press-b, and not states such as idle."""
    if table.is_numeric(column):
        return False
    names = list(map(str, table.cells[column].dropna().unique()))
    return all(any(map(str.isdigit, name)) for name in names) or len({name[:3] for name in names}) == 1


def _repeats(clock: np.ndarray, which: np.ndarray | None = None) -> float:
    """The share of the rows that have the time of an earlier one, of the same machine if `which` (N,) is given."""
    if which is not None and (np.diff(which) >= 0).all() and ((clock[1:] > clock[:-1]) | (np.diff(which) > 0)).all():
        return 0.0
    moments, distinct = pd.factorize(clock, use_na_sentinel=False)
    return 1 - len(distinct if which is None else pd.unique(which * len(distinct) + moments)) / len(clock)


def _unless_series(table: Table, times: np.ndarray, among: list[int], labels: list[int], found: Fleet) -> Fleet:
    """Keep those of the columns `found` that name machines, and not the channels of one machine."""
    rest = [x for x in among if x not in (*found.columns, *_twins(table, found.columns, among))]
    has_value, measured = bool(table.find(*VALUE_NAMES)), measurement_columns(WholeColumns(table), rest)
    names = {column: table.names.get(column, "") for column in among}
    if has_value or len(measured) <= 1:
        keys = series_columns(table, times, among, ()) or found.columns
        machines = [x for x in keys if names_entity(names[x])]
        if len(machines) < len(keys) and machines:
            return Fleet(machines, "it is named like a machine, beside the column of the series", [])
        if len(keys) == 1 and not found.columns and _are_long_apart(table, times, keys):
            return Fleet(keys, "each of its values has a period of its own", [])
        if keys != found.columns and not set(keys) <= set(_twins(table, found.columns, keys, any_name=True)):
            return NO_FLEET
        is_sensor = any({"sensor", "channel", *QUANTITY_WORDS} & set(words_of(names[x])) for x in keys)
        # Beside a bare `value` or `state`, only the names in the column say what is measured.
        is_bare = (
            has_value or bool(table.find(*POSSIBLE_VALUE_NAMES, "state", "data", "measurement")) or not table.names
        )
        is_fleet = (machines and not is_bare) or (not is_sensor and _labels_differ(table, times, labels))
        return found if is_fleet or _are_long_apart(table, times, found.columns) else NO_FLEET
    machines = [x for x in found.columns if not {"channel", *QUANTITY_WORDS} & set(words_of(names[x]))]
    if len(machines) == 1 and _may_be_one_body(table, machines[0]) and not _labels_differ(table, times, labels):
        return NO_FLEET if series_columns(table, times, among, ()) else found
    return found._replace(columns=machines)


def _are_long_apart(table: Table, times: np.ndarray, keys: list[int]) -> bool:
    """Whether the series that `keys` name never run at the same time, and so cannot be channels."""
    which = numbered(table, keys, exact=True)
    return bool(keys) and np.count_nonzero(np.diff(which[times.argsort(kind="stable")])) == which.max()


def _may_be_one_body(table: Table, column: int) -> bool:
    """Whether the column may list the sensors of one thing, as `device` does with ankle and wrist."""
    words = set(words_of(table.names.get(column, "")))
    which = numbered(table, [column], exact=True)
    is_stacked = np.count_nonzero(np.diff(which)) == which.max()
    is_plain = not table.is_numeric(column) and not is_stacked and not _look_like_ids(table, column)
    return is_plain and bool(words) and words <= {"sensor", "device", "name", "series", "position", "axis", "phase"}


def _labels_differ(table: Table, times: np.ndarray, labels: list[int]) -> bool:
    """Whether rows with the same time have other labels, which the channels of one machine would share."""
    return bool(labels) and _repeats(times, numbered(table, labels, exact=True)) < _repeats(times)


def _twins(table: Table, columns: list[int], among: list[int], any_name: bool = False) -> list[int]:
    """Those of `among` that are words or ids, and never change within a machine."""
    others = [x for x in among if x not in columns and (any_name or _merit(table, x) or not table.is_numeric(x))]
    for rows in (table.rows(slice(_FIRST_ROWS)), table):
        if not columns or not others:
            return []
        machines = numbered(rows, columns, exact=True).max()
        others = [x for x in others if numbered(rows, [*columns, x], exact=True).max() == machines]
    return others


def _is_in_names(table: Table, candidates: list[int], roles: Roles) -> bool:
    """Whether a model takes the machines as its channels, with features such as `pump-1.flow`."""
    features = [f".{key}." for key in roles.features or ()]
    firsts = {
        x: f".{table.rows(slice(1)).spelt(x).iloc[0]}." for x in candidates if names_entity(table.names.get(x, ""))
    }
    return not firsts or any(name in feature for name in firsts.values() for feature in features)
