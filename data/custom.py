"""The user's own data: a training and a test file, or one file with a split."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from .arrays import read_labels
from .causes import read_causes
from .dataset import Dataset, Details, Entity
from .errors import DataError
from .locations import user_path
from .own_file import NO_COLUMN, Roles, read_own_file
from .reading import Dialect
from .reading.table import Key
from .reading.times import jumps, to_time
from .recording import Recording

log = logging.getLogger(__name__)

NAME = "custom"
File = str | Path | None


def load_custom(
    root: File = None,
    train: File = None,
    test: File = None,
    split: float | str | None = None,
    labels: File = None,
    time_column: Key | None = None,
    label_column: Key | None = None,
    features: Sequence[Key] | Key | None = None,
    ignore: Sequence[Key] | Key | None = None,
    anomalous: Key | None = None,
    range_end: str = "inclusive",
    decimal: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    sheet: Key | None = None,
    day_first: bool | None = None,
    causes: File = None,
) -> Dataset:
    """The options are those of conf/data/custom.yaml. A test file alone gives no training rows."""
    train_path, test_path, labels_path = (
        None if name is None else user_path(root or "") / user_path(name) for name in (train, test, labels)
    )
    path = test_path or train_path
    if path is None or (train_path and (test_path is None) == (split is None)):
        raise DataError(
            "data=custom needs data.train=FILE and either data.test=FILE or data.split=SHARE, ROWS or TIME."
        )
    dialect = Dialect(decimal, header, encoding, sheet, day_first)
    own_labels = NO_COLUMN if labels_path else label_column
    roles = Roles(time_column, own_labels, _keys(features) or None, _keys(ignore), anomalous)

    training = None
    if train_path and test_path:
        training = read_own_file(train_path, replace(roles, label_column=label_column, is_training=True), dialect)
        roles = replace(roles, features=training.names or roles.features)
    recording = read_own_file(
        path, replace(roles, exact_times=isinstance(split, str) or bool(labels or causes)), dialect
    )
    values, times, marks = recording.values, recording.times, recording.labels
    if labels_path:
        steps = len(values)
        marks = read_labels(labels_path, label_column, dialect, anomalous, steps, lambda: times, range_end, "data.")
        if len(marks) != steps:
            raise DataError(
                f"{path} has {steps:,} rows but {labels_path} has {len(marks):,} labels. Give one for each row."
            )

    dates = times if times is not None and times.dtype.kind == "M" else None
    entity = Entity(NAME, values[:0], values, marks, test_joins=jumps(times), test_times=dates)
    details = Details()
    if causes is not None:
        causes_path = user_path(root or "") / user_path(causes)
        marked = read_causes(causes_path, values.shape, (training or recording).names, times, range_end, dialect)
        entity, details = replace(entity, causes=marked), Details(causes=causes_path.name)
    if training:
        _check_match(train_path, training, path, recording)
        entity = replace(entity, train=training.values, train_joins=jumps(training.times))
        _warn_of_anomalies(train_path, training.labels)
    elif split is not None:
        row = _split_row(path, recording, split)
        entity = entity.split_at(row)
        _warn_of_anomalies(path, None if marks is None else marks[:row])
    return Dataset(NAME, (entity,), True, details, feature_names=(training or recording).names)


def _keys(given: Sequence[Key] | Key | None) -> tuple[Key, ...]:
    keys = given if isinstance(given, Sequence) and not isinstance(given, str) else [] if given is None else [given]
    return tuple(key if isinstance(key, int) else str(key) for key in keys)


def _check_match(train_path: Path | None, training: Recording, test_path: Path, test: Recording) -> None:
    widths = training.values.shape[1], test.values.shape[1]
    if widths[0] != widths[1]:
        raise DataError(
            f"{train_path} has {widths[0]} features and {test_path} has {widths[1]}, and without names in both they "
            "cannot be matched. Add a header to both, or give the position of a label column as data.label_column."
        )
    if (training.names is None) != (test.names is None):
        log.warning("Only one of %s and %s names its columns, so they are matched by position.", train_path, test_path)


def _split_row(path: Path, recording: Recording, split: float | str) -> int:
    rows, times = len(recording.values), recording.times
    if isinstance(split, str):
        start = to_time(split, "data.split")
        if times is None or times.dtype.kind != "M":
            raise DataError(
                f"{path} has no column of dates to split at {split}. Set data.time_column, or split by rows."
            )
        row, extent = int(np.append(times >= start, True).argmax()), f" from {times[0]} to {times[-1]}"
    elif isinstance(split, int | float) and not isinstance(split, bool) and np.isfinite(split):
        row, extent = (split if isinstance(split, int) else round(split * rows)), ""
    else:
        raise DataError(f"data.split must be a share, a number of rows or a time, not {split!r}.")
    if not 0 < row < rows:
        raise DataError(
            f"data.split={split} leaves no {'training' if row <= 0 else 'test'} rows: {path} has {rows:,} rows"
            f"{extent}. Give a share below 1, or a row or time inside the file."
        )
    return row


def _warn_of_anomalies(path: Path | None, labels: np.ndarray | None) -> None:
    if labels is not None and labels.any():
        log.warning(
            "%s: %d training rows are labelled anomalous, and are trained on like the rest.", path, labels.sum()
        )
