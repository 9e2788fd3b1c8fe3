"""A one-class SVM (Schölkopf et al., Neural Computation 2001) over a sliding window."""

import math

import numpy as np

from ..detector import require_range
from .base import OnlineDetector, allocate
from .compiled import compiled
from .scaling import scale

# LIBSVM's, as is the scale of the weights: from 0 to 1, with the sum nu * window.
TOLERANCE = 1e-3
# Beyond any output.
FAR = 1e30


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
        self._kernel = allocate((window, window))

    def _start(self) -> None:
        self._weights[:] = (self._nu * self.window - np.arange(self.window)).clip(0, 1)
        self._refit()

    def _refit(self) -> None:
        # Taken around one of the points, so that a constant channel has a deviation of exactly 0.
        offsets = self._recent - self._recent[0]
        self._mean[:], self._deviation[:] = self._recent[0] + offsets.mean(0), offsets.std(0)
        self._derive()
        self._outputs[:] = (self._kernel * self._weights).sum(1)
        self._rho[0] = _solve(self._kernel, self._weights, self._outputs)

    def _derive(self) -> None:
        self._points = self._standardise(self._recent)
        for slot in range(self.window):
            _fill_kernel(slot, self._points, self._gamma, self._kernel)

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
        _fill_kernel(slot, points, gamma, kernel)
        from_others = 0.0
        for other in range(len(points)):
            outputs[other] += weights[slot] * kernel[slot, other]
            if other != slot:
                from_others += weights[other] * kernel[slot, other]
        outputs[slot] = from_others + weights[slot]
        scores[t] = math.log2(1 + rho[0] / max(from_others + weights[slot] * math.exp(-gamma * distance), 1e-290))
        rho[0] = _solve(kernel, weights, outputs)


@compiled
def _fill_kernel(slot: int, points: np.ndarray, gamma: float, kernel: np.ndarray) -> None:
    for other in range(len(points)):
        distance = 0.0
        for channel in range(points.shape[1]):
            distance += (points[slot, channel] - points[other, channel]) ** 2
        kernel[slot, other] = kernel[other, slot] = math.exp(-gamma * distance)


@compiled
def _solve(kernel: np.ndarray, weights: np.ndarray, outputs: np.ndarray) -> float:
    """Minimise weights' kernel weights, keep `outputs` = kernel weights, and return rho.

    Sequential minimal optimisation with the second-order choice of pair by Fan, Chen and Lin (JMLR 2005).
    """
    lowest = highest = 0.0
    for _ in range(100 * len(weights)):
        taker, lowest, highest = 0, math.inf, 0.0
        for index in range(len(weights)):
            # The bounds are masks, because as branches they are unpredictable.
            output = outputs[index] + FAR * (weights[index] >= 1)
            if output < lowest:
                taker, lowest = index, output
            highest = max(highest, outputs[index] * (weights[index] > 0))
        if highest - lowest < TOLERANCE:
            break
        giver, best, step = 0, 0.0, 0.0
        for index in range(len(weights)):
            gap = (outputs[index] - lowest) * (weights[index] > 0)
            move = gap / max(2 - 2 * kernel[taker, index], 1e-12)
            if move * abs(gap) > best:
                giver, best, step = index, move * abs(gap), move
        step = min(step, min(weights[giver], 1 - weights[taker]))
        weights[taker] += step
        weights[giver] -= step
        for index in range(len(weights)):
            outputs[index] += step * (kernel[taker, index] - kernel[giver, index])
    # With nu = 1 no weight can grow.
    return (lowest + highest) / 2 if lowest < FAR else highest
