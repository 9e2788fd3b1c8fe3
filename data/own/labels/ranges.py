"""Labels given as a start and an end or a duration for each anomaly, or as its time alone."""

import logging
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from ...errors import DataError
from ...reading import Table
from ...reading.cells import NORMAL_WORDS, label_of_word
from ...reading.columns import label_columns, time_columns
from ...reading.evidence import WholeColumns
from ...reading.names import LABEL_NAMES, Key, listed, names_entity, plain, words_of
from ...reading.time_cells import is_time, is_unix_time
from ...reading.times import from_serial_dates, holds_times, is_whole_day, read_times, utc_offsets
from ..alignment import extent, have_like_times, times_for
from ..recording import Recording
from ..shapes.long_tables import joined_names
from .durations import is_duration, read_durations

log = logging.getLogger(__name__)

START_NAMES = ("start", "begin", "from", "first", "start_time", "start_date", "start_index", "start_row", "start_step")
END_NAMES = ("end", "stop", "to", "last", "end_time", "end_date", "end_index", "end_row", "end_step")
# Within longer names, such as `event_start`.
START_WORDS = (
    *START_NAMES[:4],
    "started",
    "starts",
    "starttime",
    "began",
    "beginning",
    "onset",
    "opened",
    "beginn",
    "von",
)
END_WORDS: tuple[str, ...] = (
    *END_NAMES[:4],
    "ended",
    "ends",
    "endtime",
    "stopped",
    "finish",
    "finished",
    "until",
    "offset",
    "closed",
)
END_WORDS += ("resolved", "cleared", "ende", "bis")

# The user's options for the columns of the starts and of the ends.
Bounds = tuple[Key | None, Key | None]


def bound_columns(table: Table, stated: Bounds = (None, None)) -> list[int]:
    """The columns of the ranges' starts and ends, or none: as `stated`, else by their names, else those of times.

    A duration may stand in for the end. In a list of single times, the same column is both.
    """
    named = [table.find(*START_NAMES), table.find(*END_NAMES)]
    if not all(named):
        named = [
            [x for x, name in table.names.items() if set(words_of(name)) & set(own)] for own in (START_WORDS, END_WORDS)
        ]
    times = [column for column in table.columns if _holds_dates(table, column)]
    if not named[1] and len(times) < 2 and (durations := [x for x in table.columns if is_duration(table, x)]):
        named = [named[0] or ([] if label_columns(WholeColumns(table)) else times), durations]
    # A column of times of day after one of dates belongs to it.
    named = [[x for x in own if x - 1 not in own or _holds_dates(table, x)] for own in named]
    starts, ends = (own if key is None else [table.column(key)] for key, own in zip(stated, named, strict=True))
    pairs = [[start, end] for start in starts for end in ends if start != end]
    pairs = [pair for pair in pairs if not table.blank(pair[1]).all()] or pairs
    if len(pairs) > 1 and stated == (None, None) and not table.find(*START_NAMES):
        pairs = [pair for pair in pairs if _subject(table, pair[0]) == _subject(table, pair[1])] or pairs
        if len(pairs) > 1:
            raise DataError(
                f"{table.path}: the ranges could be {' or '.join(table.describe(*pair) for pair in pairs[:2])}. Set "
                "data.start_column and data.end_column."
            )
    if not pairs and stated != (None, None):
        raise DataError(
            f"{table.path}: set data.start_column and data.end_column, among {table.describe(*table.columns)}."
        )
    if pairs:
        return pairs[0]
    if len(times) == 1 and not any(named) and _only_describes(table, times[0]):
        return times * 2
    return times if len(times) == 2 and not table.find(*LABEL_NAMES) else []


def _only_describes(table: Table, time: int) -> bool:
    """Whether the columns beside the `time` are words, of which none says that a row is normal."""
    evidence, others = WholeColumns(table), [column for column in table.columns if column != time]
    if label_columns(evidence) or not all(map(evidence.holds_text, others)):
        return False
    return not any(plain(cell) in NORMAL_WORDS for column in others for cell in evidence.distinct_cells(column))


def _subject(table: Table, column: int) -> list[str]:
    return [word for word in words_of(table.names[column]) if word not in (*START_WORDS, *END_WORDS)]


def _holds_dates(table: Table, column: int) -> bool:
    head = table.head
    return all(map(is_unix_time, head.spelt(column))) or (
        any(map(is_time, head.text(column)))
        and any(len(cell) > 8 for cell in head.text(column))
        and holds_times(table, column)
    )


