"""Means of the root-cause metrics, and the 95% interval of the lead of one order of the channels over another."""

import numpy as np

from ...evaluation.verdict.bounds import SHARE
from ...evaluation.verdict.intervals import estimate, number, student_reach
from ...evaluation.verdict.resampling.resampler import MIN_DRAWS, MIN_UNITS, DrawnMetric
from ..records import Estimate

# A group's sums (S,) of a metric over each segment's steps, and the numbers (S,) of those steps.
Segments = tuple[np.ndarray, np.ndarray]


def mean(groups: list[Segments]) -> float | None:
    """The mean over the groups of the mean over a group's steps."""
    return number(_drawn_means(groups, [np.ones((1, len(steps))) for _, steps in groups])[0])


def lead(own: list[Segments], other: list[Segments], draws: int, seed: int) -> Estimate:
    """`own` less `other`. The unit is the group if there are enough, since its segments share a model and a machine."""
    gaps = [(sums - others, steps) for (sums, steps), (others, _) in zip(own, other, strict=True) if steps.any()]
    low = high = None
    if draws >= MIN_DRAWS and len(gaps) >= MIN_UNITS:
        low, high = _over_groups(gaps)
    elif sum(np.count_nonzero(steps) for _, steps in gaps) >= MIN_UNITS:
        low, high = _over_segments(gaps, draws, seed)
    value = mean(gaps)
    if value is not None and low is not None and high is not None:
        low, high = SHARE.of_difference.cut(value, low, high)
    return {"value": value, "low": low, "high": high}


def _over_groups(groups: list[Segments]) -> tuple[float, float]:
    """Student's interval."""
    means = np.array([sums.sum() / steps.sum() for sums, steps in groups])
    reach = student_reach(means)
    return float(means.mean() - reach), float(means.mean() + reach)


def _over_segments(groups: list[Segments], draws: int, seed: int) -> tuple[float | None, float | None]:
    """The bootstrap's interval, widened because a few long segments hold most steps."""
    shares = np.concatenate([steps / steps.sum() for _, steps in groups])
    count = len(shares)
    copies = np.vstack([np.ones(count), np.random.default_rng(seed).multinomial(count, [1 / count] * count, draws)])
    means = _drawn_means(groups, np.split(copies, np.cumsum([len(steps) for _, steps in groups])[:-1], axis=1))
    effective = shares.sum() ** 2 / (shares**2).sum()
    found = estimate(DrawnMetric(means, int(np.count_nonzero(shares)), effective, dependence=1.0))
    return found.low, found.high


def _drawn_means(groups: list[Segments], copies: list[np.ndarray]) -> np.ndarray:
    """(D,) the mean in draws that hold `copies` (D, S) of each group's segments. A group counts by the share drawn."""
    total, weight = np.zeros(1), np.zeros(1)
    for (sums, steps), drawn in zip(groups, copies, strict=True):
        share = drawn.mean(1) * (drawn @ steps > 0)
        total, weight = total + share * (drawn @ sums) / (drawn @ steps).clip(1), weight + share
    return np.where(weight > 0, total / weight.clip(1e-300), np.nan)
