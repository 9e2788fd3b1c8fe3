import numpy as np
import pytest
from scipy import signal, stats

from tsadlab.evaluation import PA, VUS, Affiliation, Chance, Delay, PAdf, PointWise, evaluate, judge
from tsadlab.evaluation.verdict import ModelScores, judge_models

LABELS = np.zeros(400, dtype=bool)
LABELS[20:50] = LABELS[130:140] = LABELS[290:335] = True


def smooth_noise(rng):
    return signal.lfilter([1], [1, -0.9], rng.normal(size=len(LABELS) + 100))[100:]


def test_p_values_are_uniform_for_uninformative_autocorrelated_scores():
    rng, protocols = np.random.default_rng(0), [PointWise(), PAdf()]
    results = [evaluate(smooth_noise(rng), LABELS, protocols, chance=Chance(19, seed)) for seed in range(200)]
    for key in ("pointwise/f1_p_value", "padf_0.9/f1_p_value"):
        p_values = np.array([result[key] for result in results])
        for level in (0.05, 0.25, 0.5):
            low, high = stats.binom.interval(0.995, len(p_values), level)
            assert low <= (p_values <= level + 1e-12).sum() <= high


@pytest.mark.parametrize("threshold", [None, 1.0])
def test_the_chance_level_is_that_of_rolled_scores(threshold):
    scores, labels = smooth_noise(np.random.default_rng(1))[:12], np.arange(12) % 7 < 2
    rolled = np.array(
        [evaluate(np.roll(scores, shift), labels, [Affiliation()], threshold)["affiliation/f1"] for shift in range(12)]
    )
    results = evaluate(scores, labels, [Affiliation()], threshold, chance=Chance(400, protocols="all"))
    assert rolled.std() > 0.03
    assert results["affiliation/f1_chance_mean"] == pytest.approx(rolled.mean(), abs=3 * rolled.std() / 20)
    assert results["affiliation/f1_chance_std"] == pytest.approx(rolled.std(), rel=0.2)
    assert results["affiliation/f1_p_value"] == pytest.approx((rolled >= rolled[0] - 1e-12).mean(), abs=0.07)


def test_shifts_stay_within_recordings_so_a_constant_for_each_is_no_skill():
    scores, joins = np.repeat([3, 0, 1, 4], 100), [100, 200, 300]
    results = evaluate(scores, LABELS, [PointWise()], joins=joins, chance=True)
    assert results["pointwise/f1_p_value"] == 1
    assert results["pointwise/f1_chance_mean"] == pytest.approx(results["pointwise/f1"])


def test_informative_scores_beat_chance_also_where_lower_is_better():
    scores = 20 * LABELS + smooth_noise(np.random.default_rng(0))
    results = evaluate(scores, LABELS, [PointWise(), Delay()], threshold=10, chance=True)
    assert results["pointwise/f1_p_value"] <= 0.02
    assert results["delay/false_alarms_per_1000_p_value"] <= 0.02
    assert results["delay/false_alarms_per_1000_chance_mean"] > 100


def test_constant_scores_and_finding_nothing_do_not_beat_chance():
    assert evaluate(np.ones(400), LABELS, [PA()], chance=True)["pa/f1_p_value"] == 1
    assert evaluate(np.ones(400), LABELS, [Delay()], threshold=2, chance=True)["delay/mean_p_value"] == 1


def test_chance_is_on_by_default_for_the_point_adjustment_family_and_repeats():
    scores = smooth_noise(np.random.default_rng(0))
    results = evaluate(scores, LABELS)
    tested = {key.split("/")[0] for key in results if key.endswith("_p_value")}
    assert tested == {"pointwise", "pa", "pak_20", "padf_0.9"}
    assert evaluate(scores, LABELS) == results
    assert evaluate(scores, LABELS, chance=Chance(seed=1)) != results


@pytest.mark.parametrize("joins", [[], [100, 200, 300], [70, 200, 270]])
@pytest.mark.parametrize(("protocol", "key"), [(VUS(30), "vus/pr"), (PAdf(), "padf_0.9/f1"), (Delay(), "delay/mean")])
def test_chance_and_the_verdict_are_one_test(protocol, key, joins):
    labels = LABELS | (np.arange(400) % 83 // 3 == 23)
    scores = smooth_noise(np.random.default_rng(2)) + labels
    results = evaluate(scores, labels, [protocol], joins=joins, chance=Chance(39, 3, "all"))
    row = judge(scores, labels, None, [protocol], joins=joins, seed=3, draws=39, shifts=39)["against"]["shifts"]
    assert (results[f"{key}_p_value"], results[f"{key}_chance_mean"]) == (row["p_value"], pytest.approx(row["value"]))


@pytest.mark.parametrize("as_models", [False, True])
def test_copies_of_a_recording_are_no_more_evidence_than_it_is_alone(as_models):
    scores = smooth_noise(np.random.default_rng(2)) + 0.2 * LABELS
    alone = evaluate(scores, LABELS, [PointWise()], chance=Chance(39))["pointwise/f1_p_value"]
    joined = [ModelScores(np.tile(scores, 6), np.tile(LABELS, 6), range(0, 2400, 400), [PointWise()])]
    models = [ModelScores(scores, LABELS, (), [PointWise()])] * 6 if as_models else joined
    assert judge_models(models, draws=39, shifts=39)["against"]["shifts"]["p_value"] == alone > 0.05
