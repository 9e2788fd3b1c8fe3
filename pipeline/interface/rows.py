"""Turn frames, Series, arrays and tensors into rows for a detector, and results back into their shape."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any, Self

import numpy as np
import pandas as pd
from torch import Tensor

from ...data import DataError, Dataset, Entity
from ...data.own.frames import as_frame, read_frame
from ...data.own.recording import Recording
from ...data.preparation.channels import Channels
from ...data.reading import Dialect
from ...data.reading.columns import NO_COLUMN
from ...data.reading.names import lookup
from ...data.reading.roles import COLUMN_OPTIONS, ROLE_OPTIONS, Roles
from ...evaluation.core.inputs import as_labels, as_scores
from ...evaluation.core.pairing import by_index, index_of

log = logging.getLogger(__name__)

# The options of data=custom that hold for a frame as they do for a file.
_DIALECT_OPTIONS = ("decimal", "day_first", "time_format", "missing")


@dataclass(frozen=True, eq=False)
class Part:
    """One object that the user gave, as a `recording`. Its N rows have pandas' `index`, and went to `steps` (N,)."""

    recording: Recording
    steps: np.ndarray
    index: pd.Index | None = None

    def __len__(self) -> int:
        return len(self.recording.values)

    def labels(self, labels: Any) -> np.ndarray:
        """(T,) booleans from `labels` (N,). A Series goes by the index, or by the times if those are in a column."""
        index, own = self.index, index_of(labels)
        is_by_time = isinstance(own, pd.DatetimeIndex) and not isinstance(index, pd.DatetimeIndex)
        if is_by_time and (dates := self._dates(own)) is not None:
            # A long table may have one label for each time.
            if len(own) == len(self) != len(self.steps):
                return _checked(by_index(labels, dates, "the labels"), len(self))
            index = dates[self.steps]
        return np.bincount(self.steps, _checked(by_index(labels, index, "the labels"), len(self.steps)), len(self)) > 0

    def _dates(self, like: pd.DatetimeIndex) -> pd.DatetimeIndex | None:
        """(T,) the times, to be compared with `like`. If that has no zone, they are on their own clock."""
        times, offsets = self.recording.dates, self.recording.offsets
        if times is None:
            return None
        if offsets is None:
            return pd.DatetimeIndex(times)
        return pd.DatetimeIndex(times + offsets) if like.tz is None else pd.DatetimeIndex(times, tz="UTC")


