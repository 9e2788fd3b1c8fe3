"""The rules that tell a column's role, for files and streams alike: time, label, row counter or measurement.

Each rule joins a column's name to the `Evidence` of its cells. Columns are given and returned by position.
"""

import re
from collections.abc import Sequence
from enum import Enum, auto
from itertools import pairwise

from .cells import kind_of
from .evidence import Evidence
from .names import (
    COUNTER_NAMES,
    LABEL_AFFIXES,
    LABEL_ENDINGS,
    LABEL_NAMES,
    LABEL_STEMS,
    POSSIBLE_LABEL_NAMES,
    SERIES_WORDS,
    TIME_NAMES,
    TIME_WORDS,
    find,
    is_unnamed,
    plain,
    words_of,
)
from .time_cells import is_unix_time

# For the options `time_column` and `label_column`: there is none, whatever the columns look like.
NO_COLUMN = "none"

_INFLUX_NAMES = ("result", "table", "_start", "_stop")
_CLOCK = re.compile(r"\d\d?:\d\d")


class LeftOut(Enum):
    """Why a column is neither a feature, nor the time, nor the labels."""

    IGNORED = auto()
    NOT_LISTED = auto()
    LIKE_LABELS = auto()
    ABOUT_QUERY = auto()
    SAVED_INDEX = auto()
    COUNTER = auto()
    TEXT = auto()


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
    if found := dates or clocks:
        return found[:1]
    hinted = [column for column in among if set(words_of(evidence.names.get(column, ""))) & set(TIME_WORDS)]
    unix = [column for column in (*named, *hinted) if _holds_unix_times(evidence, column)]
    if found := unix or list(filter(evidence.may_be_ordered, named)):
        return found[:1]
    return (
        [0] if 0 in among and _holds_unix_times(evidence, 0) and (unix_first or 0 in counter_columns(evidence)) else []
    )


def names_series(name: str) -> bool:
    """Whether `name` is one that the column of a long table's series can have, such as `sensor_id`."""
    words = [word for word in words_of(name) if word not in ("id", "key")]
    return plain(name) == "id" or (bool(words) and all(word in SERIES_WORDS for word in words))


def names_id(name: str) -> bool:
    """Whether `name` is that of an identifier, such as `station_id`."""
    return words_of(name)[-1:] in (["id"], ["key"], ["itemid"])


def influx_columns(evidence: Evidence) -> list[int]:
    """Find the columns with which InfluxDB describes its answer to a query."""
    names = set(evidence.names.values())
    is_answer = {"result", "table"} <= names and bool({"_time", "_value"} & names)
    return [column for column, name in evidence.names.items() if is_answer and name in _INFLUX_NAMES]


def label_columns(evidence: Evidence) -> list[int]:
    """Find the columns with a name that only labels have, or else those that look like labels."""
    if found := find(evidence.names, LABEL_NAMES) or _likely_label_columns(evidence):
        return found
    two_valued = list(filter(evidence.may_be_two_valued, label_like_columns(evidence)))
    # A change point marks only the edges of an anomaly.
    return [column for column in two_valued if "changepoint" not in plain(evidence.names[column])] or two_valued


def label_like_columns(evidence: Evidence) -> list[int]:
    """Find the columns that look like labels by both name and content, and so are never features unasked."""
    certain, found = find(evidence.names, LABEL_NAMES), []
    for column, name in evidence.names.items():
        words = words_of(name)
        starts = [*words, *map("".join, pairwise(words))]
        core = "".join(word for word in words if word not in LABEL_AFFIXES)
        has_stem = any(word.startswith(LABEL_STEMS) for word in starts) or plain(name).endswith(LABEL_ENDINGS)
        is_possible = bool(find({0: name, 1: core}, POSSIBLE_LABEL_NAMES))
        if column in certain or (
            column in evidence.columns
            and (has_stem or is_possible)
            and evidence.may_be_flags(column, classes=has_stem or plain(name) != core)
            and not evidence.holds_text(column)
        ):
            found.append(column)
    return found


def _likely_label_columns(evidence: Evidence) -> list[int]:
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
    """Keep those of `among` that are not counters, text, like labels, or about a query."""
    others = bookkeeping_columns(evidence)
    return [column for column in among if column not in others and not evidence.holds_text(column)]


def bookkeeping_columns(evidence: Evidence) -> dict[int, LeftOut]:
    """Find the columns that may hold numbers and still measure nothing, each with the reason."""
    found = {
        x: LeftOut.SAVED_INDEX if _is_nameless(evidence, x) else LeftOut.COUNTER for x in counter_columns(evidence)
    }
    found |= dict.fromkeys(label_like_columns(evidence), LeftOut.LIKE_LABELS)
    return found | dict.fromkeys(influx_columns(evidence), LeftOut.ABOUT_QUERY)


def _holds_unix_times(evidence: Evidence, column: int) -> bool:
    return all(map(is_unix_time, evidence.first_cells(column)))


def _holds_label_words(evidence: Evidence, column: int) -> bool:
    """Whether all cells are words such as Normal and Attack. True and False are not: a switch has them too."""
    if evidence.holds_numbers(column):
        return False
    return all(kind_of(cell) == "normal" for cell in evidence.distinct_cells(column))


def _is_saved_index(evidence: Evidence, column: int) -> bool:
    """Whether the column is an index as pandas and R save it: first and nameless, or under a placeholder name."""
    is_placed = column == 0 or bool(evidence.names.get(column))
    return is_placed and _is_nameless(evidence, column) and evidence.holds_numbers(column)


def _is_nameless(evidence: Evidence, column: int) -> bool:
    """Whether the column lacks a name where others have one."""
    return bool(evidence.names) and is_unnamed(evidence.names.get(column, ""))
