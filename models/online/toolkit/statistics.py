"""Statistics of one channel, updated in constant time. Missing values are passed over."""

import math
from typing import NamedTuple

import numpy as np

from .checks import LARGEST, require_whole
from .state import State


class Statistics:
    """The seven quantities, all 0 before the first value. The variance is that of the population."""

    count = 0
    minimum = maximum = sum = mean = squared_deviations = 0.0

    @property
    def variance(self) -> float:
        return self.squared_deviations / self.count if self.count else 0.0

    @property
    def std(self) -> float:
        return math.sqrt(self.variance)


class Trace(NamedTuple):
    """Statistics (N + 1,) before the first of N values, and after each."""

    counts: np.ndarray
    minimum: np.ndarray
    maximum: np.ndarray
    mean: np.ndarray
    std: np.ndarray


class RunningStatistics(Statistics):
    """Over all values so far, by Welford's recurrence (Technometrics 1962).

    The rounding error of each addition is kept and added back, so the sum and the mean do not drift.
    """

    _rounded_sum = _rounding = 0.0
    _FLOATS = ("minimum", "maximum", "sum", "mean", "squared_deviations", "_rounded_sum", "_rounding")

    def update(self, value: float) -> None:
        value = float(value)
        if not abs(value) <= LARGEST:
            return
        if not self.count:
            self.minimum = self.maximum = self.mean = value
        elif value < self.minimum:
            self.minimum = value
        elif value > self.maximum:
            self.maximum = value
        self.count += 1
        before, old_mean = self._rounded_sum, self.mean
        self._rounded_sum = after = before + value
        added = after - before
        self._rounding += (before - (after - added)) + (value - added)
        self.sum = after + self._rounding
        # Rounding must not give a constant stream a spread.
        self.mean = value if self.minimum == self.maximum else self.sum / self.count
        self.squared_deviations += abs((value - old_mean) * (value - self.mean))

    def extend(self, values: np.ndarray) -> Trace:
        """`update` with each of `values` (N,), to the last bit, at array speed. The trace omits missing values."""
        values = np.asarray(values, dtype=np.float64)
        values = values[np.abs(values) <= LARGEST]
        if not self.count and len(values):
            self.minimum = self.maximum = self.mean = float(values[0])
        counts = self.count + np.arange(len(values) + 1)
        minimum = np.minimum.accumulate(np.append(self.minimum, values))
        maximum = np.maximum.accumulate(np.append(self.maximum, values))
        sums = np.append(self._rounded_sum, values).cumsum()
        added = np.diff(sums)
        rounding = np.append(self._rounding, (sums[:-1] - (sums[1:] - added)) + (values - added)).cumsum()
        mean = np.where(minimum == maximum, minimum, (sums + rounding) / np.maximum(counts, 1))
        squares = np.append(self.squared_deviations, np.abs((values - mean[:-1]) * (values - mean[1:]))).cumsum()
        floats = np.array([column[-1] for column in (minimum, maximum, sums + rounding, mean, squares, sums, rounding)])
        self.set_state({"count": counts[-1], "floats": floats})
        return Trace(counts, minimum, maximum, mean, np.sqrt(squares / np.maximum(counts, 1)))

    def get_state(self) -> State:
        return {"count": np.array(self.count), "floats": np.array([getattr(self, name) for name in self._FLOATS])}

    def set_state(self, state: State) -> None:
        self.count = int(state["count"])
        for name, value in zip(self._FLOATS, state["floats"].tolist(), strict=True):
            setattr(self, name, value)


class WindowStatistics(Statistics):
    """Over the last `window` values.

    Nothing is ever subtracted, so a huge value leaves no trace once it is out. The window is the tail of one block of
    values and the head of the next, and their statistics are merged as in Chan, Golub and LeVeque (1979).
    """

    def __init__(self, window: int) -> None:
        require_whole(1, window=window)
        self.window = window
        self._clear()

    def _clear(self) -> None:
        self._older: list[float] = []
        self._newer: list[float] = []
        self._head = RunningStatistics()
        # Of the older block's last 1, 2, ... values.
        self._tails: list[tuple[float, float, float, float, float]] = []
        self.count = 0
        self.minimum = self.maximum = self.sum = self.mean = self.squared_deviations = 0.0

    def update(self, value: float) -> None:
        value = float(value)
        if not abs(value) <= LARGEST:
            return
        if len(self._newer) == self.window:
            self._start_block()
        self._newer.append(value)
        head = self._head
        head.update(value)
        if tail_count := len(self._tails):
            minimum, maximum, total, mean, squares = self._tails.pop()
        else:
            minimum, maximum, total, mean, squares = value, value, 0.0, value, 0.0
        self.count = count = head.count + tail_count
        self.minimum = minimum if minimum < head.minimum else head.minimum
        self.maximum = maximum if maximum > head.maximum else head.maximum
        self.sum = total + head.sum
        gap, share = mean - head.mean, tail_count / count
        self.mean = head.mean + gap * share
        self.squared_deviations = squares + head.squared_deviations + gap * gap * share * head.count

    def _start_block(self) -> None:
        self._older, self._newer, self._head = self._newer, [], RunningStatistics()
        tail = RunningStatistics()
        for value in self._older[:0:-1]:
            tail.update(value)
            self._tails.append((tail.minimum, tail.maximum, tail.sum, tail.mean, tail.squared_deviations))

    def get_state(self) -> State:
        return {"values": np.array(self._older + self._newer, dtype=np.float64)}

    def set_state(self, state: State) -> None:
        self._clear()
        for value in state["values"].tolist():
            self.update(value)


def statistics_over(window: int | None) -> RunningStatistics | WindowStatistics:
    return RunningStatistics() if window is None else WindowStatistics(window)
