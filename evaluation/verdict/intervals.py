"""Intervals and p-values from draws.

The interval is the percentile one, widened for few units as Student's t widens the normal interval. A p-value is the
level at which the interval just reaches 0, so the two always agree. The widening stops at the metric's bounds.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, ndtri, stdtr, stdtrit

from ..core.protocol import ROUNDING
from .inputs import generator
from .resampling.resampler import MIN_DRAWS, MIN_UNITS, DrawnMetric, SeedError

# The customary false pass rate, which every test here is to hold.
LEVEL = 0.05
# Metrics are far from normal in a few dozen units. Without this, equal detectors are told apart up to twice too often.
# It was chosen on simulated pairs of equal detectors, and `benchmarks/verdict.py compare` checks it on other seeds.
MARGIN = 1.15


class Estimate(NamedTuple):
    """A metric or a difference of two, with its interval and the p-value of 0. None is not known."""

    value: float | None
    low: float | None
    high: float | None
    p_value: float
    # 1 or -1 if the value is shown to lie above or below 0.
    side: int = 0

    def mirrored(self) -> "Estimate":
        """The same difference, taken the other way round."""
        value, high, low = (None if each is None else -each for each in (self.value, self.low, self.high))
        return Estimate(value, low, high, self.p_value, -self.side)


class Test(NamedTuple):
    """The 5% is split over both `sides` or goes to one, and over so many `comparisons` that are to hold all together.

    A `cautious` test allows for unequal units, slow noise and skew. One of several that must all pass need not.
    """

    sides: int = 2
    comparisons: int = 1
    cautious: bool = True

    @property
    def confidence(self) -> float:
        """What the intervals hold that reach 0 just when the test fails."""
        return 1 - 2 * LEVEL / self.sides


SINGLE = Test()


def estimate(metric: DrawnMetric, test: Test = SINGLE) -> Estimate:
    values, units = metric.values, metric.units
    value, draws = number(values[0]), values[1:][np.isfinite(values[1:])]
    if value is None or len(draws) < MIN_DRAWS:
        return Estimate(value, None, None, 1.0)
    widen = math.sqrt(units / (units - 1)) * (MARGIN * math.sqrt(metric.dependence) if test.cautious else 1)
    freedom = max(metric.effective_units - 1, 1) if test.cautious else units - 1
    sign = 1 if value > 0 else -1
    if any(error.variance > 0 for error in metric.seed_errors):
        freedom = _joint_freedom(float(draws.var()) * widen**2, freedom, metric.seed_errors)
        # The seeds have their own widening. With the sign, swapping two detectors just mirrors their interval.
        draws = draws + sign * _seed_draws(metric.seed_errors, len(draws)) / widen

    # The draws as a function of their normal scores, continued beyond the outermost with their spread as slope.
    # `np.interp` does not extrapolate, so each side gets one more point, further out than any interval reaches.
    far, scores = 1e6, ndtri(np.arange(1, len(draws) + 1) / (len(draws) + 1))
    beyond = far * max(float(draws.std()), ROUNDING / far**2)
    scores = np.r_[scores[0] - far, scores, scores[-1] + far]
    draws = np.r_[draws.min() - beyond, np.sort(draws), draws.max() + beyond]

    tails = test.sides * test.comparisons
    reach = widen * stdtrit(freedom, 1 - LEVEL / tails)
    low, high = np.interp([-reach, reach], scores, draws)
    # The far side of 0 is looked for, so that draws of exactly 0 count against a difference.
    crossing = -float(np.interp(ROUNDING, (sign * draws)[::sign], scores))
    p_value = min(tails * float(stdtr(freedom, -crossing / widen)), 1.0) if abs(value) > ROUNDING else 1.0
    return Estimate(value, *metric.bounds.cut(value, float(low), float(high)), p_value, sign * (p_value < LEVEL))


def difference(first: DrawnMetric, second: DrawnMetric, sign: int, test: Test = SINGLE) -> Estimate:
    """`first` less `second`, on the same draws. `sign` is -1 if lower is better; a one-sided p-value is for that side.

    An undefined value, such as the delay when nothing is found, is the worst there is.
    """
    gap, units = first.values - second.values, first.units
    defined = np.isfinite(gap)
    largest = np.abs(gap[defined]).max(initial=0) or 1.0
    gap = np.where(defined, gap, sign * largest * (np.isfinite(first.values).astype(int) - np.isfinite(second.values)))
    dependence, errors = max(first.dependence, second.dependence), first.seed_errors + second.seed_errors
    drawn = first._replace(values=gap, dependence=dependence, bounds=first.bounds.of_difference, seed_errors=errors)
    result = estimate(drawn, test)
    if units < MIN_UNITS and result.low is not None and result.high is not None:
        # No paired test can do better than the chance that all units agree.
        p_value = max(result.p_value, 2.0 ** (1 - units))
        result = Estimate(result.value, min(result.low, 0.0), max(result.high, 0.0), p_value)
    if test.sides == 1 and sign * gap[0] < 0:
        result = result._replace(p_value=max(result.p_value, 1 - result.p_value))
    return result if defined[0] else result._replace(value=None, low=None, high=None)


def _seed_draws(errors: Sequence[SeedError], count: int) -> np.ndarray:
    """(count,) how far other seeds would move the mean.

    They come from a normal distribution with the seeds' spread, since draws among three seeds would have no tails.
    """
    normal = generator(0, "seeds").permutation(ndtri(np.arange(1, count + 1) / (count + 1)))
    return normal * MARGIN * math.sqrt(sum(error.variance for error in errors))


def _joint_freedom(variance: float, freedom: float, errors: Sequence[SeedError]) -> float:
    """Welch and Satterthwaite's degrees of freedom for the data's `variance` and the seeds' together.

    Seeds that agree by luck would leave all the say to the data. So their variances are also tried at the upper
    quartile of what they could be, and the lower result holds.
    """
    variances, freedoms = np.array([(variance, freedom), *errors]).T
    higher = variances * np.r_[1, freedoms[1:] / chdtri(freedoms[1:], 0.75)]
    return min(float(1 / ((each / each.sum()) ** 2 / freedoms).sum()) for each in (variances, higher))


def student_reach(values: Sequence[float] | np.ndarray) -> float:
    """Half the width of Student's 95% interval for the mean of two or more independent `values`."""
    return float(stdtrit(len(values) - 1, 1 - LEVEL / 2) * np.std(values, ddof=1) / math.sqrt(len(values)))


def number(value: float) -> float | None:
    """A float that JSON can hold."""
    return float(value) if math.isfinite(value) else None
