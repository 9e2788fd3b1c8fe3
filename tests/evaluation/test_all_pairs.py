"""`compare_all`: every pair of detectors, over seeds and data."""

import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tsadlab.evaluation import AUC, EvaluationError, compare, compare_all, evaluate
from tsadlab.evaluation.verdict import ModelScores
from tsadlab.evaluation.verdict.all_pairs import Contest
from tsadlab.evaluation.verdict.intervals import MARGIN

LABELS = np.arange(1200) % 60 < 8
PARTS = ("difference", "low", "high", "p_value")


def seeds(*lifts, first_seed=0):
    return [np.random.default_rng(seed).normal(size=1200) + x * LABELS for seed, x in enumerate(lifts, first_seed)]


def test_each_pair_has_the_difference_of_the_mean_vus_pr():
    detectors = {"mine": seeds(4, 4, 4), "usad": np.stack(seeds(1, 1, first_seed=3)), "gdn": pd.Series(*seeds(1))}
    found = compare_all(detectors, LABELS, joins=[600])
    means = {
        name: np.mean([evaluate(each, LABELS, joins=[600])["vus/pr"] for each in np.atleast_2d(own)])
        for name, own in detectors.items()
    }
    assert [(pair["first"], pair["second"]) for pair in found] == [("mine", "usad"), ("mine", "gdn"), ("usad", "gdn")]
    for pair in json.loads(json.dumps(found, allow_nan=False)):
        assert pair["difference"] == pytest.approx(means[pair["first"]] - means[pair["second"]])
        assert (pair["low"] > 0) == (pair["p_value"] < 0.05) == (pair["first"] == "mine")


def test_one_seed_each_is_compare_and_more_pairs_multiply_the_p_value():
    first, second = seeds(1.3, 1)
    plain = compare(first, second, LABELS, [AUC()])
    (pair,) = compare_all({"a": [first], "b": [second]}, LABELS, [AUC()])
    assert [pair[part] for part in PARTS] == pytest.approx([plain[f"auc/roc_{part}"] for part in PARTS])
    (same,) = compare_all({"a": [first] * 3, "b": [second] * 3}, LABELS, [AUC()])
    assert same == pytest.approx(pair)
    among_three = compare_all({"a": [first], "b": [second], "c": [-first]}, LABELS, [AUC()])[0]
    assert among_three["p_value"] == pytest.approx(3 * pair["p_value"]) and among_three["low"] < pair["low"]


def test_a_lucky_seed_is_no_win_in_either_order():
    lucky, steady = seeds(4, 1, 1), seeds(1, 1, 1, first_seed=3)
    assert compare_all({"a": [lucky[0]], "b": [steady[0]]}, LABELS, [AUC()])[0]["p_value"] < 0.05
    (pair,), (swapped,) = (compare_all(dict(enumerate(x)), LABELS, [AUC()]) for x in ((lucky, steady), (steady, lucky)))
    assert pair["p_value"] > 0.2
    assert [swapped[part] for part in ("high", "p_value")] == pytest.approx([-pair["low"], pair["p_value"]])


def test_one_unstable_detector_does_not_hide_the_difference_of_two_others():
    detectors = {"a": seeds(2, 2, 2), "b": seeds(1, 1, 1, first_seed=3), "unstable": seeds(5, 0, 0, first_seed=6)}
    assert [pair["p_value"] < 0.05 for pair in compare_all(detectors, LABELS, [AUC()])] == [True, False, False]


def test_where_only_seeds_vary_it_is_students_test_with_the_margin():
    contest, values = Contest([ModelScores(LABELS, LABELS)] * 12, None, 0, 1999), np.array([0.52, 0.61, 0.55, 0.58])
    drawn = {
        "varies": contest.of_values(values[:, None] * np.ones(12)),
        "fixed": contest.of_values(np.full((1, 12), 0.5)),
    }
    (gap,) = contest.differences(drawn, [("varies", "fixed")])
    low, high = stats.ttest_1samp(values - 0.5, 0).confidence_interval()
    assert gap.high - gap.low == pytest.approx(MARGIN * (high - low), rel=0.03)


@pytest.mark.parametrize(
    ("detectors", "message"),
    [
        ({"a": seeds(1)}, "at least two detectors"),
        (seeds(1, 1), "at least two detectors"),
        ({"a": seeds(1), "b": [*seeds(1), np.zeros(7)]}, "^b: .*7"),
        ({"a": seeds(1), "b": []}, "^b: "),
        ({"a": [], "b": seeds(1)}, "^a: "),
    ],
)
def test_bad_input_is_named(detectors, message):
    with pytest.raises(EvaluationError, match=message):
        compare_all(detectors, LABELS)


@pytest.mark.slow
def test_false_winners_are_rare_and_a_true_one_is_found():
    script = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/seeds.py"))
    false, plain, found, _ = np.mean([script["trial"](script["Case"](5, 3, 0.2), seed) for seed in range(60)], 0)
    assert false <= 0.05 and plain > 0.25 and found > 0.5