@dataclass(frozen=True, eq=False)
class Rows:
    """The user's data: one object, or if `is_list` several with the same columns. Each is put in time order."""

    parts: list[Part]
    is_list: bool

    @classmethod
    def of(
        cls,
        data: Any,
        what: str,
        wanted: Sequence[str] | None = None,
        options: Mapping[str, Any] | None = None,
        told: set[str] | None = None,
    ) -> Self:
        """Check `data`, which messages call `what`. Of a frame, only the columns `wanted` are taken.

        `options` are those of data=custom. A warning is added to `told`, and is not given if it is there already.
        """
        is_list, told = is_list_of_recordings(data), set() if told is None else told
        parts: list[Part] = []
        for number, each in enumerate(data if is_list else [data]):
            title = f"{what}[{number}]" if is_list else what
            names = wanted or (parts[0].recording.names if parts else None)
            parts.append(_part(each, title, names, options or {}, is_new=bool(wanted)))
            first, width = (part.recording.values.shape[1] for part in (parts[0], parts[-1]))
            if width != first:
                raise DataError(f"{title} has {width} columns and {what}[0] has {first}.")
            for note in parts[-1].recording.warnings:
                if note not in told:
                    log.warning("%s: %s", title, note)
                    told.add(note)
        return cls(parts, is_list)

    @property
    def names(self) -> tuple[str, ...] | None:
        return self.parts[0].recording.names

    @property
    def heeded_options(self) -> tuple[str, ...]:
        """The options of data=custom that these rows were read by. An array has no columns to choose from."""
        are_tables = all(part.recording.steps is not None for part in self.parts)
        return (*ROLE_OPTIONS, *_DIALECT_OPTIONS) if are_tables else ()

    @property
    def values(self) -> np.ndarray:
        """(T, D) all recordings, end to end, with NaN for gaps."""
        return np.concatenate([part.recording.values for part in self.parts])

    @property
    def times(self) -> np.ndarray | None:
        """(T,) the dates of the rows, if all have them."""
        dates = [x for part in self.parts if (x := part.recording.dates) is not None]
        return np.concatenate(dates) if len(dates) == len(self.parts) else None

    @property
    def joins(self) -> tuple[int, ...]:
        """The rows at which another recording starts: with each part, and after each jump in its times."""
        return tuple(first + row for first, part in self._placed() for row in (0, *part.recording.joins))[1:]

    @property
    def machines(self) -> np.ndarray | None:
        """(T,) the machine of each row, if the rows are a fleet's."""
        names = [x for part in self.parts if (x := part.recording.entities) is not None]
        return np.concatenate(names) if len(names) == len(self.parts) else None

    @property
    def marks(self) -> np.ndarray:
        """(T,) the rows that a column of labels marks as anomalous."""
        labels = [part.recording.labels for part in self.parts]
        return np.concatenate(
            [np.zeros(len(x), bool) if own is None else own for x, own in zip(self.parts, labels, strict=True)]
        )

    def for_training(self, name: str) -> Dataset:
        """An entity for each machine, or else one with the `name`. Each holds out its own rows for validation."""
        entities = tuple(
            Entity(own, x.values, x.values[:0], None, x.joins, train_times=x.times, train_labels=x.labels)
            for own, x in self._whole(self.marks).by_entity(name).items()
        )
        keys = self.parts[0].recording.reading.entity_keys
        return Dataset(name, entities, True, {"entity_column": list(keys)} if keys else {}, self.names)

    def for_testing(self, name: str, labels: np.ndarray | None) -> tuple[Entity, ...]:
        """Entities of test rows, in their order. That makes all one if a machine comes in several parts."""
        whole = self._whole(labels)
        if (names := whole.entities) is not None and (names[1:] != names[:-1]).sum() >= len(pd.unique(names)):
            whole = replace(whole, entities=None)
        return tuple(
            Entity(own, x.values[:0], x.values, x.labels, test_joins=x.joins, test_times=x.times)
            for own, x in whole.by_entity(name).items()
        )

    def _whole(self, labels: np.ndarray | None) -> Recording:
        starts = np.searchsorted(self.joins, np.arange(sum(map(len, self.parts))), side="right")
        return Recording(None, self.values, self.times, labels, starts=starts, entities=self.machines)

    def labels(self, labels: Any) -> np.ndarray:
        """(T,) booleans from a label for each row that was given: all in one, or in a list like the data's."""
        sizes = [len(part.steps) for part in self.parts]
        if is_list_of_recordings(labels):
            if list(map(len, labels)) == sizes or (len(labels) == len(sizes) and list(map(len, self.parts)) != sizes):
                return np.concatenate([part.labels(own) for part, own in zip(self.parts, labels, strict=True)])
            labels = np.concatenate([_checked(own, len(own)) for own in labels])
        if len(self.parts) == 1:
            return self.parts[0].labels(labels)
        indexes = [part.index for part in self.parts if part.index is not None]
        index = indexes[0].append(indexes[1:]) if len(indexes) == len(sizes) else None
        each = np.split(_checked(by_index(labels, index, "the labels"), sum(sizes)), np.cumsum(sizes)[:-1])
        return np.concatenate([part.labels(own) for part, own in zip(self.parts, each, strict=True)])

    def like_input(self, results: np.ndarray, name: str | Sequence[str] | None, last_rows: np.ndarray) -> Any:
        """Give `results` (R,) or (R, channels) the input's form and order. Each belongs to one of `last_rows` (R,)."""
        result_of = np.full(last_rows[-1] + 1, -1)
        result_of[last_rows] = np.arange(len(last_rows))
        shaped = []
        for first, part in self._placed():
            places = result_of[first + part.steps]
            own = results[places[places >= 0]]
            if part.index is None:
                shaped.append(own)
            else:
                index = part.index if len(own) == len(part.index) else part.index[places >= 0]
                shaped.append(pd.Series(own, index, name=name) if own.ndim == 1 else pd.DataFrame(own, index, name))
        return shaped if self.is_list else shaped[0]

    def as_read(self, channels: Channels) -> np.ndarray:
        """(T, width) the values in the columns of the training data. Matched by name, they lack those not kept."""
        if self.names is None or channels.names is None:
            return self.values
        values = np.zeros((len(kept := self.values), channels.width))
        values[:, channels.kept] = kept
        return values

    def places(self, rows: np.ndarray) -> tuple[np.ndarray, pd.Index]:
        """Where `rows` (N,) in time order were in the input: the number of the part, and its index or position."""
        numbers, labels = [], []
        for number, part in enumerate(self.parts):
            # Of a long table's rows with one time, the first stands for them.
            positions = np.unique(part.steps, return_index=True)[1]
            numbers.append(np.full(len(part), number))
            labels.append(pd.Index(positions) if part.index is None else part.index[positions].to_flat_index())
        return np.concatenate(numbers)[rows], labels[0].append(labels[1:])[rows]

    def _placed(self) -> list[tuple[int, Part]]:
        """Each part, after the number of its first row among all."""
        return list(zip(accumulate(map(len, self.parts), initial=0), self.parts, strict=False))


