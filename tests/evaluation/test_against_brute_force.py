"""Every protocol against its plain definition, at every threshold."""

import math
import random
from functools import partial
from itertools import pairwise

import brute_force
import numpy as np
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st
from sklearn.metrics import average_precision_score, roc_auc_score

from tsadlab import evaluation as ev
from tsadlab.evaluation import curves, evaluate


def random_case(seed):
    """Scores, labels and joins. Ties are common, and so are segments at both ends and across a join."""
    rng = random.Random(seed)
    steps, switch, distinct = rng.randint(1, 36), rng.choice([0.15, 0.3, 0.7]), rng.choice([1, 2, 5, 1000])
    labels = [rng.random() < 0.5]
    while len(labels) < steps:
        labels.append(labels[-1] ^ (rng.random() < switch))
    labels[rng.randrange(steps)] |= not any(labels)
    skill = rng.choice([0, distinct // 2])
    scores = [float(rng.randrange(distinct) + skill * label - 1) for label in labels]
    return scores, labels, sorted(rng.sample(range(steps), min(rng.choice([0, 0, 1, 4]), steps)))


cases = st.integers(0, 2**32).map(random_case)
BOTH_ENDS = ([3.0, 1.0, 1.0, 3.0, 0.0, 1.0, 3.0], [True, True, False, False, True, True, True], [5])


def every_threshold(scores):
    """From no alarm to all."""
    return [*sorted(set(scores), reverse=True), min(scores) - 1]


def harmonic(delay):
    return 1 / (1 + delay)


def cliff(delay):
    return 1 if delay < 2 else 0.25


def with_range_settings(*settings):
    names = ("alpha", "cardinality", "recall_bias", "precision_bias", "split")
    named = dict(zip(names, settings, strict=True))
    return ev.RangeBased(**named), partial(brute_force.range_based, **named)


PAIRS = [
    (ev.PointWise(), partial(brute_force.adjusted, k=100)),
    (ev.PointWise(beta=2), partial(brute_force.adjusted, k=100, beta=2)),
    (ev.PA(), partial(brute_force.adjusted, k=0)),
    *((ev.PAK(k), partial(brute_force.adjusted, k=k)) for k in (0, 20, 33.3, 50, 100)),
    (ev.PAdf(0.7), partial(brute_force.adjusted, decay=lambda k: 0.7**k)),
    (ev.PAdf(0.9, "adjusted"), partial(brute_force.adjusted, decay=lambda k: 0.9**k, precision="adjusted")),
    (ev.PAdf(harmonic, beta=0.5), partial(brute_force.adjusted, decay=harmonic, beta=0.5)),
    (ev.PAdf(cliff), partial(brute_force.adjusted, decay=cliff)),
    (ev.EventF1(), brute_force.event),
    with_range_settings(0, "one", "flat", "flat", "none"),
    with_range_settings(0.2, "reciprocal", "front", "back", "none"),
    with_range_settings(0.5, "one", "middle", "front", "none"),
    with_range_settings(0, "reciprocal", "back", "middle", "none"),
    with_range_settings(0.3, "reciprocal", "front", "flat", "alarms"),
    with_range_settings(0.3, "one", "flat", "middle", "both"),
    *(
        (ev.TaPR(*settings), partial(brute_force.tapr, alpha=settings[0], theta=settings[1], delta=settings[2]))
        for settings in [(0.5, 0.5, 0), (0.8, 0.3, 1), (0.2, 1.0, 4)]
    ),
    *(
        (ev.ETaPR(*settings), partial(brute_force.etapr, theta_p=settings[0], theta_r=settings[1], delta=settings[2]))
        for settings in [(0.5, 0.1, 0), (0.5, 0.6, 0), (0.3, 0.8, 0), (0.6, 0.5, 0.5), (0.4, 0.7, 1)]
    ),
    (ev.Affiliation(), brute_force.affiliation),
    *((ev.NormalisedAffiliation(x), partial(brute_force.normalised_affiliation, chance=x)) for x in (0.5, 0.9)),
    (ev.TimeSeAD(), brute_force.timesead),
    (ev.CorrectedEventF(), brute_force.corrected_event),
    *((ev.BalancedPA(radius), partial(brute_force.balanced_pa, radius=radius)) for radius in (None, 3)),
    (ev.PATE(4, 3), partial(brute_force.pate, buffers=[(0, 0), (0, 3), (4, 0), (4, 3)])),
    (ev.PATE(2, 50, include_zero=False), partial(brute_force.pate, buffers=[(2, 50)])),
    (ev.NAB(), partial(brute_force.nab, false_cost=0.11, miss_cost=1, probation=0.15)),
    (ev.NAB("reward_low_fp", 0), partial(brute_force.nab, false_cost=0.22, miss_cost=1, probation=0)),
    (ev.NAB("reward_low_fn", 0.5), partial(brute_force.nab, false_cost=0.11, miss_cost=2, probation=0.5)),
]


def quantities(results):
    return {key.split("/")[1]: value for key, value in results.items() if not key.endswith("/threshold")}


def at_a_threshold(results):
    return {quantity: value for quantity, value in quantities(results).items() if quantity != "pr"}


def close_to(expected):
    return pytest.approx(expected, abs=1e-9, nan_ok=True)


def quick_if_default(protocol, plain):
    marks = [] if protocol.prefix in ("pointwise", "pa", "pak_20", "padf_0.9") else [pytest.mark.slow]
    return pytest.param(protocol, plain, id=protocol.prefix, marks=marks)


@pytest.mark.parametrize(("protocol", "plain"), [quick_if_default(*pair) for pair in PAIRS])
@given(cases)
@example(BOTH_ENDS)
def test_given_threshold_curve_and_best_threshold(protocol, plain, case):
    scores, labels, joins = case
    thresholds = every_threshold(scores)
    expected = [plain([score > threshold for score in scores], labels, joins) for threshold in thresholds]
    for threshold, values in zip(thresholds, expected, strict=True):
        assert at_a_threshold(evaluate(scores, labels, [protocol], threshold, joins=joins)) == close_to(values)
    for quantity, curve in quantities(curves(scores, labels, [protocol], joins=joins)).items():
        assert curve.tolist() == close_to([values[quantity] for values in expected[1:]])

    best, goal = evaluate(scores, labels, [protocol], joins=joins), next(iter(protocol.headlines))
    assert quantities(best)[goal] == close_to(max(values[goal] for values in expected))
    chosen = best[f"{protocol.prefix}/threshold"]
    assert at_a_threshold(best) == close_to(plain([score > chosen for score in scores], labels, joins))


@pytest.mark.parametrize("thresholds", [None, 7, 250])
@given(cases)
def test_pate_area(thresholds, case):
    scores, labels, joins = case
    # Irregular steps between the scores, so that no interpolated threshold meets one but for rounding.
    scores = [math.exp(score / 997) for score in scores]
    cuts = brute_force.pate_thresholds(scores, labels, thresholds)
    expected = [brute_force.pate_area(scores, labels, joins, cuts, (early, 2)) for early in (3, 6)]
    expected += [brute_force.pate_area(scores, labels, joins, cuts, (early, 5)) for early in (3, 6)]
    protocol = ev.PATE(6, 5, splits=2, include_zero=False, thresholds=thresholds)
    for threshold in (None, scores[0]):
        assert evaluate(scores, labels, [protocol], threshold, joins=joins)["pate/pr"] == close_to(np.mean(expected))


@pytest.mark.parametrize("tolerance", [0, 3])
@given(cases)
def test_ucr_accuracy(tolerance, case):
    scores, labels, joins = case
    found = evaluate(scores, labels, [ev.UCRAccuracy(tolerance)], joins=joins)
    assert found == close_to({"ucr/accuracy": brute_force.ucr_accuracy(scores, labels, joins, tolerance)})


def test_etapr_pruning_passes_from_segment_to_segment():
    # Each segment needs the runs at both its ends, and each run needs both its segments.
    labels = [*([1] * 4 + [0] * 2) * 5, *[1] * 4]
    held = [1, 0, 0, 1, 1, 1] * 5 + [1, 0, 0, 1]
    protocol = [ev.ETaPR(theta_p=0.5, theta_r=0.5)]
    assert evaluate(held, labels, protocol, 0.5)["etapr/recall"] == 0.75
    assert evaluate([0, *held[1:]], labels, protocol, 0.5)["etapr/recall"] == 0
    assert curves([0.5, *held[1:]], labels, protocol)["etapr/recall"].tolist() == close_to([0, 0.75, 1])


@given(cases)
def test_area_under_pak(case):
    scores, labels, joins = case
    table = [
        [brute_force.adjusted([s > t for s in scores], labels, joins, k=k)["f1"] for t in every_threshold(scores)]
        for k in range(0, 101, 10)
    ]
    for threshold, f1 in [(None, [max(row) for row in table]), (every_threshold(scores)[1], [row[1] for row in table])]:
        area = evaluate(scores, labels, [ev.PAKArea()], threshold, joins=joins)["pak_area/area"]
        assert area == close_to(brute_force.trapezoid(f1, range(0, 101, 10)) / 100)


@given(cases)
def test_auc_agrees_with_scikit_learn(case):
    scores, labels, _ = case
    assume(not all(labels))
    expected = {"roc": roc_auc_score(labels, scores), "pr": average_precision_score(labels, scores)}
    assert quantities(evaluate(scores, labels, [ev.AUC()])) == close_to(expected)


@pytest.mark.parametrize("formula", ["tsb_ad", "paper"])
@pytest.mark.parametrize(("window", "thresholds"), [(0, None), (5, 7), (12, None), (9, 250)])
@given(cases)
def test_range_auc_and_vus(formula, window, thresholds, case):
    scores, labels, joins = case
    assume(not all(labels))
    falling = sorted(scores, reverse=True)
    ranks = range(len(scores)) if thresholds is None else np.linspace(0, len(scores) - 1, thresholds).astype(int)
    cuts = sorted({falling[rank] for rank in ranks}, reverse=True)
    areas = np.array(
        [brute_force.range_auc(scores, labels, joins, w, cuts, formula == "paper") for w in range(window + 1)]
    )
    volume = np.mean([(a + b) / 2 for a, b in pairwise(areas)], 0) if formula == "paper" and window else areas.mean(0)
    for kind, (roc, pr) in [(ev.RangeAUC, areas[-1]), (ev.VUS, volume)]:
        results = evaluate(scores, labels, [kind(window, thresholds, formula=formula)], joins=joins)
        assert quantities(results) == close_to({"roc": roc, "pr": pr, "window": window})


@pytest.mark.parametrize("precision", ["decayed", "adjusted"])
@given(cases)
def test_padf_area_and_volume(precision, case):
    scores, labels, joins = case

    def area(rate):
        plain = partial(brute_force.adjusted, decay=lambda k: rate**k, precision=precision)
        points = [plain([s > t for s in scores], labels, joins) for t in every_threshold(scores)]
        return brute_force.step_area([p["precision"] for p in points], [p["recall"] for p in points])

    results = evaluate(scores, labels, [ev.PAdfArea(0.9, precision), ev.PAdfVolume([0.5, 1], precision)], joins=joins)
    assert results == close_to({"padf_area_0.9/pr": area(0.9), "padf_volume/pr": (area(0.5) + area(1)) / 2})


@given(cases)
def test_delay(case):
    scores, labels, joins = case
    thresholds = every_threshold(scores)
    expected = [brute_force.delay([score > threshold for score in scores], labels, joins) for threshold in thresholds]
    for threshold, values in zip(thresholds, expected, strict=True):
        assert quantities(evaluate(scores, labels, [ev.Delay()], threshold, joins=joins)) == close_to(values)
    for quantity, curve in quantities(curves(scores, labels, [ev.Delay()], joins=joins)).items():
        assert curve.tolist() == close_to([values[quantity] for values in expected[1:]])
    for at in (ev.PAdf(), ev.NAB()):
        threshold = evaluate(scores, labels, [at], joins=joins)[f"{at.prefix}/threshold"]
        at_best = evaluate(scores, labels, [ev.Delay(at)], joins=joins)
        assert at_best == close_to(evaluate(scores, labels, [ev.Delay()], threshold, joins=joins))


@given(cases)
def test_segment_table(case):
    scores, labels, joins = case
    segments = brute_force.ranges(labels, joins)
    for protocol, settings in [(ev.PAdf(0.5), {"decay": lambda k: math.pow(0.5, k)}), (ev.PAK(40), {"k": 40})]:
        best = evaluate(scores, labels, [protocol], joins=joins)[f"{protocol.prefix}/threshold"]
        for threshold in (None, scores[0]):
            alarms = [score > (best if threshold is None else threshold) for score in scores]
            first = brute_force.first_alarms(alarms, labels, joins)
            assert ev.segment_table(scores, labels, protocol, threshold, joins=joins) == {
                "start": [segment.start for segment in segments],
                "length": [len(segment) for segment in segments],
                "first_alarm": first,
                "delay": [None if f is None else f - s.start for f, s in zip(first, segments, strict=True)],
                "credit": close_to(brute_force.credits(alarms, labels, joins, **settings)),
            }
