"""Find stretches of test rows that are copies of training rows, wherever they lie in either.

Signals repeat themselves: a valve rests, a counter wraps, a command recurs. So equal rows count as a copy only where
the training rows show that such a stretch does not come twice by itself. A row and its immediate repeats count as
one.

So a signal with few values needs a longer copy than a noisy one, and one that repeats itself exactly may hide a copy.
"""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

log = logging.getLogger(__name__)

# A copy holds so many pieces that each come only once in the training rows. Four also come by chance, as on MSL.
PIECES = 8
# The lengths of pieces and of stretches. A piece is one row of a noisy signal, and more of one with few values.
LENGTHS = 2 ** np.arange(11)
# A line is straight if its slope changes by less than this share, which allows for rounding in a file.
STRAIGHT = 1e-3
# Hashes are mixed by multiplying with this, 2**64 over the golden ratio, and folding the high bits down.
_ODD, _FOLD = np.uint64(0x9E3779B97F4A7C15), np.uint64(29)
_ROWS_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class TrainingStretches:
    """For each training row, the hash of the shortest stretch from it that would not come again by chance.

    Rows without such a stretch are left out of `hashes` (n,). None is longer than `longest`.
    """

    hashes: np.ndarray
    longest: int

    @classmethod
    def of(cls, rows: np.ndarray) -> Self:
        """From the `row_hashes` (N,) of the training rows."""
        rows, _ = _without_repeats(rows)
        found, is_open, longest = np.zeros_like(rows), np.ones(len(rows), bool), 0
        # By size of piece: how many of those that make up the stretch from each row come only once.
        singles: list[np.ndarray] = []
        for length, hashes in _stretch_hashes(rows):
            if not is_open[: len(hashes)].any():
                break
            _, kind, counts = np.unique(hashes, return_inverse=True, return_counts=True)
            singles = [each[: len(hashes)] + each[length // 2 :] for each in singles]
            singles.append((counts[kind] == 1).astype(np.int16))
            if len(starts := np.flatnonzero(is_open[: len(hashes)] & (np.maximum.reduce(singles) >= PIECES))):
                found[starts], is_open[starts], longest = hashes[starts], False, length
        return cls(found[~is_open], longest)

    def thinned(self, most: int) -> Self:
        """At most so many, evenly spread. These still find a copy of one part in `most` of the training rows."""
        return replace(self, hashes=self.hashes[:: -(-len(self.hashes) // most) or 1].copy())

    def joined(self, other: "TrainingStretches | None") -> Self:
        """With the stretches of an `other` training, such as one that this one went on from."""
        if other is None:
            return self
        return replace(self, hashes=np.union1d(self.hashes, other.hashes), longest=max(self.longest, other.longest))

    def copies_in(self, rows: np.ndarray) -> np.ndarray:
        """The positions of the test rows that lie in one of these stretches, from the `row_hashes` (T,) of all."""
        known, depth = np.sort(self.hashes), np.zeros(len(rows) + 1, int)
        rows, positions = _without_repeats(rows)
        for length, hashes in _stretch_hashes(rows):
            if length > self.longest:
                break
            if length >= PIECES:
                starts = np.flatnonzero(known.take(known.searchsorted(hashes), mode="clip") == hashes)
                depth[positions[starts]] += 1
                depth[positions[starts + length]] -= 1
        return np.flatnonzero(depth.cumsum())


def warn_of_copies(group: str, trained: TrainingStretches, test_rows: np.ndarray) -> bool:
    """Whether any of a model's test rows, given by their `row_hashes` (T,), were `trained` on. If so, say which."""
    if len(copies := trained.copies_in(test_rows)):
        log.warning(
            "%s: at least %s test rows, between rows %s and %s, are copies of training rows. Figures on them are too "
            "good; take them out of one of the two.",
            *(group, *(f"{number:,}" for number in (len(copies), copies[0], copies[-1]))),
        )
    return bool(len(copies))


def row_hashes(values: np.ndarray) -> np.ndarray:
    """A hash (N,) of each row of `values` (N, features). Rows that are equal in float32 have the same.

    A row that only continues a straight line, as across a gap that was interpolated, has that of the row before it.
    """
    weights = _mixed(_mixed(np.arange(1, values.shape[1] + 1, dtype=np.uint64))) | np.uint64(1)
    hashes, is_on_line = np.zeros(len(values), np.uint64), np.zeros(len(values), bool)
    for start in range(0, len(values), _ROWS_AT_ONCE):
        # With the two rows after it, for their slopes. Adding 0 turns -0.0 into 0.0.
        part = values[start : start + _ROWS_AT_ONCE + 2] + 0.0
        slopes, stop = np.diff(part, axis=0), start + len(part)
        is_on_line[start + 2 : stop] = (np.abs(np.diff(slopes, axis=0)) <= STRAIGHT * np.abs(slopes[1:])).all(1)
        with np.errstate(over="ignore"):
            hashes[start:stop] = part.astype(np.float32).view(np.uint32) @ weights
    return _mixed(hashes)[np.maximum.accumulate(np.where(is_on_line, 0, np.arange(len(values))))]


def _without_repeats(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A hash (n,) of each row that differs from the one before and of how long it lasts, and their bounds (n + 1,)."""
    positions = np.append(np.flatnonzero(np.diff(rows, prepend=~rows[:1])), len(rows))
    return _mixed(rows[positions[:-1]] + np.diff(positions).astype(np.uint64)), positions


def _stretch_hashes(rows: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """For each of the `LENGTHS` that fits into the `rows` (N,), a hash (N - length + 1,) of each such stretch."""
    for length in LENGTHS[len(rows) >= LENGTHS].tolist():
        yield length, rows
        rows = _mixed(_mixed(rows[:-length]) + rows[length:])


def _mixed(hashes: np.ndarray) -> np.ndarray:
    product = hashes * _ODD
    return product ^ (product >> _FOLD)
