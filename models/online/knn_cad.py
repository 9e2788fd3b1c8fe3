"""KNN-CAD: Burnaev and Ishimtsev, "Conformalized Density- and Distance-Based Anomaly Detection in Time-Series Data"
(2016)."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..detector import require_counts
from .base import LARGEST_VALUE, OnlineDetector, allocate, require_at_most
from .compiled import compiled

# Added to the covariance's diagonal, relative to its mean, so that it can always be inverted.
RIDGE = 1e-6
# Training values that differ by less than this count as constant.
NARROWEST = 1e-150


class KNNCAD(OnlineDetector):
    """The conformal rank of the last `shingle` values' distance from earlier ones; the largest over the channels.

    A shingle's strangeness is the sum of the Mahalanobis distances to its `neighbors` nearest among `window` training
    shingles. The score is the share of the latest `window` such sums that are smaller; beyond the largest of them it
    goes on from 1 towards 2. A shingle joins the training set when it leaves that calibration set.

    The method is Burnaev and Ishimtsev's (2016), with the sizes and the sliding sets of NAB's version. The covariance
    is estimated again after each half window. Unlike NAB's, it makes no pause after an alarm, and scores above 1 keep
    records from tying.
    """

    univariate = True
    uses_seed = False

    def __init__(
        self, features: int = 1, window: int = 250, seed: int | None = None, shingle: int = 19, neighbors: int = 27
    ) -> None:
        require_counts(window=window, shingle=shingle)
        super().__init__(features, window, seed, shingle - 1, window // 2, shingle=shingle, neighbors=neighbors)
        require_at_most(window - 1, neighbors=neighbors)
        self._training = self._learned("training", (features, window, shingle))
        self._calibration = self._learned("calibration", (features, window))
        # Shingles z are compared as whitening @ (z - origin).
        self._origin = self._learned("origin", features)
        self._whitening = self._learned("whitening", (features, shingle, shingle))
        self._constant = self._learned("constant", features, np.uint8)
        self._whitened = allocate((features, shingle, window))
        self._shingle, self._query = allocate(shingle), allocate(shingle)
        self._squares, self._nearest = allocate(window), allocate(neighbors)

    def _start(self) -> None:
        self._training[...] = sliding_window_view(self._recent.T, len(self._shingle), axis=1)
        self._refit()
        # The first calibration scores are the training shingles' own, each left out of its neighbours.
        nearest = allocate(len(self._nearest) + 1)
        for channel in np.flatnonzero(self._constant == 0):
            whitened = self._whitened[channel]
            self._calibration[channel] = [_strangeness(z.copy(), whitened, self._squares, nearest) for z in whitened.T]

    def _refit(self) -> None:
        self._origin[:] = self._training[:, 0, 0]
        offsets = self._training - self._origin[:, None, None]
        size = np.abs(offsets).max((1, 2), keepdims=True)
        constant = size < NARROWEST
        size[constant] = 1
        centred = (offsets - offsets.mean(1, keepdims=True)) / size
        covariance = centred.transpose(0, 2, 1) @ centred / (self.window - 1)
        variance = covariance.diagonal(0, 1, 2).mean(1)[:, None, None]
        ridge = np.where(constant, 1, RIDGE * variance.clip(RIDGE)) * np.eye(len(self._shingle))
        self._whitening[...] = np.linalg.inv(np.linalg.cholesky(covariance + ridge)) / size
        self._constant[:] = constant.ravel()
        self._derive()

    def _derive(self) -> None:
        _whiten_training(self._training, self._origin, self._whitening, self._whitened, self._query)

    def _advance(self, values: np.ndarray, scores: np.ndarray, seen: int) -> None:
        sets = (self._training, self._whitened, self._calibration)
        metric = (self._origin, self._whitening, self._constant)
        scratch = (self._shingle, self._query, self._squares, self._nearest)
        _run(values, scores, seen, self._recent, *sets, *metric, *scratch)


@compiled
def _run(
    values: np.ndarray,
    scores: np.ndarray,
    seen: int,
    recent: np.ndarray,
    training: np.ndarray,
    whitened: np.ndarray,
    calibration: np.ndarray,
    origin: np.ndarray,
    whitening: np.ndarray,
    constant: np.ndarray,
    shingle: np.ndarray,
    query: np.ndarray,
    squares: np.ndarray,
    nearest: np.ndarray,
) -> None:
    warm_up, (features, window, lags) = len(recent), training.shape
    for t in range(len(values)):
        now = seen + t
        slot = (now - warm_up) % window
        for channel in range(features):
            for lag in range(lags - 1):
                shingle[lag] = recent[(now - lags + 1 + lag) % warm_up, channel]
            shingle[lags - 1] = values[t, channel]
            _whiten(shingle, origin[channel], whitening[channel], query)
            strangeness = _strangeness(query, whitened[channel], squares, nearest)
            if constant[channel] and strangeness > 0:
                # Constant values give no unit, so take the distance that one odd shingle among them would have.
                strangeness = len(nearest) * math.sqrt(window)
            smaller, largest = 0, 0.0
            for other in range(window):
                smaller += calibration[channel, other] < strangeness
                largest = max(largest, calibration[channel, other])
            scores[t] = max(scores[t], 2 - largest / strangeness if smaller == window else smaller / window)

            calibration[channel, slot] = strangeness
            if now - window >= warm_up:
                # The shingle that leaves the calibration set is the oldest in the ring.
                for lag in range(lags):
                    training[channel, slot, lag] = recent[(now + lag) % warm_up, channel]
                _whiten(training[channel, slot], origin[channel], whitening[channel], query)
                for lag in range(lags):
                    whitened[channel, lag, slot] = query[lag]
            recent[now % warm_up, channel] = values[t, channel]


@compiled
def _whiten(shingle: np.ndarray, origin: float, whitening: np.ndarray, whitened: np.ndarray) -> None:
    for row in range(len(shingle)):
        total = 0.0
        for lag in range(row + 1):
            total += whitening[row, lag] * (shingle[lag] - origin)
        whitened[row] = min(max(total, -LARGEST_VALUE), LARGEST_VALUE)


@compiled
def _whiten_training(
    training: np.ndarray, origin: np.ndarray, whitening: np.ndarray, whitened: np.ndarray, query: np.ndarray
) -> None:
    for channel in range(len(training)):
        for slot in range(training.shape[1]):
            _whiten(training[channel, slot], origin[channel], whitening[channel], query)
            for lag in range(len(query)):
                whitened[channel, lag, slot] = query[lag]


@compiled
def _strangeness(query: np.ndarray, whitened: np.ndarray, squares: np.ndarray, nearest: np.ndarray) -> float:
    """The sum of the len(`nearest`) smallest distances from `query` (lags,) to the columns of `whitened`."""
    for slot in range(len(squares)):
        squares[slot] = 0.0
    for lag in range(len(query)):
        value = query[lag]
        for slot in range(len(squares)):
            squares[slot] += (whitened[lag, slot] - value) ** 2
    last = len(nearest) - 1
    for slot in range(len(squares)):
        if slot <= last or squares[slot] < nearest[last]:
            place = min(slot, last)
            while place > 0 and nearest[place - 1] > squares[slot]:
                nearest[place] = nearest[place - 1]
                place -= 1
            nearest[place] = squares[slot]
    total = 0.0
    for place in range(len(nearest)):
        total += math.sqrt(nearest[place])
    return total
