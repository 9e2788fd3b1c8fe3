"""The leaderboard's statistics, against their definitions."""

import math
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest

from tsadlab.pipeline.reports.sweep.critical_difference import Diagram, cliques
from tsadlab.pipeline.reports.sweep.significance import RankTests, holm, kendall_tau, rank_tests, ranks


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


def test_a_bar_never_joins_methods_that_differ_and_waits_for_friedman():
    differing = {(0, 2), (0, 3), (1, 2), (2, 3)}
    pairs = {pair: (0, 0.01 if pair in differing else 0.5) for pair in combinations(range(4), 2)}
    assert cliques(RankTests([1, 2, 3, 4], 0.01, pairs)) == [[0, 1]]
    assert cliques(RankTests([1, 2, 4, 3], 0.01, pairs)) == [[0, 1], [1, 3]]
    assert cliques(RankTests([1, 2, 4, 3], 0.06, pairs)) == [[0, 1, 3, 2]]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_the_critical_difference_diagram_is_that_of_scikit_posthocs(seed):
    import scikit_posthocs
    from matplotlib.figure import Figure

    values = np.random.default_rng(seed).normal(size=(7, 30)) + np.array([0, 0.2, 0.8, 1.5, 1.6, 3, 5])[:, None]
    table = pd.DataFrame(values.T, columns=list("abcdefg"))
    theirs = scikit_posthocs.posthoc_wilcoxon(table.melt(), "value", "variable", p_adjust="holm")
    mean_ranks = table.rank(axis=1, ascending=False).mean()
    drawn = scikit_posthocs.critical_difference_diagram(mean_ranks, theirs, ax=Figure().subplots())
    bars = sorted((min(line.get_xdata()), max(line.get_xdata())) for (line,) in drawn["crossbars"])

    tests = rank_tests(values)
    diagram = Diagram.of(list(table), tests)
    assert {pair: p for pair, (_, p) in tests.pairs.items()} == pytest.approx({x: theirs.iloc[x] for x in tests.pairs})
    assert {mark.label[0]: mark.rank for mark in diagram.marks} == pytest.approx(mean_ranks.to_dict())
    assert len(bars) > 1 and np.array(diagram.bars)[:, :2] == pytest.approx(np.array(bars))
