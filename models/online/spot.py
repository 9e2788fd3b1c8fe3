"""SPOT: Siffer, Fouque, Termier and Largouët, "Anomaly Detection in Streams with Extreme Value Theory" (KDD 2017)."""

import math
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..detector import ModelError, require_counts, require_range
from .base import OnlineDetector
from .compiled import compiled

# With fewer peaks than this a tail is taken to be exponential, and alarms are learned too, or it might never start.
FEW_PEAKS = 10
# The score of any move towards a side that has had none.
FIRST_MOVE = 2.0


class SPOT(OnlineDetector):
    """The two-sided SPOT with drift, for each channel; the score is the largest over the channels.

    A residual is a value less the mean of the `depth` before it, or with a depth of 0, the value. The first `window`
    residuals set a threshold on each side at the quantile `level`. A generalised Pareto distribution, fitted to the
    latest `peaks` excesses over it, gives the limit that is passed with probability `risk`. The score is the residual
    relative to that limit, both measured from the median. Above 1 it is the paper's alarm, and is kept out of the fit.

    The paper lets a tail have an end (`bounded`). Values beyond a fitted end are alarms and so never correct it, which
    gives far more alarms than `risk`. By default such a tail is taken to be exponential instead.

    For `np.random.default_rng(0).normal(size=50_000)`, where the risk allows 10 alarms, the default gives 2 and
    `bounded=True` gives 94.

    It also differs from the paper (Siffer et al., KDD 2017) in these ways:

    - The score is continuous.
    - To shorten the warm-up, the threshold is the 95% quantile of 400 residuals, not the 98% quantile of about 1,000.
    - The moving mean takes alarms too, or it would never follow a shift of level. A side with fewer than 10 peaks also
      learns them.
    """

    univariate = True
    uses_seed = False

    def __init__(
        self,
        features: int = 1,
        window: int = 400,
        seed: int | None = None,
        depth: int = 20,
        level: float = 0.95,
        risk: float = 1e-4,
        peaks: int = 200,
        bounded: bool = False,
    ) -> None:
        if not isinstance(depth, int) or depth < 0:
            raise ModelError(f"model.depth must be a whole number of at least 0, not {depth!r}.")
        if not isinstance(bounded, bool):
            raise ModelError(f"model.bounded must be true or false, not {bounded!r}.")
        require_counts(peaks=peaks)
        require_range(0.5, 0.9999, level=level)
        require_range(1e-30, 1 - level, risk=risk)
        settings: dict[str, Any] = {"depth": depth, "level": level, "risk": risk, "peaks": peaks, "bounded": bounded}
        super().__init__(features, window, seed, depth, **settings)
        self._depth, self._level, self._risk, self._bounded = depth, level, float(risk), bounded
        self._median = self._learned("median", features)
        self._normal_count = self._learned("normal_count", features, np.int64)
        # The upper side, then the lower one mirrored.
        self._thresholds = self._learned("thresholds", (features, 2))
        self._limits = self._learned("limits", (features, 2))
        self._peak_counts = self._learned("peak_counts", (features, 2), np.int64)
        self._peaks = self._learned("peaks", (features, 2, peaks))

    def _start(self) -> None:
        residuals = self._recent[self._depth :]
        if self._depth:
            residuals = (residuals[..., None] - sliding_window_view(self._recent[:-1], self._depth, axis=0)).mean(2)
        self._median[:] = np.median(residuals, axis=0)
        self._normal_count[:] = self.window
        for channel, side in np.ndindex(self.features, 2):
            heights = (residuals[:, channel] - self._median[channel]) * (1 - 2 * side)
            threshold = self._thresholds[channel, side] = np.quantile(heights, self._level, method="higher")
            excesses, peaks = heights[heights > threshold] - threshold, self._peaks[channel, side]
            for index, excess in enumerate(excesses):
                peaks[index % len(peaks)] = excess
            self._peak_counts[channel, side] = len(excesses)
            margin = _margin(peaks, len(excesses), self._risk * self.window, self._bounded)
            self._limits[channel, side] = threshold + margin

    def _advance(self, values: np.ndarray, scores: np.ndarray, seen: int) -> None:
        tails = (self._median, self._normal_count, self._thresholds, self._limits, self._peak_counts, self._peaks)
        _run(values, scores, seen, self._recent, self._depth, self._risk, self._bounded, *tails)


