"""No interval leaves the range of its measure."""

import numpy as np

from tsadlab.evaluation import AUC, NAB, VUS, Delay, PAKArea, PointWise, compare, judge
from tsadlab.evaluation.verdict import ModelScores, compare_many
from tsadlab.pipeline.experiments.papers.tsb_ad import mean_difference

# Six anomalies, of which the scores see only some, give the widest intervals.
STEP = np.arange(1200)
LABELS = np.isin(STEP // 10, [5, 28, 47, 64, 89, 108])
NOISE = np.random.default_rng(0).normal(size=len(STEP))
PATCHY, GOOD = NOISE + 9 * LABELS * (STEP > 500), NOISE + 9 * LABELS * (STEP % 10 > 0)


def test_a_figure_and_its_differences_in_a_verdict():
    ranges = {"nab_standard/score": (-np.inf, 100), "delay/missed": (0, 6), "delay/false_alarms_per_1000": (0, 1000)}
    ranges |= dict.fromkeys(("delay/mean", "delay/median"), (0, np.inf))
    protocols = [VUS(4), PointWise(), PAKArea(), AUC(), NAB(), Delay()]
    verdict = judge(PATCHY, LABELS, {"good": GOOD}, protocols, draws=99, shifts=19)
    for key, each in {"vus/pr": verdict, **verdict["measures"]}.items():
        low, high = ranges.get(key, (0, 1))
        assert low <= each["low"] <= each["value"] <= each["high"] <= high, key
        assert all(low - high <= row["low"] <= row["high"] <= high - low for row in each["against"].values()), key
    assert verdict["measures"]["nab_standard/score"]["high"] > 1


def test_comparisons():
    found = compare_many({name: [ModelScores(x, LABELS)] for name, x in {"patchy": PATCHY, "good": GOOD}.items()})
    assert all(0 <= row["low"] < row["high"] <= 1 for row in found["detectors"].values())
    two = compare(PATCHY[400:700], -PATCHY[400:700], LABELS[400:700], [AUC()])
    assert (two["auc/roc_low"], two["auc/roc_high"]) == (-1, 1)


def test_a_mean_difference_over_series():
    assert mean_difference([0.1, 0.11, 0.12]) == "+0.110 ± 0.025"
    assert mean_difference([0.1, 0.5]) == "+0.300 (-1.000 to +1.000)"
