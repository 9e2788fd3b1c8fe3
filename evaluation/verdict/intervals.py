"""Intervals and p-values from draws.

The interval is the percentile one, widened for few units as Student's t widens the normal interval. A p-value is the
level at which the interval just reaches 0, so the two always agree.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtr, stdtrit

from ..protocol import ROUNDING
from .resampler import MIN_DRAWS, MIN_UNITS, Figure

LEVEL = 0.05
# Figures are far from normal in a few dozen units. Without this, equal detectors are told apart up to twice too often.
MARGIN = 1.15


class Estimate(NamedTuple):
    """A figure or a difference of two, with its interval and the two-sided p-value of 0. None is not known."""

    value: float | None
    low: float | None
    high: float | None
    p_value: float
    # 1 or -1 if the value is shown to lie above or below 0.
    side: int = 0


def estimate(figure: Figure, tests: int = 1, alone: bool = True) -> Estimate:
    """The intervals of `tests` such figures hold 95% all together.

    A test that does not decide `alone`, but is one of several that must all pass, goes without the allowances for
    unequal units, slow noise and skew.
    """
    values, units = figure.values, figure.units
    value, draws = number(values[0]), np.sort(values[1:][np.isfinite(values[1:])])
    if value is None or len(draws) < MIN_DRAWS:
        return Estimate(value, None, None, 1.0)
    # The draws as a function of their normal scores, continued beyond the outermost with their spread as slope.
    far, scores = 1e6, ndtri(np.arange(1, len(draws) + 1) / (len(draws) + 1))
    beyond = far * max(float(draws.std()), ROUNDING / far**2)
    scores = np.r_[scores[0] - far, scores, scores[-1] + far]
    draws = np.r_[draws[0] - beyond, draws, draws[-1] + beyond]

    widen = math.sqrt(units / (units - 1)) * (MARGIN * math.sqrt(figure.dependence) if alone else 1)
    freedom = max(figure.effective_units - 1, 1) if alone else units - 1
    reach = widen * stdtrit(freedom, 1 - LEVEL / tests / 2)
    low, high = np.interp([-reach, reach], scores, draws)
    # The far side of 0 is looked for, so that draws of exactly 0 count against a difference.
    sign = 1 if value > 0 else -1
    crossing = -float(np.interp(ROUNDING, (sign * draws)[::sign], scores))
    p_value = min(2 * tests * float(stdtr(freedom, -crossing / widen)), 1.0) if abs(value) > ROUNDING else 1.0
    return Estimate(value, min(float(low), value), max(float(high), value), p_value, sign * (p_value < LEVEL))


def difference(first: Figure, second: Figure, sign: int, tests: int = 1, alone: bool = True) -> Estimate:
    """`first` less `second`, on the same draws. `sign` is -1 if lower is better.

    An undefined figure, such as the delay when nothing is found, is the worst there is.
    """
    gap, units = first.values - second.values, first.units
    defined = np.isfinite(gap)
    largest = np.abs(gap[defined]).max(initial=0) or 1.0
    gap = np.where(defined, gap, sign * largest * (np.isfinite(first.values).astype(int) - np.isfinite(second.values)))
    result = estimate(first._replace(values=gap, dependence=max(first.dependence, second.dependence)), tests, alone)
    if units < MIN_UNITS and result.low is not None and result.high is not None:
        # No paired test can do better than the chance that all units agree.
        p_value = max(result.p_value, 2.0 ** (1 - units))
        result = Estimate(result.value, min(result.low, 0.0), max(result.high, 0.0), p_value)
    return result if defined[0] else result._replace(value=None, low=None, high=None)


def number(value: float) -> float | None:
    """A float that JSON can hold."""
    return float(value) if math.isfinite(value) else None
