"""Take each score from a normal step at the same time of another day or week.

That leaves a score which only tells the time as good as it was, and takes from a detector all that it saw of anomalies.

Uneven times take the nearest row. Whole days and weeks are the same in every time zone, and near sources seldom lie
across a change to summer time.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from typing import NamedTuple, Self

import numpy as np

from ..core.segments import Segments

# Times count microseconds from a Monday, so that the last two days of a week are its weekend.
DAY = 86_400 * 10**6
WEEK = 7 * DAY
MONDAY = np.datetime64("1970-01-05", "us")
# So many days or weeks are searched in each direction, which bounds the work where recordings are many and short.
SEARCHED = 64


class Timeline(NamedTuple):
    """All models' steps end to end: the `time` (T,) and `recording` (T,) of each, and whether it `is_normal` (T,).

    `timed` (N,) are the steps that have a time, and `step` is the usual time between them. Two times are the same
    within `tolerance`.
    """

    time: np.ndarray
    recording: np.ndarray
    is_normal: np.ndarray
    timed: np.ndarray
    step: float
    tolerance: float

    @classmethod
    def of(cls, truths: Sequence[Segments], times: Sequence[np.ndarray | None]) -> Self | None:
        """None if no model has `times` (T,), or if they never advance."""
        if all(each is None for each in times):
            return None
        lengths = np.concatenate([np.diff(truth.edges) for truth in truths])
        parts = [np.full(x.steps, MONDAY) if own is None else own for x, own in zip(truths, times, strict=True)]
        time, recording = (np.concatenate(parts) - MONDAY).astype(np.int64), np.arange(len(lengths)).repeat(lengths)
        gaps = np.abs(np.diff(time))[np.diff(recording) == 0]
        if not len(gaps := gaps[gaps > 0]):
            return None
        timed = np.flatnonzero(np.repeat([each is not None for each in times], [truth.steps for truth in truths]))
        is_normal = ~np.concatenate([truth.labels.cpu().numpy() for truth in truths])
        # Under one step where times are even, and wide enough to reach a neighbour where they are not.
        tolerance = 0.75 * float(np.quantile(gaps, 0.9))
        return cls(time, recording, is_normal, timed, float(np.median(gaps)), tolerance)

    def packed(self, cycle: int) -> np.ndarray:
        """(T,) the times with the recordings one after another, and every `cycle` without a step left out."""
        count = self.time // cycle - self.time.min() // cycle
        return np.unique(self.recording * (count.max() + 1) + count, return_inverse=True)[1] * cycle + self.time % cycle


def same_time_sources(line: Timeline, cycle: int, least_steps: float, copies: int) -> list[np.ndarray]:
    """For each of the `copies`, the steps (T,) to take scores from: a whole number of `cycle`s away, a day or a week.

    A source is the nearest that is `least_steps` away, since the season and summer time change a calendar score
    slowly. There is no copy unless half of the steps come round again.
    """
    # With under two steps a cycle, the scores cannot follow it.
    if 2 * line.step > cycle:
        return []
    sources, least = [], max(int(np.ceil(least_steps * line.step / cycle)), 1)
    for copy in range(copies):
        source = np.full(len(line.time), -1)
        _fill(source, line, [cycle * count for count in _counts(least, copy)], cycle)
        if 2 * (source >= 0).sum() < len(line.timed):
            return []
        if cycle == WEEK:
            # Steps that no other week has take another day, from the start of the nearest week allowed.
            _fill(source, line, [DAY * count for count in _counts(7 * least - 6, copy)], DAY)
        sources.append(np.where(source >= 0, source, _half_round(line.recording)))
    return sources


def _counts(least: int, copy: int) -> list[int]:
    """The numbers of cycles to try in turn, back and ahead. Each `copy` starts at another, and too near ones end it."""
    far = [sign * count for count in range(least, least + SEARCHED) for sign in (-1, 1)]
    near = np.unique(np.linspace(1, least, SEARCHED).astype(int))[-2::-1].tolist()
    return [*far[copy:], *far[:copy], *(sign * count for count in near for sign in (-1, 1))]


def _fill(source: np.ndarray, line: Timeline, moves: list[int], cycle: int) -> None:
    """Give each step that has no `source` (T,) the step at the first of the `moves` that leads to one."""
    place = line.packed(cycle)
    order = line.timed[place[line.timed].argsort(kind="stable")]
    places = place[order]
    longest = np.diff(places[np.r_[0, np.flatnonzero(np.diff(line.recording[order])) + 1, -1]]).max()
    # Short recordings of one moment, as a fleet's are, have no step that is far enough away.
    times = line.time[order]
    hopeful = order[np.maximum(times - times.min(), times.max() - times) > cycle // 2]
    for like_day_only, normal_only, own_recording_only in _demands(cycle):
        pending = hopeful[source[hopeful] < 0]
        reach = longest if own_recording_only else places[-1] - places[0]
        for move in (move for move in moves if abs(move) <= reach):
            if not len(pending):
                break
            wanted = place[pending] + move
            after = np.searchsorted(places, wanted).clip(1, len(places) - 1)
            found = order[after - (wanted - places[after - 1] <= places[after] - wanted)]
            # Another recording of the same moment may hold the same incident.
            fits = (np.abs(place[found] - wanted) < line.tolerance) & (
                np.abs(line.time[found] - line.time[pending]) > cycle // 2
            )
            if normal_only:
                fits &= line.is_normal[found]
            if own_recording_only:
                fits &= line.recording[found] == line.recording[pending]
            if like_day_only:
                fits &= _is_weekend(line.time[found]) == _is_weekend(line.time[pending])
            source[pending[fits]], pending = found[fits], pending[~fits]


def _demands(cycle: int) -> Iterator[tuple[bool, ...]]:
    """Whether a source must be on a like day (weekend or not), normal, and in the step's recording; strictest first.

    The last matters because another recording's scores may have another level.
    """
    return product((True, False) if cycle == DAY else (False,), (True, False), (True, False))


def _is_weekend(time: np.ndarray) -> np.ndarray:
    return time % WEEK >= 5 * DAY


def _half_round(recording: np.ndarray) -> np.ndarray:
    """(T,) the step that lies half a `recording` (T,) away."""
    edges = np.r_[0, np.flatnonzero(np.diff(recording)) + 1, len(recording)]
    return np.concatenate([np.roll(np.arange(low, high), (high - low) // 2) for low, high in pairwise(edges)])
