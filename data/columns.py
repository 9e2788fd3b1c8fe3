"""The rules that tell a column's role, for files and streams alike: time, label, row counter or measurement.

Each rule joins a column's name to the `Evidence` of its cells. Columns are given and returned by position.
"""

import re
from collections.abc import Sequence

from .evidence import Evidence
from .reading.cells import kind_of
from .reading.names import (
    COUNTER_NAMES,
    LABEL_ENDINGS,
    LABEL_NAMES,
    POSSIBLE_LABEL_NAMES,
    TIME_NAMES,
    find,
    is_unnamed,
    plain,
)
from .reading.times import is_unix_time

# For the options `time_column` and `label_column`: there is none, whatever the columns look like.
NO_COLUMN = "none"

_CLOCK = re.compile(r"\d\d?:\d\d")


def time_columns(evidence: Evidence, among: Sequence[int] | None = None, unix_first: bool = False) -> list[int]:
    """Find the time: no column, one, or a date and a time of day.

    With `unix_first`, the first column may be a Unix time that has no name to show it.
    """
    among = evidence.columns if among is None else among
    named = [column for column in find(evidence.names, TIME_NAMES) if column in among]
    spelt = sorted(filter(evidence.holds_times, among), key=lambda column: column not in named)
    clocks = [column for column in spelt if any(map(_CLOCK.match, evidence.first_cells(column)))]
    dates = [column for column in spelt if column not in clocks]
    if dates and clocks and not evidence.may_have_clock(dates[0]):
        return [dates[0], clocks[0]]
    # A column named "time" that goes up and down is a duration, which is a measurement.
    if found := dates or clocks or list(filter(evidence.may_be_ordered, named)):
        return found[:1]
    return [0] if unix_first and 0 in among and all(map(is_unix_time, evidence.first_cells(0))) else []


def label_columns(evidence: Evidence) -> list[int]:
    """Find the columns with a name that only labels have, or else those that look like labels."""
    return find(evidence.names, LABEL_NAMES) or likely_label_columns(evidence)


def likely_label_columns(evidence: Evidence) -> list[int]:
    """Find the columns of label words, and those of two values under a name that labels can have."""
    named = find(evidence.names, POSSIBLE_LABEL_NAMES)
    named += [column for column, name in evidence.names.items() if plain(name).endswith(LABEL_ENDINGS)]
    return [
        column
        for column in evidence.columns
        if _holds_label_words(evidence, column) or (column in named and evidence.may_be_two_valued(column))
    ]


def counter_columns(evidence: Evidence) -> list[int]:
    """Find the columns that only number the rows. A lone column is never one."""
    if len(evidence.columns) < 2:
        return []
    named = find(evidence.names, COUNTER_NAMES)
    return [
        column
        for column in evidence.columns
        if _is_saved_index(evidence, column)
        or (column in named and evidence.may_be_index(column))
        or evidence.counts_rows(column)
    ]


def measurement_columns(evidence: Evidence, among: Sequence[int]) -> list[int]:
    """Keep those of `among` that are not counters, text, or named as labels."""
    others = {*counter_columns(evidence), *find(evidence.names, LABEL_NAMES)}
    return [column for column in among if column not in others and not evidence.holds_text(column)]


def _holds_label_words(evidence: Evidence, column: int) -> bool:
    """Whether all cells are words such as Normal and Attack. True and False are not: a switch has them too."""
    if evidence.holds_numbers(column):
        return False
    return all(kind_of(cell) == "normal" for cell in evidence.distinct_cells(column))


def _is_saved_index(evidence: Evidence, column: int) -> bool:
    """Whether the column is an index as pandas and R save it: first and nameless, or under a placeholder name."""
    name = evidence.names.get(column, "")
    return bool(evidence.names and is_unnamed(name) and (name or column == 0) and evidence.holds_numbers(column))