def is_list_of_recordings(data: Any) -> bool:
    """A list of numbers, or of lists of them, is one recording."""
    return isinstance(data, list | tuple) and len(data) > 0 and all(len(getattr(x, "shape", ())) > 0 for x in data)


def frame_dialect(options: Mapping[str, Any]) -> Dialect:
    """Those of the `options` of data=custom that say how a frame's cells are written."""
    return Dialect.of({key: options.get(key) for key in _DIALECT_OPTIONS})


def _checked(labels: Any, rows: int) -> np.ndarray:
    return as_labels(labels, as_scores(np.zeros(rows))).numpy()


def _part(data: Any, what: str, wanted: Sequence[str] | None, options: Mapping[str, Any], is_new: bool) -> Part:
    """The `options` are those of the training data, which this is unless it `is_new`."""
    is_series = isinstance(data, pd.Series)
    frame = data.to_frame("value") if is_series else as_frame(data, what)
    values = _from_array(data, what) if frame is None else frame
    if not values.size:
        raise DataError(f"{what} is empty: its shape is {values.shape}.")
    if frame is None:
        return Part(Recording(None, values, None, None), np.arange(len(values)))
    absent = [key for key in COLUMN_OPTIONS if is_new and not _has(frame, options.get(key) or [])]
    roles = Roles.among({key: x for key, x in options.items() if key not in absent})
    if wanted:
        # A lone column has no other to be mistaken for, so its name need not match.
        roles = replace(roles, features=("value",) if is_series else tuple(wanted), is_matched=True)
    dialect = frame_dialect(options)
    try:
        recording = read_frame(frame, what, roles, dialect, reads_labels=not is_new)
    except DataError as error:
        recording = _without_labels(frame, what, roles, dialect, error)
    if not roles.label_columns and recording.labels is not None:
        labels = [column.name for column in recording.reading.columns if column.role == "label"]
        note = f"{', '.join(labels)} is not used as a feature, since it holds labels. data.features brings it back."
        recording = replace(recording, notes=(*recording.notes, note))
    if is_series:
        recording = replace(recording, names=None if data.name is None or wanted else (str(data.name),))
    assert recording.steps is not None
    return Part(recording, recording.steps, index_of(data))


def _without_labels(frame: pd.DataFrame, what: str, roles: Roles, dialect: Dialect, error: DataError) -> Recording:
    """Fitting needs no labels, so those that cause an `error` are only set aside."""
    try:
        recording = read_frame(frame, what, roles, dialect)
    except DataError as again:
        raise DataError(f"{again} `tsadlab.pipeline.inspect` shows how a frame is read.") from None
    return replace(recording, notes=(*recording.notes, f"any anomalous rows are trained on, since {error}"))


def _has(frame: pd.DataFrame, keys: Any) -> bool:
    """Whether an option holds for `frame` too. A position does not, since it may be one in a file."""
    names = dict(enumerate(map(str, [*frame.columns, *frame.index.names])))
    return all(key == NO_COLUMN or lookup(names, (), key) for key in (keys if isinstance(keys, list) else [keys]))


def _from_array(data: Any, what: str) -> np.ndarray:
    if isinstance(data, str | bytes) or hasattr(data, "__fspath__"):
        raise DataError(f"{what} must hold the values, not name a file. Read it first, as with pandas.read_csv.")
    try:
        array = data.detach().cpu().double().numpy() if isinstance(data, Tensor) else np.asanyarray(data)
        if array.dtype.kind in "cMm":
            raise TypeError(f"its type is {array.dtype}")
        values = np.ma.filled(array.astype(np.float64), np.nan)
    except (TypeError, ValueError) as error:
        raise DataError(f"{what} must hold real numbers only, in rows of one length ({error}).") from None
    if values.ndim not in (1, 2):
        raise DataError(
            f"{what} must have the shape (rows,) or (rows, columns), not {values.shape}. "
            "Give several recordings as a list."
        )
    values = np.asarray(values[:, None] if values.ndim == 1 else values)
    if (infinite := np.argwhere(np.isinf(values))).size:
        raise DataError(f"{what} is infinite in row {infinite[0, 0]}, column {infinite[0, 1]}. Use NaN for a gap.")
    return values
