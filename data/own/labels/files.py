"""Give the rows of the user's readings their labels from another file."""

import logging
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np

from ...errors import DataError
from ...reading import Dialect, Table
from ...reading.columns import NO_COLUMN, counter_columns, time_columns
from ...reading.evidence import WholeColumns
from ...reading.names import LABEL_AFFIXES, LABEL_STEMS, Key, parts_of
from ..alignment import Column, have_like_times, match_by_time, on_one_clock
from ..arrays import choose_label_column, read_label_table, with_times
from ..recording import Recording
from .columns import Meaning, read_marks
from .ranges import Bounds, Ranges, holds_ranges, machines_of

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class LabelOptions:
    """conf/data/custom.yaml explains each. `bounds` are the columns of the ranges' starts and ends."""

    columns: tuple[Key, ...]
    meaning: Meaning
    range_end: str
    bounds: Bounds
    dialect: Dialect


@dataclass(frozen=True, eq=False)
class LabelFile:
    """A file with a label for each row or time, perhaps for each channel and machine, or with ranges."""

    table: Table
    options: LabelOptions

    @classmethod
    def read(cls, path: Path, options: LabelOptions) -> Self:
        if options.columns == (NO_COLUMN,):
            options = replace(options, columns=())
        column = options.columns[0] if len(options.columns) == 1 else None
        return cls(read_label_table(path, column, options.dialect), options)

    def label(self, recording: Recording, title: str, earlier: int) -> Recording:
        """`recording`, which messages call `title`, with labels. Its `known` marks the rows that got one.

        The file has labels for so many `earlier` rows, which are not among these.
        """
        if self._holds_ranges(recording):
            remark = f" They label {earlier:,} training rows." * bool(earlier)
            ranges = self._ranges(recording)
            steps = recording.file_order if ranges.machines is None else recording.steps_by_entity
            return replace(recording, labels=ranges.labels(steps, remark))
        columns, channels = self._columns(recording)
        try:
            labels, known = self._read(columns), None
        except DataError as error:
            hint = " If it lists ranges, name their columns with data.start_column and data.end_column."
            raise DataError(f"{error}{hint * (len(self.table) < len(recording.values))}") from None
        if (places := self._by_time(recording, title, labels)) is None:
            marks = _by_position(recording, title, labels)
        else:
            known = places >= 0
            if (unused := len(labels.values) - len(np.unique(places[known])) - earlier) > 0:
                log.warning(
                    "%s: %s labels have a time that %s lacks, and are left out.", labels.path, f"{unused:,}", title
                )
            if labels.values.any(1).all() and not known.all():
                log.warning("%s lists only anomalous times, so all others count as normal.", labels.path)
            marks, known = labels.values[places] & known[:, None], None if labels.values.any(1).all() else known
        causes = np.zeros(recording.values.shape, bool) if channels else None
        if causes is not None:
            causes[:, channels] = marks
        return replace(recording, labels=marks.max(1), known=known, causes=causes)

    def marks_by_date(self, recording: Recording, title: str) -> tuple[np.ndarray, int]:
        """(T,) the rows of other readings that the file marks by their dates, and how many rows it speaks of."""
        none = np.zeros(len(recording.values), bool)
        if recording.dates is None:
            return none, 0
        if self._holds_ranges(recording):
            ranges = self._ranges(recording)
            marks = none if ranges.times is None else ranges.marks(recording.file_order)
            return marks, int(marks.sum())
        labels = self._read(self._columns(recording)[0])
        if not have_like_times(recording.dates, labels.times):
            return none, 0
        try:
            places = self._by_time(recording, title, labels)
        except DataError:  # No time is in both.
            places = None
        if places is None:
            return none, 0
        return labels.values.max(1)[places] & (places >= 0), len(np.unique(places[places >= 0]))

    def _holds_ranges(self, recording: Recording) -> bool:
        is_stated = self.options.bounds != (None, None)
        return is_stated or (not self.options.columns and holds_ranges(self.table, len(recording.values)))

    def _ranges(self, recording: Recording) -> Ranges:
        return Ranges.of(self.table, recording, self.options.range_end, self.options.bounds)

    def _columns(self, recording: Recording) -> tuple[list[int], list[int]]:
        """The columns of labels, and if each is for one channel of `recording`, those channels."""
        table = self.table.without([x for key in recording.reading.entity_keys for x in self.table.lookup(str(key))])
        evidence, width = WholeColumns(table), recording.values.shape[1]
        others = {*time_columns(evidence), *counter_columns(evidence)}
        stated = [table.column(key) for key in self.options.columns]
        columns = stated or [column for column in table.columns if column not in others]
        if len(columns) > 1 and not table.names and len(columns) == width:
            if stated or all(evidence.may_be_flags(column, False) for column in columns):
                return columns, list(range(width))
        elif len(columns) > 1:
            known = {_without_label_words(name): place for place, name in enumerate(recording.names or ())}
            channels = [known.get(_without_label_words(table.names.get(column, "")), -1) for column in columns]
            if -1 not in channels and (stated or all(map(evidence.may_be_two_valued, columns))):
                return columns, channels
        return stated or [choose_label_column(table, None, "data.")], []

    def _read(self, columns: list[int]) -> Column:
        if (key := tuple(columns)) not in self._read_before:
            marks, notes = read_marks(self.table, columns, self.options.meaning)
            for note in notes:
                log.warning("%s: %s", self.table.path, note)
            self._read_before[key] = with_times(self.table, columns, marks)
        return self._read_before[key]

    @cached_property
    def _read_before(self) -> dict[tuple[int, ...], Column]:
        return {}

    def _by_time(self, recording: Recording, title: str, labels: Column) -> np.ndarray | None:
        """(T,) the place of each row's label, or -1. None if times cannot tell."""
        order, offsets = recording.file_order, recording.offsets
        rows = Column(Path(title), recording.values, recording.times, order, len(order), offsets)
        times, others = on_one_clock(rows, labels)
        if times is None or others is None or not have_like_times(times, others):
            return None
        if recording.entities is None:
            return match_by_time(times, others, (title, labels.path))
        if (machines := machines_of(self.table, recording)) is not None:
            return match_by_time(times, others, (title, labels.path), (recording.entities, machines))
        if len(others) == len(times) and recording.places is not None and np.array_equal(others[order], times):
            return order
        if len(np.unique(others)) < len(others):
            raise DataError(
                f"{title} has several machines, and {labels.path} repeats its times without saying for which. Give it "
                "the same column of machines."
            )
        moments, row = np.unique(times, return_inverse=True)
        return match_by_time(moments, others, (title, labels.path))[row]


