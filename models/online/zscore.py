"""The standard score over a sliding window."""

import math

import numpy as np

from .base import OnlineDetector
from .compiled import compiled


class ZScore(OnlineDetector):
    """|x - mean| / standard deviation of the `window` points before x; the largest over the channels.

    If those points are all equal, the deviation is taken with x among them, so any move scores about sqrt(window).
    """

    univariate = True
    uses_seed = False

    def __init__(self, features: int = 1, window: int = 100, seed: int | None = None) -> None:
        super().__init__(features, window, seed)

    def _advance(self, values: np.ndarray, scores: np.ndarray, seen: int) -> None:
        _run(values, scores, seen, self._recent)


@compiled
def _run(values: np.ndarray, scores: np.ndarray, seen: int, recent: np.ndarray) -> None:
    window, features = recent.shape
    for t in range(len(values)):
        slot = (seen + t) % window
        for channel in range(features):
            # Summed afresh around one of the window's own values: running sums never recover from a huge one.
            pivot, total, squares = recent[slot, channel], 0.0, 0.0
            for row in range(window):
                offset = recent[row, channel] - pivot
                total += offset
                squares += offset * offset
            mean = total / window
            variance = squares / window - mean * mean
            distance = abs(values[t, channel] - pivot - mean)
            if distance > 0:
                score = distance / math.sqrt(variance) if variance > 0 else (window + 1) / math.sqrt(window)
                scores[t] = max(scores[t], score)
            recent[slot, channel] = values[t, channel]