def _with_clocks(table: Table, columns: list[int]) -> Table:
    """Add to the dates in `columns` the times of day in the columns after them, and to times of day the one date."""
    cells, evidence = table.cells.copy(deep=False), WholeColumns(table)
    dates = [column for column in table.columns if _holds_dates(table, column)]
    for column in columns:
        pairs = [[column, column + 1], *([[dates[0], column]] if len(dates) == 1 else [])]
        for pair in (x for x in pairs if x[1] in table.columns and not is_duration(table, x[1])):
            if time_columns(evidence, pair) == pair:
                cells[column] = (table.text(pair[0]) + " " + table.text(pair[1])).str.strip()
    return replace(table, cells=cells)


def _without_normal_ranges(table: Table) -> Table:
    """A list of events may have periods that were checked and found normal."""
    for column in label_columns(WholeColumns(table)):
        kinds = table.spelt(column).map(lambda cell: cell == "0" or label_of_word(cell) == 0).to_numpy(bool)
        if kinds.any() and not kinds.all():
            log.warning(
                "%s: %d ranges are normal by %s, and mark nothing.", table.path, kinds.sum(), table.describe(column)
            )
            return table.rows(~kinds)
    return table


def machines_of(table: Table, recording: Recording) -> np.ndarray | None:
    """(R,) the machine of each row of a file of labels, if `recording` is a fleet and the file names them."""
    if recording.entities is None:
        return None
    columns = [x for key in recording.reading.entity_keys for x in table.lookup(str(key))]
    known = set(pd.unique(recording.entities))
    if not columns or len(columns) != len(recording.reading.entity_keys):
        named = [x for x in table.columns if not table.is_numeric(x) or names_entity(table.names.get(x, ""))]
        columns = [x for x in named if set(table.spelt(x)) & known][:1]
    if not columns:
        return None
    # One file may have 007 where the other has 7.
    spelt = {name.lstrip("0"): name for name in known}
    return joined_names(table, columns).map(lambda x: x if x in known else spelt.get(x.lstrip("0"), x)).to_numpy(object)


def holds_ranges(table: Table, steps: int) -> bool:
    """Whether the table lists ranges: by its column names, or else by rows of times or of whole numbers."""
    if len(table.columns) == 1 and table.find(*START_NAMES, *END_NAMES) and holds_times(table, table.columns[0]):
        raise DataError(f"{table.path} has only {table.describe(*table.columns)}. Give each range a start and an end.")
    if table.names:
        is_plain = table.find(*START_NAMES) and table.find(*END_NAMES)
        columns = bound_columns(table) if len(table) < steps and not is_plain else []
        # Many single times are rather a label for each row, in words that are not known.
        return bool(is_plain or len(set(columns)) == 2 or (columns and 4 * len(table) < steps))
    if len(table.columns) < 2 or len(table) == steps:
        return False
    if all(holds_times(table, column) for column in table.columns[:2]):
        return True
    starts, ends = (table.floats(column) for column in table.columns[:2])
    return bool(np.isfinite(ends).all() and (ends == ends.round()).all() and (starts <= ends).all() and ends.max() > 1)


