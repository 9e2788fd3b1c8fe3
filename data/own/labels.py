"""Give the rows of the user's readings their labels from another file."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..errors import DataError
from ..reading import Dialect
from ..reading.names import Key
from .alignment import Column, have_like_times, match_by_time, on_one_clock
from .arrays import label_column, read_label_table
from .ranges import Ranges, holds_ranges
from .recording import Recording

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class LabelOptions:
    """conf/data/custom.yaml explains each."""

    column: Key | None
    anomalous: Key | None
    range_end: str
    dialect: Dialect


def with_labels(
    recording: Recording, title: str, path: Path, options: LabelOptions, training: Recording | None
) -> Recording:
    """`recording`, which messages call `title`, labelled from `path`. Its `known` marks the rows that got a label."""
    table, steps = read_label_table(path, options.column, options.dialect), len(recording.values)
    if options.column is None and holds_ranges(table, steps):
        ranges = Ranges.read(table, steps, recording.times, options.range_end, recording.offsets)
        earlier = ranges.labels_at(training.times, training.offsets) if training else 0
        remark = f" They label {earlier:,} training rows, which are trained on like the rest." * bool(earlier)
        return replace(recording, labels=ranges.labels(recording.file_order, remark))
    labels = label_column(table, options.column, options.anomalous, "data.")
    rows = Column(Path(title), recording.values, recording.times, recording.file_order, steps, recording.offsets)
    times, others = on_one_clock(rows, labels)
    if times is not None and others is not None and have_like_times(times, others):
        return _by_time(recording, title, labels, match_by_time(times, others, (title, path)))
    return replace(recording, labels=_by_position(recording, title, labels))


def _by_time(recording: Recording, title: str, labels: Column, places: np.ndarray) -> Recording:
    known = places >= 0
    if unused := len(labels.values) - known.sum():
        log.warning("%s: %s labels have a time that %s lacks, and are left out.", labels.path, f"{unused:,}", title)
    if labels.values.all() and not known.all():
        log.warning("%s lists only anomalous times, so all others count as normal.", labels.path)
        return replace(recording, labels=known)
    return replace(recording, labels=labels.values[places] & known, known=known)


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
