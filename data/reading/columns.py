"""The rules that tell a column's role, for files and streams alike: time, label, row counter or measurement.

Each rule joins a column's name to the `Evidence` of its cells. Columns are given and returned by position.
"""

import re
from collections.abc import Callable, Sequence
from datetime import datetime
from enum import Enum
from itertools import pairwise

from .cells import FAULT_STEMS, NORMAL_WORDS, kind_of, label_of_word
from .evidence import Evidence
from .names import (
    CALENDAR_NAMES,
    COUNTER_NAMES,
    COUNTER_WORDS,
    ELAPSED_NAMES,
    ELAPSED_WORDS,
    KIND_WORDS,
    LABEL_AFFIXES,
    LABEL_ENDINGS,
    LABEL_NAMES,
    LABEL_STEMS,
    POSSIBLE_LABEL_NAMES,
    QUALITY_WORDS,
    TIME_NAMES,
    TIME_UNITS,
    TIME_WORDS,
    find,
    is_unnamed,
    parts_of,
    plain,
    unit_of,
    words_of,
)
from .time_cells import DOTTED_CLOCK, is_unix_time, read_time

# For the options `time_column` and `label_column`: there is none, whatever the columns look like.
NO_COLUMN = "none"

_INFLUX_NAMES = ("result", "table", "_start", "_stop")
# A time in several columns starts within so many.
_LEADING_COLUMNS = 8
_CLOCK = re.compile(r"\d\d?:\d\d")


class LeftOut(Enum):
    """Why a column is neither a feature, nor the time, nor the labels."""

    IGNORED = "listed in data.ignore"
    NOT_LISTED = "not among the features"
    LIKE_LABELS = "looks like labels"
    ABOUT_QUERY = "describes the query"
    SAVED_INDEX = "a saved index"
    COUNTER = "counts the rows"
    ELAPSED = "elapsed time"
    QUALITY = "quality codes"
    TEXT = "text"


def time_columns(evidence: Evidence, among: Sequence[int] | None = None, unix_first: bool = False) -> list[int]:
    """Find the time: no column, one, a date and a time of day, or the year, the month, the day and so on.

    With `unix_first`, the first column may be a Unix time that has no name to show it.
    """
    among = evidence.columns if among is None else among
    named = [column for column in find(evidence.names, TIME_NAMES) if column in among]
    if found := _formatted_columns(evidence, among):
        return found
    spelt = sorted(filter(evidence.holds_times, among), key=lambda column: column not in named)
    clocks = [column for column in spelt if any(map(_CLOCK.match, evidence.first_cells(column)))]
    dates = [column for column in spelt if column not in clocks]
    clocks += _clocks_without_colons(evidence, dates[0], among) if dates else []
    if dates and clocks and not evidence.may_have_clock(dates[0]):
        return [dates[0], clocks[0]]
    # A column named "time" that goes up and down is a duration, which is a measurement.
    if found := dates or clocks:
        return found[:1]
    hinted = [column for column in among if set(words_of(evidence.names.get(column, ""))) & set(TIME_WORDS)]
    unix = [
        column
        for column in (*named, *hinted)
        if _holds_unix_times(evidence, column) or _holds_compact_dates(evidence, column)
    ]
    if not unix and (found := _calendar_columns(evidence, among)):
        return found
    if found := unix or list(filter(evidence.may_be_ordered, named)):
        return found[:1]
    if 0 in among and _holds_unix_times(evidence, 0) and (unix_first or 0 in counter_columns(evidence)):
        return [0]
    return [column for column in elapsed_columns(evidence) if column in among][:1]


def _formatted_columns(evidence: Evidence, among: Sequence[int]) -> list[int]:
    """The one column, or else the neighbours, that have the user's format of times."""
    for count in range(1, len(CALENDAR_NAMES) + 1):
        for first in range(min(len(among) - count + 1, _LEADING_COLUMNS if count > 1 else len(among))):
            if evidence.fits_time_format(columns := list(among[first : first + count])):
                return columns
    return []


def _clocks_without_colons(evidence: Evidence, date: int, among: Sequence[int]) -> list[int]:
    """The column after that of a `date`, if it has times of day such as 18.30.00, or is named for the hour."""
    if (column := date + 1) not in among:
        return []
    cells = evidence.first_cells(column)
    if all(map(DOTTED_CLOCK.match, cells)) and column in find(evidence.names, TIME_NAMES):
        return [column]
    is_hour = column in find(evidence.names, ("hour", "hh", "stunde")) and len(cells) > 1
    return [column] if is_hour and all(cell.isdecimal() and int(cell) <= 24 for cell in cells) else []


def _calendar_columns(evidence: Evidence, among: Sequence[int]) -> list[int]:
    """The columns of the year, the month and the day, and those of the hour, minute and second as far as they go."""
    found: list[int] = []
    for names in CALENDAR_NAMES.values():
        named = [x for x in find(evidence.names, names) if x in among and x not in found]
        if not named or not all(cell.removesuffix(".0").isdecimal() for cell in evidence.first_cells(named[0])):
            break
        found.append(named[0])
    return found if len(found) >= 3 else []


