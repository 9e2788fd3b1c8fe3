"""The robust standard score, from the median absolute deviation over a sliding window."""

import math

import numpy as np

from .base import OnlineDetector
from .compiled import compiled

# These turn a median and a mean absolute deviation into the standard deviation of a Gaussian.
MEDIAN_TO_SIGMA = 1.482602218505602
MEAN_TO_SIGMA = math.sqrt(math.pi / 2)


class MAD(OnlineDetector):
    """|x - median| / (1.4826 MAD) of the `window` points before x; the largest over the channels.

    If most of those points are equal, the MAD is 0 and their mean absolute deviation stands in. If all are, that is
    taken with x among them.
    """

    univariate = True
    uses_seed = False

    def __init__(self, features: int = 1, window: int = 100, seed: int | None = None) -> None:
        super().__init__(features, window, seed)

    def _derive(self) -> None:
        self._ordered = np.ascontiguousarray(np.sort(self._recent.T))

    def _advance(self, values: np.ndarray, scores: np.ndarray, seen: int) -> None:
        _run(values, scores, seen, self._recent, self._ordered)


@compiled
def _run(values: np.ndarray, scores: np.ndarray, seen: int, recent: np.ndarray, ordered: np.ndarray) -> None:
    window, features = recent.shape
    for t in range(len(values)):
        slot = (seen + t) % window
        for channel in range(features):
            value, ascending = values[t, channel], ordered[channel]
            median = (ascending[(window - 1) // 2] + ascending[window // 2]) / 2
            if value != median:
                distance = abs(value - median)
                scores[t] = max(scores[t], distance / _sigma(ascending, median, distance))
            _replace(ascending, recent[slot, channel], value)
            recent[slot, channel] = value


@compiled
def _sigma(ascending: np.ndarray, median: float, distance: float) -> float:
    count = len(ascending)
    # Walking outwards from the median meets the deviations in rising order.
    below, above = (count - 1) // 2, (count - 1) // 2 + 1
    previous = deviation = 0.0
    for _ in range(count // 2 + 1):
        previous = deviation
        if above == count or (below >= 0 and median - ascending[below] <= ascending[above] - median):
            deviation = median - ascending[below]
            below -= 1
        else:
            deviation = ascending[above] - median
            above += 1
    if deviation > 0:
        return MEDIAN_TO_SIGMA * (deviation if count % 2 else (previous + deviation) / 2)
    total = 0.0
    for index in range(count):
        total += abs(ascending[index] - median)
    return MEAN_TO_SIGMA * (total / count if total > 0 else distance / (count + 1))


@compiled
def _replace(ascending: np.ndarray, old: float, new: float) -> None:
    place = 0
    while place < len(ascending) - 1 and ascending[place] < old:
        place += 1
    while place < len(ascending) - 1 and ascending[place + 1] < new:
        ascending[place] = ascending[place + 1]
        place += 1
    while place > 0 and ascending[place - 1] > new:
        ascending[place] = ascending[place - 1]
        place -= 1
    ascending[place] = new
