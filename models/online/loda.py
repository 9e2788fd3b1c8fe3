"""LODA: Pevný, "Lightweight On-line Detector of Anomalies" (Machine Learning, 2016)."""

import math

import numpy as np

from ..detector import require_counts
from .base import allocate, generator
from .compiled import compiled
from .reference_window import ReferenceWindowDetector


class LODA(ReferenceWindowDetector):
    """The mean -log density of a point under histograms of sparse random projections of the reference window.

    Without `bins`, each histogram takes the number that Birgé and Rozenholc's penalised likelihood prefers. Every bin
    starts with one point, and outside the histogram that density falls with the square of the distance.

    This is Pevný's (2016) form with two alternating windows, and each projection has sqrt(features) channels. Unlike
    the paper, it takes the number of `projections` as a setting instead of estimating it. The starting point in each
    bin and the falling density are ours too: they keep scores finite, and far points from tying.
    """

    def __init__(
        self,
        features: int = 1,
        window: int = 256,
        seed: int | None = None,
        projections: int = 100,
        bins: int | None = None,
    ) -> None:
        require_counts(projections=projections, bins=1 if bins is None else bins)
        super().__init__(features, window, seed, projections=projections, bins=bins)
        self._fewest_bins = bins or 1
        self._bins = allocate(projections, np.int64)
        self._surprise = allocate((projections, bins or int(window / math.log(window))))
        rng = generator(seed)
        used = rng.random((features, projections)).argsort(0) < math.sqrt(features)
        self._projections = self._drawn("projections", used * rng.normal(size=used.shape))

    def _count(self, positions: np.ndarray) -> None:
        ascending = np.ascontiguousarray(np.sort(positions.T))
        logs = np.log(np.arange(self.window + 1).clip(1))
        _fit(ascending, logs, self._fewest_bins, self._bins, self._surprise)

    def _score(self, positions: np.ndarray, scores: np.ndarray, first: int) -> None:
        _run(positions, scores, self.window, self._bins, self._surprise)


@compiled
def _fit(ascending: np.ndarray, logs: np.ndarray, fewest: int, bins: np.ndarray, surprise: np.ndarray) -> None:
    """Choose each histogram's `bins`, and give each bin its `surprise`: -log density, relative to the highest."""
    window, most = ascending.shape[1], surprise.shape[1]
    for axis in range(len(bins)):
        best, counts = -math.inf, surprise[axis]
        for tried in range(fewest, most + 1):
            _histogram(ascending[axis], tried, counts)
            merit = window * math.log(tried) - (tried - 1) - math.log(tried) ** 2.5
            for index in range(tried):
                merit += counts[index] * logs[int(counts[index])]
            if merit > best:
                best, bins[axis] = merit, tried
        _histogram(ascending[axis], bins[axis], counts)
        for index in range(bins[axis]):
            counts[index] = math.log(most * (window + bins[axis]) / (bins[axis] * (counts[index] + 1)))


@compiled
def _histogram(ascending: np.ndarray, bins: int, counts: np.ndarray) -> None:
    start = 0
    for index in range(bins - 1):
        stop = start
        while stop < len(ascending) and (ascending[stop] + 0.5) * bins < index + 1:
            stop += 1
        counts[index], start = stop - start, stop
    counts[bins - 1] = len(ascending) - start


@compiled
def _run(positions: np.ndarray, scores: np.ndarray, window: int, bins: np.ndarray, surprise: np.ndarray) -> None:
    most = surprise.shape[1]
    for t in range(len(positions)):
        total = 0.0
        for axis in range(len(bins)):
            beyond = abs(positions[t, axis]) - 0.5
            # Rounding can put the reference's own extremes just outside.
            if beyond > 1e-9:
                total += math.log(most * (window + bins[axis]) / bins[axis] * (1 + beyond * bins[axis]) ** 2)
            else:
                total += surprise[axis, min(int((positions[t, axis] + 0.5) * bins[axis]), bins[axis] - 1)]
        scores[t] = total / len(bins)