@compiled
def _run(
    values: np.ndarray,
    scores: np.ndarray,
    seen: int,
    recent: np.ndarray,
    depth: int,
    risk: float,
    bounded: bool,
    median: np.ndarray,
    normal_count: np.ndarray,
    thresholds: np.ndarray,
    limits: np.ndarray,
    peak_counts: np.ndarray,
    peaks: np.ndarray,
) -> None:
    for t in range(len(values)):
        slot = (seen + t) % len(recent)
        for channel in range(len(median)):
            value, total = values[t, channel], 0.0
            for lag in range(1, depth + 1):
                total += value - recent[slot - lag, channel]
            # The mean takes alarms too. Otherwise it would never follow a shift of level.
            recent[slot, channel] = value
            residual = (total / depth if depth else value) - median[channel]
            side, height = int(residual < 0), abs(residual)
            limit, count = limits[channel, side], peak_counts[channel, side]
            if height > 0:
                scores[t] = max(scores[t], height / limit if limit > 0 else FIRST_MOVE)
            if height > limit and count >= FEW_PEAKS:
                continue
            normal_count[channel] += 1
            if height > thresholds[channel, side]:
                peaks[channel, side, count % peaks.shape[2]] = height - thresholds[channel, side]
                peak_counts[channel, side] += 1
                margin = _margin(peaks[channel, side], count + 1, risk * normal_count[channel], bounded)
                limits[channel, side] = thresholds[channel, side] + margin


@compiled
def _margin(peaks: np.ndarray, count: int, allowed: float, bounded: bool) -> float:
    """The excess that `allowed` of the `count` peaks so far are expected to pass. `peaks` holds the latest."""
    if count <= allowed:
        return 0.0
    shape, scale = fit_pareto(peaks[:count], bounded)
    rarity = math.log(count / allowed)
    return scale * (math.expm1(min(shape * rarity, 400.0)) / shape if shape else rarity)


@compiled
def fit_pareto(excesses: np.ndarray, bounded: bool) -> tuple[float, float]:
    """The likeliest shape and scale for positive `excesses` (N,), by Grimshaw's method (Technometrics 1993).

    It is the best of the exponential distribution and the local maxima along shape / scale. Only a `bounded` tail may
    have a negative shape.
    """
    largest = mean = 0.0
    for index in range(len(excesses)):
        largest = max(largest, excesses[index])
        mean += excesses[index] / len(excesses)
    shape, scale = 0.0, mean
    if len(excesses) < FEW_PEAKS:
        return shape, scale
    # The search is over log(1 + largest * shape / scale). It steps over 0, where the slope is always 0.
    rose = False
    for step in range(-8 if bounded else -1, 16):
        low, high = step - 0.499, step + 0.501
        rises = _profile(excesses, math.expm1(high) / largest)[1] > 0
        if rose and not rises:
            found = ratio = 0.0
            for _ in range(16):
                middle = (low + high) / 2
                ratio = math.expm1(middle) / largest
                found, slope = _profile(excesses, ratio)
                low, high = (middle, high) if slope > 0 else (low, middle)
            if (bounded or found > 0) and math.log(found / ratio) + found < math.log(scale) + shape:
                shape, scale = found, found / ratio
        rose = rises
    return shape, scale


@compiled
def _profile(excesses: np.ndarray, ratio: float) -> tuple[float, float]:
    """The likeliest shape for this shape / scale, and a number with the sign of the likelihood's slope there."""
    shape = reciprocal = 0.0
    # One logarithm serves 32 terms. Each is between e^-9 and e^16, so their product stays in range.
    for start in range(0, len(excesses), 32):
        product = 1.0
        for index in range(start, min(start + 32, len(excesses))):
            term = 1 + ratio * excesses[index]
            product *= term
            reciprocal += 1 / term
        shape += math.log(product)
    shape /= len(excesses)
    return shape, reciprocal / len(excesses) * (1 + shape) - 1