def _without_label_words(name: str) -> str:
    return "".join(x for x in parts_of(name) if not x.startswith(LABEL_STEMS) and x not in LABEL_AFFIXES)


def _by_position(recording: Recording, title: str, labels: Column) -> np.ndarray:
    count, order = len(labels.values), recording.file_order
    if recording.places is None:
        raise DataError(f"{title} is a long table, so {labels.path} needs a time for each label, or ranges of times.")
    if recording.times is not None and labels.times is not None:
        log.warning(
            "Only one of %s and %s has dates for its times, so their rows are paired by position.", title, labels.path
        )
    if count != len(order):
        # The empty rows of the readings were left out, and their labels go with them.
        if not recording.places.max() < count <= recording.length:
            raise DataError(
                f"{title} has {len(order):,} rows but {labels.path} has {count:,} labels. Give one for each row."
            )
        log.warning(
            "%s: the labels of the %s empty rows of %s are left out.", labels.path, f"{count - len(order):,}", title
        )
        order = recording.places
    if labels.is_newest_first and recording.times is None:
        raise DataError(
            f"{labels.path} runs from the newest row to the oldest, and {title} has no "
            "times to show its own order. Sort both oldest first."
        )
    if (np.diff(order) < 0).any():
        log.warning(
            "%s has no times, so it is taken to have the order of %s, and is reordered with it.", labels.path, title
        )
    return labels.values[order]
