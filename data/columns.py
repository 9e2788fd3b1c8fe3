"""Find the columns of a table that are not measurements: times, labels and row counters."""

import numpy as np

from .reading import Table
from .reading.cells import kind_of
from .reading.names import COUNTER_NAMES, LABEL_NAMES, POSSIBLE_LABEL_NAMES, TIME_NAMES, is_unnamed, plain
from .reading.times import holds_times

# From this many rows on, equal steps are no coincidence, whatever the column is called.
_CERTAIN_ROWS = 20


def time_columns(table: Table) -> list[int]:
    """No column, one, or a date and a time of day."""
    named = table.find(*TIME_NAMES)
    spelt = [column for column in table.columns if holds_times(table, column)]
    spelt.sort(key=lambda column: column not in named)
    clocks = [column for column in spelt if table.rows(slice(20)).text(column).str.match(r"\d\d?:\d\d").any()]
    dates = [column for column in spelt if column not in clocks]
    if dates and clocks and not table.rows(slice(20)).text(dates[0]).str.contains(r"[1-9]\d?:\d\d|:0?[1-9]").any():
        return [dates[0], clocks[0]]
    # A column named "time" that goes up and down is a duration, which is a measurement.
    return (dates or clocks or [column for column in named if _is_ordered(table.floats(column))])[:1]


def label_columns(table: Table) -> list[int]:
    """Those with a name that only labels have; else those with their words, or two values and a possible name."""
    if named := table.find(*LABEL_NAMES):
        return named
    possible = table.find(*POSSIBLE_LABEL_NAMES)
    possible += [column for column, name in table.names.items() if plain(name).endswith(("label", "anomaly"))]
    return [
        column
        for column in table.columns
        if _holds_label_words(table, column) or (column in possible and table.cells[column].nunique() <= 2)
    ]


def counters(table: Table) -> list[int]:
    """Columns that only number the rows, such as a saved pandas index."""
    if len(table.columns) < 2:
        return []
    named, found = table.find(*COUNTER_NAMES), []
    for column in filter(table.is_numeric, table.columns):
        name = table.names.get(column, "")
        head = np.diff(table.rows(slice(_CERTAIN_ROWS)).floats(column))
        if table.names and is_unnamed(name) and (name or column == 0):
            found.append(column)
        elif len(head) > 1 and (head > 0).all():
            values = table.floats(column)
            steps = np.diff(values[np.isfinite(values)])
            is_even = np.allclose(steps, steps[0], rtol=1e-4, atol=0)
            is_index = (steps > 0).all() and ((steps == steps.round()).all() or is_even)
            counts = column == 0 and not name and (steps == 1).all()
            if counts or (column in named and is_index) or (is_even and len(table) >= _CERTAIN_ROWS):
                found.append(column)
    return found


def _holds_label_words(table: Table, column: int) -> bool:
    """Normal and Attack, say, but not True and False, which a switch has too."""
    return not table.is_numeric(column) and all(kind_of(word) == "normal" for word in table.text(column).unique())


def _is_ordered(values: np.ndarray) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    up, down = (steps > 0).sum(), (steps < 0).sum()
    return bool(np.isfinite(values).any() and 9 * min(up, down) <= max(up, down))
