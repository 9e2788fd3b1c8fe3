import numpy as np
import pytest
from scipy import stats

from tsadlab.evaluation import EvaluationError, Maximum, PeaksOverThreshold, Quantile, estimate_period


@pytest.mark.parametrize("q", [0, 0.07, 0.5, 0.99, 1])
def test_quantile_agrees_with_numpy(q):
    scores = np.random.default_rng(0).normal(size=1001)
    assert Quantile(q)(scores) == np.quantile(scores, q, method="inverted_cdf")


def test_maximum():
    assert Maximum()([1, 7, 3]) == 7


@pytest.mark.parametrize("law", [stats.expon(), stats.norm(), stats.pareto(3), stats.uniform(1e6, 1e-3)])
def test_peaks_over_threshold_meets_its_risk(law):
    threshold = PeaksOverThreshold(risk=1e-3)(law.rvs(200_000, random_state=0))
    assert law.sf(threshold) == pytest.approx(1e-3, rel=0.2)


def test_peaks_over_threshold_agrees_with_a_maximum_likelihood_fit():
    scores = stats.lognorm(1).rvs(50_000, random_state=0)
    start = np.quantile(scores, 0.98, method="inverted_cdf")
    tail = stats.genpareto(*stats.genpareto.fit(scores[scores > start] - start, floc=0))
    assert PeaksOverThreshold(risk=1e-5)(scores) == pytest.approx(start + tail.isf(1e-5 / 0.02), rel=0.02)


@pytest.mark.parametrize("scores", [[3.0], [2.0] * 5000, [1, 2, 3], [0] * 4950 + [1] * 50])
def test_peaks_over_threshold_falls_back_to_the_maximum_and_says_so(scores, caplog):
    assert PeaksOverThreshold()(scores) == max(scores)
    assert "highest validation score" in caplog.text


def test_a_risk_outside_the_tail_is_refused():
    with pytest.raises(EvaluationError, match="at most 1 - q"):
        PeaksOverThreshold(risk=0.1)


def test_the_period_of_a_noisy_wave():
    wave = np.sin(2 * np.pi * np.arange(3000) / 37) + np.random.default_rng(0).normal(0, 0.1, 3000)
    assert estimate_period(wave) == estimate_period(np.column_stack([np.full(3000, 0.1), wave])) == 37


@pytest.mark.parametrize("values", [[], [1, 2, 3], np.full(500, 0.1), np.arange(500), np.sin(np.arange(9000) / 55)])
def test_without_a_usable_period_it_is_100(values):
    assert estimate_period(values) == 100
