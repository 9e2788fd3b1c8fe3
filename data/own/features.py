"""Read a table's feature columns as named channels of numbers. A column of states gives a channel for each."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import DataError
from ..reading import Table
from ..reading.evidence import WholeColumns
from ..reading.missing import is_listed, is_status_word, missing_notes, read_values
from ..reading.names import folded, listed
from ..reading.roles import STATE_MARK, Assignment, Roles

MOST_STATES = 64


class Features(NamedTuple):
    """`values` (T, D) with NaN for gaps. Each channel has a name, unless the table has none, and one of `columns`.

    The channels `found_states` are those of words that nobody named, but that were found in the rows.
    """

    names: tuple[str, ...] | None
    values: np.ndarray
    columns: list[int]
    found_states: tuple[int, ...]
    notes: list[str]


def read_features(table: Table, assigned: Assignment, roles: Roles, missing: tuple[str, ...] | None) -> Features:
    """The values that are `missing` become gaps; None guesses them."""
    channels: list[tuple[int, str | None]] = []
    found, cells = list[int](), {}
    for place, column in enumerate(assigned.features):
        if place not in assigned.states and not _holds_states(table, column, roles):
            channels.append((column, None))
            continue
        if column not in cells:
            cells[column] = _state_cells(table, column, missing)
        words = [assigned.states[place]] if place in assigned.states else _states(table, column, cells[column])
        found += [] if place in assigned.states else range(len(channels), len(channels) + len(words))
        channels += [(column, word) for word in words]
    names, numeric = _names(table, channels), [column for column, word in channels if word is None]
    try:
        read = read_values(table, numeric, missing) if numeric else None
    except DataError as error:
        raise DataError(
            f"{error} data.missing lists values that mean missing, and data.ignore leaves a column out."
        ) from None
    notes = [*missing_notes(read.guessed, read.suspect), *read.notes] if read else []
    if read and not cells:
        return Features(names, read.values, numeric, (), notes)
    numbers, spelt = (
        iter(read.values.T if read else ()),
        {x: own.map(folded, na_action="ignore") for x, own in cells.items()},
    )
    values = [
        next(numbers) if word is None else np.where(spelt[column].isna(), np.nan, spelt[column] == folded(word))
        for column, word in channels
    ]
    for column, own in cells.items():
        known = {folded(word) for x, word in channels if x == column and word is not None}
        if new := [repr(word) for word in own.dropna().unique() if folded(word) not in known]:
            notes.append(f"{table.describe(column)} has the further states {listed(new, 10)}, which count as none.")
    return Features(names, np.column_stack(values), [column for column, _ in channels], tuple(found), notes)


def _holds_states(table: Table, column: int, roles: Roles) -> bool:
    """Words are states where the user asks for their column."""
    if roles.is_matched:
        return False
    if any(column in table.lookup(key) for key in roles.states):
        return True
    evidence = WholeColumns(table)
    is_text = bool(roles.features) and evidence.holds_text(column) and not evidence.holds_times(column)
    return is_text and not all(map(is_status_word, evidence.distinct_cells(column)))


def _state_cells(table: Table, column: int, missing: tuple[str, ...] | None) -> pd.Series:
    cells = table.spelt(column)
    gaps = [cell for cell in cells.unique() if not cell or is_listed(cell, missing or ())]
    return cells.mask(cells.isin(gaps)).astype(object).astype("category")


def _states(table: Table, column: int, cells: pd.Series) -> list[str]:
    words = list({folded(word): word for word in sorted(cells.dropna().unique(), reverse=True)}.values())[::-1]
    if not 0 < len(words) <= MOST_STATES or column not in table.names:
        raise DataError(
            f"{table.path}: a column of states needs a name and 1 to {MOST_STATES} values, and "
            f"{table.describe(column)} has {len(words):,}. Leave it out of data.features and data.states."
        )
    return words


def _names(table: Table, channels: list[tuple[int, str | None]]) -> tuple[str, ...] | None:
    if not table.names:
        return None
    if unnamed := [column for column, _ in channels if column not in table.names]:
        raise DataError(f"{table.path}: the columns at {listed(unnamed)}, counted from 0, have no name. Name them.")
    names = tuple(table.names[column] + ("" if word is None else STATE_MARK + word) for column, word in channels)
    if repeated := [repr(name) for name, count in Counter(names).items() if count > 1]:
        raise DataError(f"{table.path} has several columns named {listed(repeated)}. Give each a name of its own.")
    return names