@dataclass(frozen=True, eq=False)
class Ranges:
    """The `starts` and `ends` (R,) in `table`. They are among the `times` of the rows to label, or else steps.

    In a fleet, `machines` has the machine of each range (R,) and of each row to label (T,).
    """

    table: Table
    starts: np.ndarray
    ends: np.ndarray
    includes_end: bool
    times: np.ndarray | None
    machines: tuple[np.ndarray, np.ndarray] | None = None

    @classmethod
    def of(cls, table: Table, recording: Recording, range_end: str, stated: Bounds) -> Self:
        """Read the ranges for `recording`. Those that name no machine hold for all."""
        table = _without_normal_ranges(table)
        ranges = cls.read(table, len(recording.values), recording.times, range_end, recording.offsets, stated)
        own = machines_of(table, recording)
        return (
            ranges if own is None or recording.entities is None else replace(ranges, machines=(own, recording.entities))
        )

    @classmethod
    def read(
        cls,
        table: Table,
        steps: int,
        times: np.ndarray | None,
        range_end: str,
        offsets: np.ndarray | None = None,
        stated: Bounds = (None, None),
    ) -> Self:
        """Read the ranges for so many `steps`, which may have `times` (steps,) with `offsets` (steps,) from UTC."""
        if range_end not in ("inclusive", "exclusive"):
            raise DataError(f"range_end must be inclusive or exclusive, not {range_end!r}.")
        columns = bound_columns(table, stated) if table.names or stated != (None, None) else table.columns[:2]
        for column in columns:
            table.refuse(column, table.blank(column), "leaves its range open. Give each range a start and an end")
        # Its end is then worked out from its start.
        duration = columns[1] if is_duration(table, columns[1], is_stated=stated[1] is not None) else None
        if is_instant := columns[0] == columns[1]:
            log.warning("%s lists times without labels, so each is taken for an anomaly.", table.path)
        columns = columns if duration is None else columns[:1] * 2
        shares_date = not any(_holds_dates(table, column) for column in columns)
        table, includes_end = (
            _with_clocks(table, columns),
            duration is None and (range_end == "inclusive" or is_instant),
        )
        # As one column, so that both ends are read with the same order of day and month.
        cells = pd.concat([table.cells[column] for column in columns]).to_frame(columns[0])
        both = replace(table, cells=cells, block=None, names={columns[0]: "start or end"})
        if not (is_spelt := holds_times(both, columns[0])):
            table.matrix(columns)  # Names a bad cell.
        bounds = read_times(both, columns[:1], exact=True)
        if times is not None and times.dtype.kind == "M" and bounds.dtype.kind == "f" and bounds.min() >= steps:
            bounds = from_serial_dates(bounds)
        is_named = bool({"time", "starttime"} & set(words_of(table.names.get(columns[0], "")))) and have_like_times(
            times, bounds
        )
        starts, ends = np.split(bounds, 2)
        if bounds.dtype.kind != "M" and not is_spelt and not is_named:
            times = None
            for column, values in zip(columns, (starts, ends), strict=True):
                table.refuse(
                    column, (values != values.round()) | (values < 0), "is no step, counted from 0. Correct it"
                )
        elif not have_like_times(times, bounds):
            raise DataError(
                f"{table.path} gives its ranges as times, but the rows to label have no such times. Add a time column "
                "to them, or give the ranges as steps counted from 0."
            )
        elif includes_end and bounds.dtype.kind == "M":
            whole_day = np.timedelta64(1, "D") - np.timedelta64(1, "us")
            ends = np.where(is_whole_day(table, columns[1]), ends + whole_day, ends)
        if duration is not None:
            ends = starts + read_durations(table, duration, bounds.dtype.kind == "M")
        elif shares_date and is_spelt and bounds.dtype.kind == "M":  # Such a range may run over midnight.
            ends = np.where(ends < starts, ends + np.timedelta64(1, "D"), ends)
        table.refuse(columns[1], ends < starts, "is before the start of its range. Correct it")
        own_offsets = utc_offsets(both, columns[0], bounds)
        times = None if times is None else times_for(table.path, times, offsets, own_offsets)
        return cls(table, starts, ends, includes_end, times)

    def rows(self, steps: np.ndarray) -> list[np.ndarray]:
        """The rows that each range covers. `steps` (T,) number them as their file does."""
        covered = self._among(steps if self.times is None else self.times)
        if self.machines is None:
            return covered
        return [rows[self.machines[1][rows] == name] for rows, name in zip(covered, self.machines[0], strict=True)]

    def marks(self, steps: np.ndarray) -> np.ndarray:
        """(T,) whether any range covers each row."""
        return np.isin(np.arange(len(steps)), np.concatenate(self.rows(steps)))

    def labels(self, steps: np.ndarray, remark: str = "") -> np.ndarray:
        """(T,) booleans. A range that covers no row gets a warning, with the `remark`."""
        labels, covered, path = self.marks(steps), self.rows(steps), self.table.path
        if idle := [line for line, rows in zip(self.table.cells.index, covered, strict=True) if not len(rows)]:
            span = (
                f"the {len(steps):,} steps, counted from 0" if self.times is None else f"the times {extent(self.times)}"
            )
            log.warning(
                "%s: the ranges in rows %s cover none of %s, and are not evaluated.%s",
                path,
                listed(idle, 10),
                span,
                remark,
            )
        if self.times is None and ((self.starts < len(steps)) & (self.ends + self.includes_end > len(steps))).any():
            hint = " If ends are excluded, set range_end=exclusive." * self.includes_end
            log.warning(
                "%s: a range runs past the last of the %s steps, counted from 0.%s", path, f"{len(steps):,}", hint
            )
        return labels

    def _among(self, axis: np.ndarray) -> list[np.ndarray]:
        order = np.argsort(axis, kind="stable")
        first = np.searchsorted(axis[order], self.starts)
        stop = np.searchsorted(axis[order], self.ends, "right" if self.includes_end else "left")
        return [order[low:high] for low, high in zip(first, stop, strict=True)]
