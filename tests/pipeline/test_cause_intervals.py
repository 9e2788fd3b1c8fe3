"""The interval of a lead in root causes."""

import numpy as np
import pytest
from scipy.stats import ttest_1samp

from tsadlab.pipeline.metrics.cause_intervals import lead

TRUE_LEAD = 0.1


def machines(rng, count, spread):
    """Segments of very unequal lengths, as in SMD. The true lead of a machine differs from the mean by `spread`."""
    own, other = [], []
    for _ in range(count):
        steps = np.ceil(rng.lognormal(3, 1.5, 12))
        own.append((steps * rng.normal(rng.normal(TRUE_LEAD, spread), 0.2, 12), steps))
        other.append((np.zeros(12), steps))
    return own, other


@pytest.mark.parametrize(("count", "spread"), [(1, 0), (3, 0), (6, 0.15), (23, 0.15)])
def test_the_interval_holds_the_true_lead_19_times_in_20(count, spread):
    rng = np.random.default_rng(0)
    leads = [lead(*machines(rng, count, spread), draws=199, seed=seed) for seed in range(400)]
    assert np.mean([x["low"] <= TRUE_LEAD <= x["high"] for x in leads]) >= 0.92


def test_over_many_machines_it_is_students_interval():
    own, other = machines(np.random.default_rng(0), 6, 0.15)
    expected = ttest_1samp([sums.sum() / steps.sum() for sums, steps in own], 0).confidence_interval()
    found = lead(own, other, draws=199, seed=0)
    assert (found["low"], found["high"]) == pytest.approx(tuple(expected))


@pytest.mark.parametrize("count", [1, 6])
def test_without_draws_there_is_no_interval(count):
    found = lead(*machines(np.random.default_rng(0), count, 0), draws=0, seed=0)
    assert found["value"] is not None and found["low"] is found["high"] is None


def test_nothing_detected_gives_no_lead():
    nothing = [(np.zeros(8), np.zeros(8))]
    assert lead(nothing, nothing, draws=199, seed=0) == {"value": None, "low": None, "high": None}
