"""Decide from the header and one row which columns are channels, and which holds the time."""

import math
import re
from dataclasses import dataclass

from ...data import DataError
from ...data.own_file import NO_COLUMN
from ...data.reading.cells import to_number
from ...data.reading.names import (
    COUNTER_NAMES,
    LABEL_NAMES,
    POSSIBLE_LABEL_NAMES,
    TIME_NAMES,
    is_unnamed,
    listed,
    matching,
    plain,
)
from ...data.reading.table import Key
from .cells import is_number, is_spoilt_number, is_time
from .options import InputOptions, RowError

TIMES, _LABELS, _POSSIBLE_LABELS, _COUNTERS = (
    {plain(name) for name in names} for names in (TIME_NAMES, LABEL_NAMES, POSSIBLE_LABEL_NAMES, COUNTER_NAMES)
)
_REMARKS = {"comment", "comments", "note", "notes", "remark", "remarks", "description", "message"}
_IN_PLACE_OF_NUMBER = re.compile(r"#\S+[!?]|[-+]?inf(inity)?|-+|\?", re.IGNORECASE)
# Seconds since 1970 from 2001 to 2039, or their thousandths, millionths or billionths.
_UNIX_TIME = re.compile(r"(1\d|2[01])\d{8}(\d{3}){0,3}(\.\d+)?")


@dataclass(frozen=True)
class Wanted:
    """A detector takes points of `width` values and uses those at `kept`, which have `names` if it knows any."""

    width: int
    kept: list[int]
    names: list[str] | None


@dataclass(frozen=True)
class Columns:
    """A row has `least` to `most` cells. Those at `features` are the channels, in the detector's order.

    `words` held text in the first row. All fields are plain, so that a state file can hold them.
    """

    names: list[str] | None
    features: list[int]
    time: list[int]
    words: list[int]
    least: int
    most: int

    def title(self, position: int) -> str:
        return repr(self.names[position]) if self.names and self.names[position] else f"column {position}"


def choose_columns(names: list[str] | None, cells: list[str], options: InputOptions, wanted: Wanted | None) -> Columns:
    """`cells` are the first row, which is at least as long as `names`."""
    keys = [plain(name) for name in names] if names else [""] * len(cells)
    ignored = {_position("ignore", key, names, cells) for key in options.ignore or ()}
    features = [_position("features", key, names, cells) for key in options.features or ()]
    if not features and names and wanted and wanted.names:
        features = _by_name(names, wanted.names)
    rest = [position for position in range(len(cells)) if position not in {*ignored, *features}]
    if options.time_column is not None:
        is_absent = options.time_column == NO_COLUMN
        time = [] if is_absent else [_position("time_column", options.time_column, names, cells)]
    else:
        may_be_unix = not names and len(cells) > (wanted.width if wanted else 1)
        time = _time(rest, keys, cells, may_be_unix)
    words = []
    if features:
        features = [position for position in features if position not in ignored]
    else:
        rest = [position for position in rest if position not in time]
        words = [position for position in rest if _is_text(cells[position])]
        features = _measurements([position for position in rest if position not in words], names, keys, cells)
    if wanted and not (len(features) == len(wanted.kept) and (options.features or (names and wanted.names))):
        features = _by_position(features, cells, wanted)
    if not features:
        raise RowError("no cell holds a measurement. If one should, name its column with input.features")
    filled = [position for position, cell in enumerate(cells) if is_number(cell) or is_time(cell)]
    return Columns(names, features, time, words, max(*features, *filled, 0) + 1, len(cells))


def _position(option: str, key: Key, names: list[str] | None, cells: list[str]) -> int:
    found = matching(dict(enumerate(names or ())), str(key))
    if len(found) == 1:
        return found[0]
    if isinstance(key, int) and 0 <= key < len(cells):
        return key
    choices = listed(names or [f"the positions 0 to {len(cells) - 1}"])
    raise DataError(f"input.{option}: the input has no single column {key!r}. Choose from: {choices}.")


def _by_name(names: list[str], wanted: list[str]) -> list[int]:
    found = {name: matching(dict(enumerate(names)), name) for name in wanted}
    if missing := [repr(name) for name, positions in found.items() if len(positions) != 1]:
        raise DataError(
            f"the detector needs one column each of {listed(missing)}, and the input has {listed(names)}. Rename "
            "them, or list the columns in the detector's order with input.features."
        )
    return [found[name][0] for name in wanted]


def _by_position(features: list[int], cells: list[str], wanted: Wanted) -> list[int]:
    while len(features) > wanted.width and not cells[features[-1]]:
        features = features[:-1]
    if len(features) != wanted.width:
        raise RowError(
            f"it has {len(features)} values, and the detector takes {wanted.width}. If all rows do, choose the columns "
            "with input.features or input.ignore"
        )
    return [features[position] for position in wanted.kept]


def _time(rest: list[int], keys: list[str], cells: list[str], may_be_unix: bool) -> list[int]:
    """No column, one, or a date and a time of day."""
    spelt = sorted((position for position in rest if is_time(cells[position])), key=lambda at: keys[at] not in TIMES)
    clocks = [position for position in spelt if re.match(r"\d\d?:\d\d", cells[position])]
    dates = [position for position in spelt if position not in clocks]
    if dates and clocks and ":" not in cells[dates[0]]:
        return [dates[0], clocks[0]]
    unix = [0] if may_be_unix and 0 in rest and _UNIX_TIME.fullmatch(cells[0]) else []
    return (dates or clocks or [position for position in rest if keys[position] in TIMES] or unix)[:1]


def _is_text(cell: str) -> bool:
    is_value = is_number(cell) or is_spoilt_number(cell) or _IN_PLACE_OF_NUMBER.fullmatch(cell)
    return math.isinf(to_number(cell, ".")) and not is_value


def _measurements(rest: list[int], names: list[str] | None, keys: list[str], cells: list[str]) -> list[int]:
    if not names:
        return rest
    named = [at for at in rest if not is_unnamed(names[at]) and keys[at] not in _LABELS]
    named = [at for at in named if cells[at] or keys[at] not in _REMARKS]

    def is_doubtful(at: int) -> bool:
        may_label = keys[at] in _POSSIBLE_LABELS or keys[at].endswith(("label", "anomaly"))
        is_flag = not is_number(cells[at]) or cells[at] in ("0", "1", "-1")
        return (may_label and is_flag) or (keys[at] in _COUNTERS and cells[at].isdecimal())

    return [at for at in named if not is_doubtful(at)] or [at for at in named if keys[at] not in _COUNTERS] or named
