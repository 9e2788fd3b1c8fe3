"""The leaderboard's statistics, against their definitions."""

import math
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest

from tsadlab.pipeline.reports.sweep.significance import holm, kendall_tau, rank_tests, ranks


def exact_wilcoxon(differences):
    """Every way to sign the ranks."""
    differences = differences[differences != 0]
    ranked = pd.Series(np.abs(differences)).rank().to_numpy()
    sums = np.array(list(product((-1, 1), repeat=len(ranked)))) @ ranked
    return np.mean(np.abs(sums) >= abs(np.sign(differences) @ ranked))


@pytest.mark.parametrize("levels", [4, 10**6], ids=["ties", "no ties"])
def test_friedman_and_wilcoxon(levels):
    values = np.random.default_rng(1).integers(levels, size=(3, 8)) + np.array([[0], [1], [levels // 2]])
    comparison, ranked = rank_tests(values.astype(float)), pd.DataFrame(values).rank(ascending=False).to_numpy()
    statistic = 2 * ((ranked - 2).sum(1) ** 2).sum() / ((ranked - 2) ** 2).sum()
    assert comparison.mean_ranks == ranked.mean(1).tolist()
    # The tail of chi-squared with two degrees of freedom.
    assert comparison.friedman == pytest.approx(math.exp(-statistic / 2))
    expected = [exact_wilcoxon(first - second) for first, second in combinations(values, 2)]
    assert [raw for raw, _ in comparison.pairs.values()] == pytest.approx(expected)
    assert min(corrected for _, corrected in comparison.pairs.values()) == pytest.approx(3 * min(expected))


def test_holm_steps_down_and_never_falls():
    assert holm(np.array([0.01, 0.04, 0.03, 0.005])) == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert holm(np.array([0.9, 0.6])).tolist() == [1, 1]


def test_equal_methods_do_not_differ():
    comparison = rank_tests(np.ones((3, 6)))
    assert (comparison.friedman, set(comparison.pairs.values())) == (1, {(1, 1)})


def test_kendalls_tau_counts_pairs():
    first, second = np.random.default_rng(0).integers(5, size=(2, 12))
    a, b = (np.array([np.sign(x - y) for x, y in combinations(each, 2)]) for each in (first, second))
    assert kendall_tau(first, second) == pytest.approx(a @ b / math.sqrt((a @ a) * (b @ b)))
    assert math.isnan(kendall_tau(first, np.ones(12)))


def test_rounding_errors_tie_and_undefined_is_last():
    assert ranks(np.array([0.1 + 0.2, np.nan, 0.3, 0.9])).tolist() == [2.5, 4, 2.5, 1]
