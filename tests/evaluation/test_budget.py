"""The alarm budget and the test for drift, on simulated scores."""

import numpy as np
import pytest
from scipy.signal import lfilter

from tsadlab.evaluation import AlarmBudget, EvaluationError, Maximum, Quantile
from tsadlab.evaluation.alarms.budget import highest_peaks
from tsadlab.evaluation.alarms.drift import DriftTest
from tsadlab.evaluation.alarms.incidents import find_incidents, outcome_of

DAY = 1440


def smooth_noise(steps, seed=0):
    return lfilter([0.6], [1, -0.8], np.random.default_rng(seed).normal(size=steps))


VALIDATION = smooth_noise(4 * DAY, seed=1)


def alarms(scores, step=60.0, validation=VALIDATION, **settings):
    rule = AlarmBudget(**settings)
    return rule.advance(scores, rule.start(validation), step and step * np.arange(len(scores)))[0]


def count(raised, gap=30):
    return len(find_incidents(raised, gap)[0])


@pytest.mark.parametrize("gap", [1, 4, 5])
def test_the_peaks_are_those_of_looking_around_each_step(gap):
    scores = smooth_noise(200)
    peaks = [x for step, x in enumerate(scores) if x == scores[max(step - gap, 0) : step + gap + 1].max()]
    assert highest_peaks(scores, gap).tolist() == sorted(peaks, reverse=True)
    assert highest_peaks(np.array([0.0, 2, 2, 2, 0]), gap).tolist() == [2]


@pytest.mark.parametrize(("per_day", "step", "steps_a_day"), [(1, 60, DAY), (3, 20, 3 * DAY), (1, None, 1000)])
def test_normal_scores_spend_the_budget_however_they_drift(per_day, step, steps_a_day):
    steps = 100 * steps_a_day // per_day
    raised = alarms(smooth_noise(steps) + np.arange(steps) * 2e-4, step, per_day=per_day)
    assert 70 <= count(raised) <= 130
    assert raised.mean() < 0.01


def test_real_anomalies_do_not_use_up_the_budget():
    scores, labels = smooth_noise(40 * DAY), np.zeros(40 * DAY, bool)
    labels[500::900] = True
    scores[labels] = np.random.default_rng(0).uniform(5, 50, labels.sum())
    found = outcome_of(alarms(scores), labels)
    assert found.anomalies == 64 and len(found.delays) >= 60
    assert found.false_incidents <= 1.2 * 40


def test_a_plain_fault_that_keeps_coming_back_is_never_accepted():
    scores, labels = smooth_noise(10 * DAY), np.arange(10 * DAY) % 200 > 190
    found = outcome_of(alarms(scores + 40 * labels), labels)
    assert len(found.delays) == found.anomalies == 72 and found.false_incidents <= 12


def test_a_week_after_the_scores_spread_tenfold_the_budget_holds_again():
    assert 35 <= count(alarms(10 * smooth_noise(67 * DAY))[7 * DAY :]) <= 1.3 * 60


def test_on_hourly_data_the_share_of_alarms_bounds_what_the_count_cannot():
    assert alarms(smooth_noise(8000), step=3600.0).mean() < 0.02


def test_a_lasting_shift_is_one_incident_and_is_announced_before_the_rule_accepts_it():
    scores = smooth_noise(6 * DAY)
    scores[2000:] += 20
    scores[7000] += 20
    raised = alarms(scores)
    test = DriftTest.of(AlarmBudget(), VALIDATION)
    drifting = test.advance(test.are_high(scores, raised), test.start())[0]
    accepted = 2000 + raised[2000:].argmin()
    assert not drifting[:2000].any() and drifting[accepted:].all() and accepted < 2400
    assert raised[2600:].mean() < 0.01 and raised[7000]


def test_with_few_validation_scores_the_first_day_is_within_reason():
    firsts = [count(alarms(smooth_noise(DAY, seed), validation=smooth_noise(40, 99 - seed))) for seed in range(30)]
    assert np.mean(firsts) < 2


@pytest.mark.parametrize("settings", [{"per_day": 0}, {"per_day": True}, {"share": 0.9}, {"gap": 0}])
def test_a_budget_that_cannot_be_is_refused(settings):
    with pytest.raises(EvaluationError, match=next(iter(settings))):
        AlarmBudget(**settings)


def test_a_drift_has_its_start_its_end_and_its_share():
    are_high = np.random.default_rng(0).random(9000) < np.repeat([0.01, 0.4, 0.01], [2000, 4000, 3000])
    test = DriftTest.of(Quantile(), VALIDATION)
    (drift,) = test.find(are_high)
    assert drift.is_over and drift.share == are_high[drift.start : drift.stop].mean()
    assert (drift.start, drift.stop) == pytest.approx((2000, 6000), abs=15)
    assert not test.find(are_high[:5000])[0].is_over

    state = test.start()
    pieces = [test.advance(piece, state) for piece in np.split(are_high, [1, 2500, 2501, 6100])]
    assert [found for _, ended in pieces for found in ended] == [drift]


@pytest.mark.parametrize("rule", [Quantile(), Quantile(0.7), Maximum(), AlarmBudget()])
def test_normal_scores_and_an_anomaly_of_200_steps_are_no_drift(rule):
    scores = smooth_noise(30 * DAY)
    scores[9000:9200] += 20
    test = DriftTest.of(rule, VALIDATION)
    assert not test.find(test.are_high(scores, False))
