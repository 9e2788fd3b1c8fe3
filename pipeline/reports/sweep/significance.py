"""Test whether methods differ over entities or datasets, and measure how alike two rankings are.

Friedman's p-value is the chi-squared approximation, which is rough for few methods and entities. A test holds the
p-values, the ranks and the diagram's bars to those of scikit-posthocs.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import stats

LEVEL = 0.05
# With fewer, not even a method that always wins reaches p < 0.05 in a two-sided Wilcoxon test.
FEWEST_BLOCKS = 6
# Values that agree to here differ by rounding errors alone, and are tied.
DECIMALS = 9


@dataclass(frozen=True)
class RankTests:
    """Friedman's p-value, and in `pairs` Wilcoxon's for each pair of methods, before and after Holm's correction."""

    mean_ranks: list[float]
    friedman: float
    pairs: dict[tuple[int, int], tuple[float, float]]


def ranks(values: np.ndarray) -> np.ndarray:
    """Rank along the first axis, from 1 for the highest. Ties share their mean rank, and NaN is last."""
    return stats.rankdata(np.where(np.isnan(values), np.inf, -values.round(DECIMALS)), axis=0)


def kendall_tau(first: np.ndarray, second: np.ndarray) -> float:
    """Tau-b of two rankings, or NaN if one of them is all ties."""
    return float(stats.kendalltau(first, second).statistic) if np.ptp(first) and np.ptp(second) else np.nan


def rank_tests(values: np.ndarray) -> RankTests:
    """Test `values` (methods, blocks), which are better when higher. Friedman's p-value is NaN for two methods."""
    ranked = ranks(values)
    friedman = np.nan
    if len(values) > 2:
        friedman = float(stats.friedmanchisquare(*ranked).pvalue) if np.ptp(ranked) else 1.0
    pairs = list(combinations(range(len(values)), 2))
    raw = _wilcoxon(np.array([values[first] - values[second] for first, second in pairs]).round(DECIMALS))
    both = zip(raw.tolist(), holm(raw).tolist(), strict=True)
    return RankTests(ranked.mean(1).tolist(), friedman, dict(zip(pairs, both, strict=True)))


def holm(p_values: np.ndarray) -> np.ndarray:
    order, corrected = np.argsort(p_values), np.empty(len(p_values))
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return corrected.clip(max=1)


def _wilcoxon(differences: np.ndarray) -> np.ndarray:
    """(pairs,) the two-sided p-values of `differences` (pairs, blocks), without the blocks that are 0 or undefined."""
    p_values = np.ones(len(differences))
    # One call for all is many times faster, but a tie in one pair would change SciPy's method for the others.
    is_plain = (np.diff(np.sort(np.abs(differences)), prepend=0) > 0).all(1)
    if is_plain.any():
        p_values[is_plain] = stats.wilcoxon(differences[is_plain], axis=1).pvalue
    for pair in np.flatnonzero(~is_plain):
        if len(kept := differences[pair][np.abs(differences[pair]) > 0]):
            p_values[pair] = stats.wilcoxon(kept).pvalue
    return p_values
