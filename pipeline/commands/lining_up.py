"""Pair another detector's scores with their labels, and say what that leaves out."""

import logging
from typing import NamedTuple

import numpy as np

from ...data.own.alignment import Column, have_like_times, match_by_time
from ..errors import RunError

log = logging.getLogger(__name__)


class Pairs(NamedTuple):
    """The `scores` (T,), NaN where one is missing, of the labels at `rows` (T,). `how` is "time" or an `align`."""

    scores: np.ndarray
    rows: np.ndarray
    unpaired_scores: int
    how: str | None


def line_up(scores: Column, labels: int, times: np.ndarray | None, source: str, align: str | None) -> Pairs:
    """Pair `scores`, in their file's order, with so many `labels` from `source`, which may have `times`."""
    values = scores.values.astype(np.float64)
    if scores.times is not None and times is not None and have_like_times(scores.times, times):
        if align is not None:
            log.warning("Both %s and %s have times, which decide in place of align=%s.", scores.path, source, align)
        places = match_by_time(times, scores.times, (source, scores.path))
        rows = np.flatnonzero(places >= 0)
        if len(rows) < max(labels, len(values)):
            left = f"{len(values) - len(rows):,} scores and {labels - len(rows):,} labels"
            log.warning("Matched by time: %s have no partner, and are left out.", left)
        return Pairs(values[places[rows]], rows, len(values) - len(rows), "time")
    if scores.times is not None and times is not None:
        log.warning(
            "Only one of %s and %s has dates for its times, so they are paired by position.", scores.path, source
        )
    # An empty row is a missing score, unless the count shows that it is only spacing.
    if len(values) != labels and (last := int(scores.places[-1]) + 1) <= scores.length > len(values):
        values = scores.with_empty_rows(labels if last <= labels <= scores.length else last)
    if len(values) == labels:
        return Pairs(values, np.arange(labels), 0, None)
    common, extra = min(len(values), labels), abs(len(values) - labels)
    if align is None:
        hint = " If a first line is a numeric header, set header=true." if extra == 1 else ""
        raise RunError(
            f"{scores.path} has {len(values):,} scores but {source} has {labels:,} labels. If their first rows belong "
            f"together, set align=start; if their last rows do, as when a first window gives no score, align=end.{hint}"
        )
    longer, side = "scores" if len(values) > labels else "labels", "last" if align == "start" else "first"
    log.warning("Aligned at the %s: the %s %s %s are left out.", align, side, f"{extra:,}", longer)
    kept = slice(common) if align == "start" else slice(-common, None)
    return Pairs(values[kept], np.arange(labels)[kept], len(values) - common, align)


def after_warm_up(scores: np.ndarray, recording: np.ndarray) -> np.ndarray:
    """(T,) whether each step comes at or after the first score of its `recording` (T,), which rise."""
    return np.maximum.accumulate(np.where(np.isnan(scores), -1, recording)) == recording
