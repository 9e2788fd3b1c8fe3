"""Find the columns that name the series of a long table, and those that hold its values."""

from collections.abc import Sequence
from itertools import islice, permutations

import numpy as np
import pandas as pd

from ...errors import DataError
from ...reading import Table
from ...reading.columns import NO_COLUMN, influx_columns, measurement_columns
from ...reading.evidence import WholeColumns
from ...reading.names import POSSIBLE_VALUE_NAMES, VALUE_NAMES, Key, folded, names_id, names_series, words_of
from ...reading.time_steps import REPEATS
from .long_tables import joined_names, own_steps, polling_rounds, take_turns

# A series is read at a steady rate if this share of its steps are within a quarter of its median one.
_STEADY_SHARE = 0.8
# Every order of up to five columns.
_MOST_ORDERS = 120


def series_columns(table: Table, times: np.ndarray | None, among: list[int], given: Sequence[Key]) -> list[int]:
    """The columns that together name a row's series: those `given`, else any of `among` that show it, else none."""
    if given and list(given) != [NO_COLUMN]:
        if times is None:
            raise DataError(f"{table.path} needs a time to be spread by data.series_column. Set data.time_column.")
        return [table.column(key) for key in given]
    if given or times is None:
        return []
    evidence, tags = WholeColumns(table), influx_tags(table, among)
    among = [column for column in among if column in tags or column not in influx_columns(evidence)]
    named = [column for column in among if names_series(table.names.get(column, ""))]
    words = [column for column in among if evidence.holds_text(column)]
    keys = interleaved_keys(table, times, among)
    measured = [column for column in measurement_columns(evidence, among) if column not in (*keys, *tags)]
    has_one_value = len(measured) == 1 or bool(table.find(*VALUE_NAMES))
    certain = list(dict.fromkeys([*(x for x in named if x in words or x in keys), *tags]))
    if pd.Index(times).duplicated().mean() > REPEATS:
        chosen = told_apart(table, times, [*named, *words, *tags, *(keys if has_one_value else [])])
    elif len(measured) == 1:
        chosen = [column for column in (*certain, *keys) if table.cells[column].nunique() > 1][:1]
    else:
        # With times of its own and several values, a row may as well be one machine of many.
        chosen = [x for x in keys if has_one_value or (x in named and _come_in_rounds(table, times, x))][:1]
    # Times alone cannot show a second name, such as the metric beside the host, if each has its own.
    for column in certain if chosen else []:
        if column not in chosen and numbered(table, [*chosen, column]).max() > numbered(table, chosen).max():
            chosen.append(column)
    return sorted(chosen)


def interleaved_keys(table: Table, times: np.ndarray, among: list[int]) -> list[int]:
    """The columns that are named as a series or an id, and whose few words or whole numbers take turns over time."""
    evidence, found = WholeColumns(table), []
    for column in among:
        name = table.names.get(column, "")
        is_text = names_series(name) and evidence.holds_text(column)
        if not is_text and not ((names_series(name) or names_id(name)) and _holds_whole_numbers(table, column)):
            continue
        which = numbered(table, [column])
        # A number under a name such as `signal` or `status_id` may be a reading, which keeps to no rate.
        is_plain = is_text or (names_series(name) and names_id(name))
        if 2 * (which.max() + 1) <= len(table) and take_turns(times, which) and (is_plain or is_steady(times, which)):
            found.append(column)
    return found


def influx_tags(table: Table, among: list[int]) -> list[int]:
    """The columns that describe a series of an InfluxDB query, whose `table` numbers them. A tag may be a number."""
    if not influx_columns(WholeColumns(table)) or not (values := table.find("_value")):
        return []
    series = table.cells.groupby(numbered(table, table.find("result", "table")))
    others = (*values, *table.find("table", "_start", "_stop"))
    return [x for x in among if x not in others and (series[x].nunique(dropna=False) == 1).all()]


