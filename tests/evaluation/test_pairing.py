"""Which score meets which label, the forms of `joins`, and scores that no float holds."""

import numpy as np
import pandas as pd
import pytest
import torch

from tsadlab.evaluation import (
    AUC,
    PA,
    EvaluationError,
    PAdf,
    PointWise,
    compare,
    curves,
    evaluate,
    evaluate_stack,
    judge,
    segment_table,
)

TIMES = pd.date_range("2024-03-01", periods=60, freq="min")
LABELS = pd.Series(np.isin(range(60), [*range(10, 16), *range(40, 48)]).astype(int), TIMES)
SCORES = LABELS * np.arange(60) % 7 + np.random.default_rng(0).random(60)
PROTOCOLS = [AUC(), PAdf(0.5)]
RIGHT = evaluate(SCORES.to_numpy(), LABELS.to_numpy(), PROTOCOLS)


def shuffled(series, seed=0):
    return series.sample(frac=1, random_state=seed)


def counted(series):
    return series.reset_index(drop=True)


@pytest.mark.parametrize(
    ("scores", "labels"),
    [
        (SCORES, shuffled(LABELS)),
        (SCORES, LABELS[::-1].to_frame()),
        (shuffled(SCORES), shuffled(LABELS, 1)),
        (shuffled(SCORES).to_numpy(), shuffled(LABELS)),
        (shuffled(SCORES), shuffled(LABELS).tolist()),
        (counted(SCORES), shuffled(counted(LABELS))),
        (shuffled(counted(SCORES)), counted(LABELS)),
        (SCORES.tz_localize("UTC"), shuffled(LABELS).tz_localize("UTC").tz_convert("+02:00")),
        # Only their position can pair these.
        (counted(SCORES), LABELS),
        (counted(SCORES), LABELS.set_axis(range(20, 80))),
        (SCORES, LABELS.set_axis([f"row {number}" for number in range(60)])),
        (SCORES.set_axis([*range(30)] * 2), LABELS.set_axis([*range(30)] * 2)),
        # Two recordings, the later one first.
        (SCORES.set_axis(np.roll(TIMES, 30)), LABELS.set_axis(np.roll(TIMES, 30))),
    ],
)
def test_series_are_paired_by_their_index_and_measured_in_time_order(scores, labels):
    assert evaluate(scores, labels, PROTOCOLS) == RIGHT


def test_each_series_of_a_stack_follows_its_own_index():
    assert evaluate_stack([shuffled(SCORES), shuffled(SCORES, 1)], LABELS, PROTOCOLS) == [RIGHT, RIGHT]


@pytest.mark.parametrize(
    ("scores", "labels", "joins", "message"),
    [
        (SCORES, LABELS.shift(5, freq="min"), (), "index, which has only 55 of the 60"),
        (SCORES.set_axis([*range(30)] * 2), shuffled(LABELS.set_axis([*range(30)] * 2)), (), "repeats entries"),
        (shuffled(SCORES), LABELS, [12], "sort_index"),
        (SCORES, LABELS, [True, False], "2 flags, but there are 60 steps"),
        (SCORES, LABELS, np.arange(60) // 20, "number the recording of each step"),
        (SCORES, LABELS, 12, "list of steps"),
    ],
)
def test_what_cannot_be_paired_is_refused(scores, labels, joins, message):
    with pytest.raises(EvaluationError, match=message):
        evaluate(scores, labels, PROTOCOLS, joins=joins)


MASK = np.arange(6) == 3


@pytest.mark.parametrize(
    "joins", [[3], {3}, torch.tensor([3]), MASK, MASK.tolist(), 1 * MASK, torch.tensor(MASK), pd.Series(MASK)[::-1]]
)
def test_joins_are_steps_or_a_flag_for_each(joins):
    assert evaluate(pd.Series([0, 9, 0, 0, 0, 0]), [0, 1, 1, 1, 1, 0], [PA()], 5, joins=joins)["pa/recall"] == 0.5


@pytest.mark.parametrize("kind", [np.int64, np.uint64])
def test_whole_scores_that_no_float_holds_keep_their_order(kind):
    labels = np.array([0, 1, 1, 0, 0, 1])
    scores = (labels + 2**60 + 3).astype(kind)
    best = evaluate(scores, labels, [AUC(), PointWise()])
    assert (best["auc/roc"], best["pointwise/f1"], best["pointwise/threshold"]) == (1, 1, 2**60 + 3)
    for threshold, recall in ((-(2**70), 1), (2**60 + 3, 1), (2**60 + 4, 0), (np.inf, 0)):
        assert evaluate(scores, labels, [PointWise()], threshold)["pointwise/recall"] == recall
    assert evaluate(scores, labels, [PointWise()], best["pointwise/threshold"])["pointwise/f1"] == 1


@pytest.mark.parametrize("scores", [np.array([2**63, 2**63 + 1], np.uint64), [2**70, 2**70 + 1]])
def test_scores_that_no_type_keeps_apart_are_refused(scores):
    with pytest.raises(EvaluationError, match="too close together for float64"):
        evaluate(scores, [0, 1], [AUC()])
    assert evaluate([scores[0], 2 * int(scores[0]) - 1], [0, 1], [AUC()])["auc/roc"] == 1


def test_curves_and_segments_follow_the_index_and_a_mask():
    labels, joins = shuffled(LABELS), np.arange(60) == 12
    assert segment_table(SCORES, labels, joins=joins)["start"] == [10, 12, 40]
    found, right = (curves(SCORES, each, [PAdf()])["padf_0.9/recall"] for each in (labels, LABELS.to_numpy()))
    assert torch.equal(found, right)


@pytest.mark.slow
def test_the_verdict_pairs_labels_and_other_scores_by_their_index():
    random, joins = np.random.default_rng(0), np.arange(2000) == 12
    labels = pd.Series(np.repeat(random.random(400) < 0.1, 5))
    scores, other = labels + 2 * random.random(2000), labels + 3 * random.random(2000)
    plain = [each.to_numpy() for each in (scores, other, labels)]
    given = [scores, shuffled(other, 1), shuffled(labels)]
    assert repr(compare(*given, PROTOCOLS, joins=joins)) == repr(compare(*plain, PROTOCOLS, joins=[12]))
    found, right = (judge(x[0], x[2], {"other": x[1]}, PROTOCOLS)["against"]["other"] for x in (given, plain))
    assert repr(found) == repr(right)