def elapsed_columns(evidence: Evidence) -> list[int]:
    """Find the columns of the time since some start. A lone column is never one."""
    named = find(evidence.names, ELAPSED_NAMES)
    return [
        column
        for column, name in evidence.names.items()
        if column in evidence.columns
        and (column in named or unit_of(name) in TIME_UNITS or set(words_of(name)) & set(ELAPSED_WORDS))
        and len(evidence.columns) > 1
        and evidence.holds_numbers(column)
        and evidence.may_keep_rising(column)
    ]


def quality_columns(evidence: Evidence) -> list[int]:
    """Find the columns of codes that are named for the quality of a channel, or of the whole row."""
    named = [*named_after(evidence, lambda word: word in QUALITY_WORDS)]
    # Beside the name of a machine, a status is a reading.
    statuses = named_after(evidence, lambda word: word == "status")
    named += [
        x for x, channel in statuses.items() if channel in evidence.columns and not evidence.may_be_codes(channel)
    ]
    for column, name in evidence.names.items():
        words = set(words_of(name)) - {"data"}
        if words & {"quality", "qc", "qn", "qualifier"} and words <= set(QUALITY_WORDS) and len(evidence.columns) > 1:
            named.append(column)
    return [column for column in named if column in evidence.columns and evidence.may_be_codes(column)]


def channel_label_columns(evidence: Evidence, among: Sequence[int]) -> dict[int, int]:
    """For those of the label columns `among` that are named after a channel, as `flow_anomaly` is, its column."""
    others = (*LABEL_AFFIXES, *POSSIBLE_LABEL_NAMES)
    found = named_after(evidence, lambda word: word.startswith(LABEL_STEMS) or word in others)
    return {column: found[column] for column in among if column in found and found[column] not in among}


def named_after(evidence: Evidence, is_added: Callable[[str], bool]) -> dict[int, int]:
    """For each column whose name is another's with added words before or after it, that other column."""
    parts = {column: parts_of(name) for column, name in evidence.names.items()}
    whole, found = {"".join(own): column for column, own in parts.items() if own}, {}
    for column, own in parts.items():
        for count in range(1, min(len(own), 4)):
            for added, rest in ((own[-count:], own[:-count]), (own[:count], own[count:])):
                if "".join(rest) in whole and all(map(is_added, added)):
                    found[column] = whole["".join(rest)]
    return found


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
        or (set(words_of(evidence.names.get(column, ""))) & set(COUNTER_WORDS) and evidence.may_keep_rising(column))
    ]


def measurement_columns(evidence: Evidence, among: Sequence[int]) -> list[int]:
    """Keep those of `among` that are not counters, text, like labels, or about a query."""
    others = bookkeeping_columns(evidence)
    return [column for column in among if column not in others and not evidence.holds_text(column)]


def bookkeeping_columns(evidence: Evidence) -> dict[int, LeftOut]:
    """Find the columns that may hold numbers and still measure nothing, each with the reason."""
    found = dict.fromkeys(quality_columns(evidence), LeftOut.QUALITY)
    found |= dict.fromkeys(elapsed_columns(evidence), LeftOut.ELAPSED)
    found |= {
        x: LeftOut.SAVED_INDEX if _is_nameless(evidence, x) else LeftOut.COUNTER for x in counter_columns(evidence)
    }
    found |= dict.fromkeys(label_like_columns(evidence), LeftOut.LIKE_LABELS)
    return found | dict.fromkeys(influx_columns(evidence), LeftOut.ABOUT_QUERY)


def _holds_unix_times(evidence: Evidence, column: int) -> bool:
    return all(map(is_unix_time, evidence.first_cells(column)))


def _holds_compact_dates(evidence: Evidence, column: int) -> bool:
    return all(cell.isdecimal() and isinstance(read_time(cell), datetime) for cell in evidence.first_cells(column))


def kind_columns(evidence: Evidence) -> list[int]:
    """Find the columns that number or name kinds of anomaly, beside 0 or a word such as `normal`."""
    return [
        column
        for column, name in evidence.names.items()
        if set(words := words_of(name)) & set(KIND_WORDS)
        and set(words) <= {*KIND_WORDS, *LABEL_AFFIXES, "kind", "mode"}
        if column in evidence.columns and evidence.may_be_codes(column)
        if {plain(cell.removesuffix(".0")) for cell in evidence.distinct_cells(column)} & {"0", *NORMAL_WORDS}
    ]


def _holds_label_words(evidence: Evidence, column: int) -> bool:
    """Whether the cells are words such as Normal and Attack, or Normal and a few others, of which one names a fault.

    True and False are not: a switch has them too.
    """
    if evidence.holds_numbers(column):
        return False
    if not evidence.may_be_codes(column):
        return False
    cells = list(evidence.distinct_cells(column))
    kinds = [label_of_word(cell) if kind_of(cell) == "normal" else None for cell in cells]
    has_fault = any(word.startswith(FAULT_STEMS) for cell in cells for word in words_of(cell))
    return None not in kinds or (0 in kinds and has_fault)


def _is_saved_index(evidence: Evidence, column: int) -> bool:
    """Whether the column is an index as pandas and R save it: first and nameless, or under a placeholder name."""
    is_placed = column == 0 or bool(evidence.names.get(column))
    return is_placed and _is_nameless(evidence, column) and evidence.holds_numbers(column)


def _is_nameless(evidence: Evidence, column: int) -> bool:
    """Whether the column lacks a name where others have one."""
    return bool(evidence.names) and is_unnamed(evidence.names.get(column, ""))