def value_columns(
    table: Table, series: list[int], among: list[int], given: Sequence[Key], features: Sequence[Key]
) -> dict[int, str]:
    """The columns of values, each with what it adds to the name of a series. `features` are any that are asked for."""
    if given:
        return _endings(table, [table.column(key) for key in given])
    evidence, tags = WholeColumns(table), influx_tags(table, among)
    measured = [x for x in measurement_columns(evidence, among) if not names_series(table.names.get(x, ""))]
    if named := [column for column in table.find(*VALUE_NAMES) if column in among][:1]:
        # Whole numbers beside the value are mostly codes, as of its quality, and constants describe the series.
        others = [column for column in measured if column not in (*named, *tags)]
        further = [x for x in others if _is_asked_for(table, x, features) or _is_further_value(table, series, x)]
        return _endings(table, [*named, *further]) | {named[0]: ""}
    # A model may have been trained on one column of several, under the series' names alone.
    has_bare_names = features and not any(_is_asked_for(table, column, features) for column in measured)
    if (possible := [x for x in table.find(*POSSIBLE_VALUE_NAMES) if x in among]) and (has_bare_names or not measured):
        return {possible[0]: ""}
    if not measured:
        raise DataError(f"{table.path} has a row for each time and series, but no values. Set data.value_column.")
    return _endings(table, measured)


def varying_within(table: Table, series: list[int], among: list[int]) -> list[int]:
    """Those of `among` that say more than which of the `series` a row belongs to."""
    which = numbered(table, series) if among else None
    return [column for column in among if (table.cells[column].groupby(which).nunique() > 1).any()]


def in_order_of(features: Sequence[Key], table: Table, series: list[int]) -> list[int]:
    """The `series` columns in the order that spells most of `features`, which another file may have named."""
    if not features or len(series) == 1:
        return series
    firsts = table.rows(~table.cells.duplicated(series).to_numpy())
    spelt = {folded(name) for key in features for name in (str(key), str(key).rpartition(".")[0])}
    orders = map(list, islice(permutations(series), _MOST_ORDERS))
    return max(orders, key=lambda order: sum(folded(name) in spelt for name in joined_names(firsts, order)))


def _endings(table: Table, columns: list[int]) -> dict[int, str]:
    return {column: "" if len(columns) == 1 else f".{table.names.get(column, column)}" for column in columns}


def _is_asked_for(table: Table, column: int, features: Sequence[Key]) -> bool:
    ending = folded(f".{table.names.get(column, column)}")
    return any(folded(str(key)).endswith(ending) for key in features)


def _is_further_value(table: Table, series: list[int], column: int) -> bool:
    if set(words_of(table.names.get(column, ""))) & set(VALUE_NAMES):
        return table.is_numeric(column)
    values = table.floats(column)
    is_whole = (values[np.isfinite(values)] % 1 == 0).all()
    return not is_whole and not np.isinf(values).any() and bool(varying_within(table, series, [column]))


def told_apart(table: Table, times: np.ndarray, candidates: list[int]) -> list[int]:
    """Those of `candidates` that together tell apart the rows with the same time, if any do."""
    keys, chosen = pd.DataFrame({"time": times}), []
    repeated = keys.duplicated().mean()
    for column in dict.fromkeys(candidates):
        cells = table.cells[column].to_numpy()
        left = keys.assign(**{str(column): cells}).duplicated().mean()
        if left < repeated - REPEATS / 2 and 2 * len(pd.unique(cells)) <= len(table):
            keys[str(column)], repeated = cells, left
            chosen.append(column)
    return chosen if repeated <= REPEATS else []


def numbered(table: Table, columns: list[int], exact: bool = False) -> np.ndarray:
    """(T,) a number from 0 for each combination of cells in `columns`. Case and spaces count only if it is `exact`."""
    which = np.zeros(len(table), np.int64)
    for column in columns:
        codes, spellings = pd.factorize(table.cells[column], use_na_sentinel=False)
        if not exact:
            codes = pd.factorize(np.array([folded(str(each)) for each in spellings], object))[0][codes]
        which = pd.factorize(which * len(spellings) + codes)[0] if which.any() else codes
    return which


def _holds_whole_numbers(table: Table, column: int) -> bool:
    tried = (rows.floats(column) for rows in (table.head, table))
    return table.is_numeric(column) and all(np.isfinite(x).all() and (x == x.round()).all() for x in tried)


def is_steady(times: np.ndarray, which: np.ndarray) -> bool:
    steps = own_steps(times, which)
    usual = steps.groupby(level=0).transform("median")
    return bool(((steps - usual).abs() <= usual / 4).mean() >= _STEADY_SHARE)


def _come_in_rounds(table: Table, times: np.ndarray, column: int) -> bool:
    return len(np.unique(polling_rounds(times, numbered(table, [column])))) < len(np.unique(times))
