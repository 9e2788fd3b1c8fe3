"""Spectral residual: Ren et al., "Time-Series Anomaly Detection Service at Microsoft" (KDD 2019)."""

import math

import numpy as np

from ..detector import ModelError, require_counts
from .base import OnlineDetector, allocate, require_at_most
from .compiled import compiled

# The paper's numbers of estimated points, and of slopes behind the estimate.
ESTIMATES = SLOPES = 5
# An amplitude below this, relative to the largest step in the window, is rounding error.
SILENT = 1e-8


class SpectralResidual(OnlineDetector):
    """The newest value's saliency over the mean saliency of the `local` before it; the largest over the channels.

    The last `window` values are extended by five estimated ones. The saliency is what is left of them once each
    amplitude of their spectrum is divided by the geometric mean of the `smoothing` around it. The mean is left out of
    the spectrum, so an offset changes nothing. The paper's score is this less 1.

    This is Ren et al. (KDD 2019) without the CNN, and their threshold of 3 is 4 here. Unlike theirs, the estimates
    leave out the newest value. The time for a point grows with the square of the window.
    """

    univariate = True
    uses_seed = False

    def __init__(
        self, features: int = 1, window: int = 128, seed: int | None = None, smoothing: int = 3, local: int = 21
    ) -> None:
        super().__init__(features, window, seed, smoothing=smoothing, local=local)
        require_counts(smoothing=smoothing)
        if window < SLOPES + 2:
            raise ModelError(f"model.window must be at least {SLOPES + 2} for the spectral residual, not {window}.")
        if smoothing % 2 == 0:
            raise ModelError(f"model.smoothing must be odd, so that it has a middle, not {smoothing}.")
        require_at_most(window - 1, local=local)
        self._reach = smoothing // 2
        length = window + ESTIMATES
        self._series, self._logs = allocate(length), allocate(length // 2)
        self._forward = _turns(-np.arange(1, length // 2 + 1) / length)
        self._backward = _turns(np.arange(window - 1 - local, window) / length)
        self._spectrum, self._saliency = np.zeros_like(self._forward), np.zeros_like(self._backward)

    def _advance(self, values: np.ndarray, scores: np.ndarray, seen: int) -> None:
        scratch = (self._series, self._spectrum, self._logs, self._saliency)
        _run(values, scores, seen, self._recent, self._reach, self._forward, self._backward, *scratch)


def _turns(fractions: np.ndarray) -> np.ndarray:
    """The real and imaginary parts (2, N) of exp(2 pi i `fractions`)."""
    return np.stack([np.cos(2 * np.pi * fractions), np.sin(2 * np.pi * fractions)])


@compiled
def _run(
    values: np.ndarray,
    scores: np.ndarray,
    seen: int,
    recent: np.ndarray,
    reach: int,
    forward: np.ndarray,
    backward: np.ndarray,
    series: np.ndarray,
    spectrum: np.ndarray,
    logs: np.ndarray,
    saliency: np.ndarray,
) -> None:
    local = saliency.shape[1] - 1
    for t in range(len(values)):
        slot = (seen + t) % len(recent)
        for channel in range(recent.shape[1]):
            recent[slot, channel] = values[t, channel]
            size = _extend(recent, slot, channel, series)
            if size == 0:
                continue
            _clear(spectrum)
            for index in range(len(series) - 1, -1, -1):
                _horner_step(spectrum, forward, series[index] / size, 0.0)
            for index in range(len(logs)):
                logs[index] = math.log(max(spectrum[0, index] ** 2 + spectrum[1, index] ** 2, SILENT**2)) / 2
            _clear(saliency)
            for index in range(len(logs) - 1, -1, -1):
                first, stop, total = max(index - reach, 0), min(index + reach + 1, len(logs)), 0.0
                for other in range(first, stop):
                    total += logs[other]
                # Every frequency but the highest of an even length stands for its negative too.
                gain = math.exp(-total / (stop - first)) * (1 if 2 * index + 2 == len(series) else 2)
                gain *= logs[index] > math.log(2 * SILENT)
                _horner_step(saliency, backward, gain * spectrum[0, index], gain * spectrum[1, index])
            _horner_step(saliency, backward, 0.0, 0.0)
            before = 0.0
            for index in range(local):
                before += abs(saliency[0, index]) / local
            scores[t] = max(scores[t], abs(saliency[0, local]) / max(before, SILENT))


@compiled
def _extend(recent: np.ndarray, newest: int, channel: int, series: np.ndarray) -> float:
    """Write the window, less its newest value, and the estimates into `series`. Returns the largest size there."""
    window, size = len(recent), 0.0
    for index in range(window):
        series[index] = recent[newest + 1 + index - window, channel] - recent[newest, channel]
        size = max(size, abs(series[index]))
    # From the values before the newest, or a spike would be drowned by its own extrapolation.
    estimate = series[window - 1 - SLOPES]
    for lag in range(1, SLOPES + 1):
        estimate += (series[window - 2] - series[window - 2 - lag]) / lag
    for index in range(window, len(series)):
        series[index] = estimate
    return size


@compiled
def _horner_step(sums: np.ndarray, turns: np.ndarray, real: float, imaginary: float) -> None:
    """sums * turns + (real + i imaginary), in place. A Fourier sum is a polynomial in its turn; Numba has no FFT."""
    for index in range(sums.shape[1]):
        x, y = sums[0, index], sums[1, index]
        sums[0, index] = x * turns[0, index] - y * turns[1, index] + real
        sums[1, index] = x * turns[1, index] + y * turns[0, index] + imaginary


@compiled
def _clear(sums: np.ndarray) -> None:
    for index in range(sums.shape[1]):
        sums[0, index] = sums[1, index] = 0.0
