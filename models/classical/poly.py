"""POLY: the error of a local polynomial fit, as in TSB-UAD (Paparrizos et al., PVLDB 2022)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial.legendre import legvander

from ..detector import ModelError, require_flags
from ..tail import TailDetector
from .subsequences import Scorer, SubsequenceDetector

# Values in the windows that are handled at a time.
CHUNK_VALUES = 2**19
MAX_DEGREE = 10


class POLY(SubsequenceDetector, TailDetector):
    """The root mean squared error over a window of a polynomial fitted to the max(10 window, 100) steps before it.

    With `tail`, only so many of the window's last steps count. With `two_sided`, as in TSB-UAD, the series is cut into
    blocks of one window. The fitted steps then lie around a block's start, and all steps of the block get its error.

    A two-sided score looks 5 windows ahead, and 9 at the start of a recording. Unlike TSB-UAD's, the first 500
    scores are not set to 0.
    """

    univariate = True

    def __init__(
        self, features: int, window: int, degree: int = 3, two_sided: bool = False, *, tail: int | None = None
    ) -> None:
        super().__init__(features, window)
        self.set_tail(tail)
        require_flags(two_sided=two_sided)
        if two_sided and tail is not None:
            raise ModelError("model.tail cannot be used with model.two_sided, which gives a whole block one error.")
        if not isinstance(degree, int) or not 0 <= degree <= MAX_DEGREE:
            raise ModelError(f"model.degree must be a whole number from 0 to {MAX_DEGREE}, not {degree!r}.")
        self.degree, self.two_sided, self.neighborhood = degree, two_sided, max(10 * window, 100)
        if two_sided:
            self.leaks = ("Each block's polynomial was fitted to the steps after it too (model.two_sided).",)
            # Half of the steps, but nearly all at a recording's start, where they lie on one side.
            self.look_ahead = self.neighborhood - window

    @property
    def history(self) -> int:  # type: ignore[override]
        return self.neighborhood + self.window - 1

    def fit(self, recordings: list[np.ndarray]) -> Scorer:
        return lambda recording: (self._interpolate if self.two_sided else self._extrapolate)(recording[:, 0])

    def _extrapolate(self, series: np.ndarray) -> np.ndarray:
        before = self.neighborhood
        basis = legvander(np.linspace(-1, 1, before + self.window), self.degree)
        to_coefficients, to_forecast = np.linalg.pinv(basis[:before]).T, basis[before:].T
        windows = sliding_window_view(series, self.window)
        pasts = sliding_window_view(np.concatenate([np.zeros(before), series]), before)[: len(windows)]
        # A polynomial through a few steps would shoot off, so the steps before the recording stand at its mean so far.
        early = np.arange(min(before, len(windows)))
        means = np.append(windows[0].mean(), series[: len(early) - 1].cumsum() / early[1:])
        filling = means[:, None] * to_coefficients.cumsum(0)[before - 1 - early]
        errors, size = np.empty(len(windows)), max(1, CHUNK_VALUES // before)
        for first in range(0, len(windows), size):
            rows = slice(first, first + size)
            coefficients = np.ascontiguousarray(pasts[rows]) @ to_coefficients
            coefficients[: len(filling[rows])] += filling[rows]
            errors[rows] = _root_mean_square(self.in_tail(windows[rows] - coefficients @ to_forecast))
        return errors

    def _interpolate(self, series: np.ndarray) -> np.ndarray:
        size, errors = min(self.neighborhood, len(series)), np.empty(len(series))
        basis = legvander(np.linspace(-1, 1, size), self.degree)
        for start in range(0, len(series), self.window):
            first = min(max(0, start - size // 2), len(series) - size)
            values, block = series[first : first + size], slice(start - first, start - first + self.window)
            outside = np.delete(np.arange(size), block)
            # A recording of little more than one block leaves too few steps outside it.
            known = outside if len(outside) > self.degree else slice(None)
            coefficients = np.linalg.lstsq(basis[known], values[known], rcond=None)[0]
            errors[start : start + self.window] = _root_mean_square(values[block] - basis[block] @ coefficients)
        return errors[self.window - 1 :]


def _root_mean_square(errors: np.ndarray) -> np.ndarray:
    """The root mean square over the last axis, rounded so that the windows of a flat stretch tie."""
    return np.sqrt(np.square(errors).mean(-1)).round(12)
