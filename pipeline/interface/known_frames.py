"""Read a frame like one that was read before, without deciding its columns' roles again, which is slow for one row."""

from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from ...data.own.recording import Recording
from ...data.preparation.channels import Channels
from ...data.reading import Dialect
from ...data.reading.missing import CODES, listed_numbers
from ...data.reading.names import tidy_name
from ...data.reading.time_cells import ISO_START, read_time

# Longer frames are worth the reader's time, and an index of higher numbers may hold Unix times.
MOST_ROWS, MOST_COUNTED_ROWS = 200, 10**8


class OrderedRows(NamedTuple):
    """`values` (T, channels as read), `times` (T,) and `machines` (T,), and the step (N,) of each given row."""

    values: np.ndarray
    times: np.ndarray | None
    machines: np.ndarray | None
    steps: np.ndarray


@dataclass(frozen=True, eq=False)
class KnownFrame:
    """The positions of the `features`, the `time` and the `entity` in frames with this `outline`.

    The index has the position -1. A value among the `codes` may mean missing, and is left to the reader.
    """

    outline: tuple[object, ...]
    channels: Channels
    features: list[int]
    time: list[int]
    entity: list[int]
    codes: frozenset[float]

    @classmethod
    def of(cls, frame: pd.DataFrame, read: Recording, channels: Channels, dialect: Dialect) -> Self | None:
        """From how `frame` was `read`. None if that took more than picking columns, as for states or a long table."""
        places = {str(frame.index.name or "the index"): -1} | {str(name): at for at, name in enumerate(frame.columns)}
        time, entity = ([x.name for x in read.reading.columns if x.role == role] for role in ("time", "entity"))
        if not read.names or len(time) > 1 or dialect.time_format or not {*read.names, *time, *entity} <= places.keys():
            return None
        if frame.index.nlevels > 1 or len(read.names) != len(channels.kept) or (time and read.dates is None):
            return None
        # An empty cell does not show what its column holds.
        if (
            frame.iloc[:, [at for name, at in places.items() if at >= 0 and name not in read.names]]
            .isna()
            .any(axis=None)
        ):
            return None
        codes = CODES if dialect.missing is None else frozenset(listed_numbers(dialect.missing))
        features, times, entities = ([places[name] for name in names] for names in (read.names, time, entity))
        return cls(_outline(frame), channels, features, times, entities, codes)

    def read(self, frame: pd.DataFrame) -> OrderedRows | None:
        """None for anything but the same columns with plain numbers, and times that do not step back."""
        if len(frame) > MOST_ROWS or _outline(frame) != self.outline:
            return None
        # Several rows may show a time or a machine in a column that was set aside.
        is_whole = len(frame.columns) == len(self.features) + sum(at >= 0 for at in self.time)
        if len(frame) > 1 and not is_whole and not (self.time and self.entity):
            return None
        if not self.time and not (frame.index.dtype.kind == "i" and frame.index.max() < MOST_COUNTED_ROWS):
            return None
        cells = np.column_stack([frame.to_numpy(object), frame.index.to_numpy(object)])
        readings, named = cells[:, self.features], cells[:, self.entity]
        if not set(map(type, readings.flat)) <= {float, int, bool} or not set(map(type, named.flat)) <= {str, int}:
            return None
        values = np.zeros((len(frame), self.channels.width))
        values[:, self.channels.kept] = readings
        if (np.abs(values) > 1e15).any() or not self.codes.isdisjoint(values.round(3).flat):
            return None
        times = _dates(cells[:, self.time[0]]) if self.time else None
        if self.time and (times is None or (times[1:] < times[:-1]).any()):
            return None
        if not self.entity:
            return OrderedRows(values, times, None, np.arange(len(frame)))
        parts = [[tidy_name(str(cell)) for cell in row] for row in named]
        if not all(map(all, parts)):
            return None
        machines = np.array([".".join(own) for own in parts], object)
        order = pd.factorize(machines)[0].argsort(kind="stable")
        return OrderedRows(values[order], None if times is None else times[order], machines[order], order.argsort())


def _outline(frame: pd.DataFrame) -> tuple[object, ...]:
    return *frame.columns, frame.index.name, frame.index.dtype.kind


def _dates(cells: np.ndarray) -> np.ndarray | None:
    """(T,) in UTC, if each of `cells` (T,) is a date or ISO's spelling of one."""
    times = [read_time(cell) if isinstance(cell, str) and ISO_START.match(cell) else cell for cell in cells]
    if not all(isinstance(time, datetime) and time is not pd.NaT for time in times):
        return None
    return np.array([pd.Timestamp(time).to_datetime64() for time in times], "datetime64[us]")
