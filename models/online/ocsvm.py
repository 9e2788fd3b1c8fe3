"""A one-class SVM (Schölkopf et al., Neural Computation 2001) over a sliding window."""

import math

import numpy as np

from ..detector import require_range
from .base import OnlineDetector, allocate
from .compiled import compiled
from .scaling import scale

# LIBSVM's, as is the scale of the weights: from 0 to 1, with the sum nu * window.
TOLERANCE = 1e-3
# Beyond the key of any output.
LAST_KEY = 2**63 - 1


class OnlineOCSVM(OnlineDetector):
    """The Gaussian-kernel one-class SVM of the last `window` points, solved at each step from the solution before.

    The score is log2(1 + rho / f(x)), where f(x) - rho is the decision function. It is above 1 outside the boundary,
    and keeps rising where the decision value has levelled off. Channels are standardised anew after every window.
    `gamma` defaults to 1 / features.
    """

    uses_seed = False

    def __init__(
        self, features: int = 1, window: int = 200, seed: int | None = None, nu: float = 0.5, gamma: float | None = None
    ) -> None:
        require_range(1e-3, 1, nu=nu)
        require_range(1e-9, 1e9, gamma=1 if gamma is None else gamma)
        super().__init__(features, window, seed, refit_every=window, nu=nu, gamma=gamma)
        self._nu, self._gamma = nu, float(gamma or 1 / features)
        self._mean, self._deviation = self._learned("mean", features), self._learned("deviation", features)
        self._weights = self._learned("weights", window)
        self._outputs = self._learned("outputs", window)
        self._rho = self._learned("rho", 1)
        self._points, self._kernel = allocate((window, features)), allocate((window, window))

    def _start(self) -> None:
        self._weights[:] = (self._nu * self.window - np.arange(self.window)).clip(0, 1)
        self._refit()

    def _refit(self) -> None:
        # Taken around one of the points, so that a constant channel has a deviation of exactly 0.
        offsets = self._recent - self._recent[0]
        # With a small window, NumPy's `mean` and `std` would take a tenth of all the time.
        centre = offsets.sum(0) / self.window
        self._mean[:] = self._recent[0] + centre
        self._deviation[:] = np.sqrt(np.square(offsets - centre).sum(0) / self.window)
        self._derive()
        self._outputs[:] = (self._kernel * self._weights).sum(1)
        self._rho[0] = _solve(self._kernel, self._weights, self._outputs)

    def _derive(self) -> None:
        self._points[:] = self._standardise(self._recent)
        _fill_whole_kernel(self._points, self._gamma, self._kernel)

    def _advance(self, values: np.ndarray, scores: np.ndarray, seen: int) -> None:
        first = seen % self.window
        self._recent[first : first + len(values)] = values
        solution = (self._kernel, self._weights, self._outputs, self._rho)
        _run(self._standardise(values), scores, first, self._points, self._gamma, *solution)

    def _standardise(self, values: np.ndarray) -> np.ndarray:
        scaled = np.empty(values.shape)
        # One odd value in a window is about this many deviations from the rest.
        scale(values, self._mean, self._deviation, math.sqrt(self.window), scaled)
        return scaled


@compiled
def _run(
    values: np.ndarray,
    scores: np.ndarray,
    first: int,
    points: np.ndarray,
    gamma: float,
    kernel: np.ndarray,
    weights: np.ndarray,
    outputs: np.ndarray,
    rho: np.ndarray,
) -> None:
    for t in range(len(values)):
        # The new point takes the slot and the weight of the oldest, which keeps the solution feasible.
        slot, distance = first + t, 0.0
        for channel in range(points.shape[1]):
            distance += (values[t, channel] - points[slot, channel]) ** 2
            points[slot, channel] = values[t, channel]
        for other in range(len(points)):
            outputs[other] -= weights[slot] * kernel[slot, other]
        _fill_kernel(slot, len(points), points, gamma, kernel)
        from_others = 0.0
        for other in range(len(points)):
            outputs[other] += weights[slot] * kernel[slot, other]
            if other != slot:
                from_others += weights[other] * kernel[slot, other]
        outputs[slot] = from_others + weights[slot]
        scores[t] = math.log2(1 + rho[0] / max(from_others + weights[slot] * math.exp(-gamma * distance), 1e-290))
        rho[0] = _solve(kernel, weights, outputs)


@compiled
def _fill_kernel(slot: int, others: int, points: np.ndarray, gamma: float, kernel: np.ndarray) -> None:
    """Write the kernel between the point in `slot` and each of the first `others`."""
    for other in range(others):
        distance = 0.0
        for channel in range(points.shape[1]):
            distance += (points[slot, channel] - points[other, channel]) ** 2
        kernel[slot, other] = kernel[other, slot] = math.exp(-gamma * distance)


@compiled
def _fill_whole_kernel(points: np.ndarray, gamma: float, kernel: np.ndarray) -> None:
    for slot in range(len(points)):
        _fill_kernel(slot, slot + 1, points, gamma, kernel)


@compiled
def _solve(kernel: np.ndarray, weights: np.ndarray, outputs: np.ndarray) -> float:
    """Minimise weights' kernel weights, keep `outputs` = kernel weights, and return rho.

    Sequential minimal optimisation with the second-order choice of pair by Fan, Chen and Lin (JMLR 2005). It compares
    floats by their bits, because the compiler vectorises a search for the least integer but not for the least float.
    """
    size, keys = len(weights), np.empty(len(weights), np.int64)
    taker, giver, step, turns_left = 0, 0, 0.0, 100 * size
    while True:
        # One pass makes the last turn's step, and finds the extreme outputs whose weights can grow and shrink.
        least, most = LAST_KEY, 0
        for index in range(size):
            outputs[index] += step * (kernel[taker, index] - kernel[giver, index])
            key = _key(outputs[index])
            keys[index] = key if weights[index] < 1 else LAST_KEY
            least, most = min(least, keys[index]), max(most, key if weights[index] > 0 else 0)
        taker = _first(keys, least)
        lowest, highest = outputs[taker], np.int64(most).view(np.float64)
        if least == LAST_KEY:  # With nu = 1 no weight can grow.
            return highest
        if highest - lowest < TOLERANCE or not turns_left:
            return (lowest + highest) / 2
        most = 0
        for index in range(size):
            gap = outputs[index] - lowest
            gain = _move(gap, kernel[taker, index]) * abs(gap)
            keys[index] = np.float64(gain).view(np.int64) if weights[index] > 0 else 0
            most = max(most, keys[index])
        giver = _first(keys, most)
        step = min(_move(outputs[giver] - lowest, kernel[taker, giver]), min(weights[giver], 1 - weights[taker]))
        weights[taker] += step
        weights[giver] -= step
        turns_left -= 1


@compiled
def _move(gap: float, similarity: float) -> float:
    """The weight to move between two points that closes the `gap` between their outputs."""
    return gap / max(2 - 2 * similarity, 1e-12)


@compiled
def _key(value: float) -> int:
    """An integer in the order of the floats. From 0 up, it is the float's own bits."""
    bits = np.float64(value).view(np.int64)
    return int(bits if bits >= 0 else bits ^ LAST_KEY)


@compiled
def _first(keys: np.ndarray, key: int) -> int:
    for index in range(len(keys)):
        if keys[index] == key:
            return index
    return 0
