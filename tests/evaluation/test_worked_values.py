"""Values that the authors' own packages give on small examples."""

from itertools import permutations

import numpy as np
import pytest
import torch
from sklearn.metrics import ndcg_score

from tsadlab import evaluation as ev
from tsadlab.evaluation.protocols import causes

LABELS = [0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 0, 0, 0, 0, 1, 1, 0, 0, 0, 0]
SCORES = [1, 1, 1, 6, 2, 9, 8, 2, 7, 2, 1, 5, 1, 1, 3, 3, 1, 1, 4, 1]


@pytest.mark.parametrize(
    ("protocol", "threshold", "expected"),
    [
        (ev.PATE(3, 3), 3, {"f1": 0.500333, "pr": 0.809062}),
        (ev.PATE(), 3, {"f1": 0.524811}),
        (ev.PATE(3, 3, include_zero=False), 3, {"precision": 0.590909, "recall": 0.482673, "f1": 0.531335}),
        (ev.PATE(0, 3, include_zero=False), 3, {"precision": 0.530303, "recall": 0.455729}),
        (ev.PATE(3, 3, thresholds=None), None, {"pr": 0.809062}),
        (ev.TimeSeAD(), 3, {"precision": 0.5, "recall": 0.208333}),
        (ev.TimeSeAD(), None, {"f1": 0.842105, "threshold": 1}),
        (ev.CorrectedEventF(), 3, {"precision": 0.1875, "recall": 0.5, "f0.5": 0.214286}),
        (ev.CorrectedEventF(), 0, {"f0.5": 0}),
        (ev.BalancedPA(0), 3, {"f1": 0.705882}),
        (ev.BalancedPA(1), 3, {"f1": 0.545455}),
        (ev.BalancedPA(), 3, {"f1": 0.48}),
        (ev.NormalisedAffiliation(), 3, {"f1": -0.140961}),
        (ev.NormalisedAffiliation(0.58), 3, {"f1": -0.394559}),
        (ev.NormalisedAffiliation(), 0, {"f1": 0.270270}),
    ],
)
def test_the_shared_example(protocol, threshold, expected):
    found = ev.evaluate(SCORES, LABELS, [protocol], threshold)
    assert {key: found[f"{protocol.prefix}/{key}"] for key in expected} == pytest.approx(expected, abs=1e-6)


def test_pate_rewards_a_constant_score():
    assert ev.evaluate([1] * 20, LABELS, [ev.PATE(3, 3)])["pate/pr"] == pytest.approx(0.730, abs=5e-4)


@pytest.mark.parametrize(("tolerance", "first", "last"), [(100, 400, 609), (0, 490, 519)])
def test_ucr_accuracy_at_the_edges(tolerance, first, last):
    steps = np.arange(1000)
    peaks = [steps == peak for peak in (first - 1, first, last, last + 1)]
    found = ev.evaluate_stack(peaks, (steps >= 500) & (steps < 510), [ev.UCRAccuracy(tolerance)])
    assert [each["ucr/accuracy"] for each in found] == [0, 1, 1, 0]


def marked(*rows):
    return torch.tensor([[channel in row for channel in range(1, 7)] for row in rows])


def test_hit_rate_and_ndcg_are_tranads():
    errors, true = torch.tensor([[0.6, 0.9, 0.1, 0.7, 0.5, 0.2]] * 2), marked({1, 2}, {1, 2, 6})
    found = [measure(errors, true, percent) for measure in (causes.hit_rate, causes.ndcg) for percent in (100, 150)]
    expected = [[0.5, 0.666667], [1, 0.666667], [0.613147, 0.703918], [0.919721, 0.703918]]
    assert torch.stack(found).numpy() == pytest.approx(np.array(expected), abs=1e-6)


@pytest.mark.parametrize(("percent", "expected"), [(100, 2 / 3), (150, 1)])
def test_ips_is_interfusions(percent, expected):
    errors = torch.tensor([[6, 1, 1, 7, 5, 2], [2, 9, 1, 3, 1, 1], [1, 2, 8, 3, 1, 1]]) / 10
    rates, steps = causes.event_hit_rates(errors, marked({1, 2}, {1, 2}, {3}), torch.tensor([0, 0, 4]), percent)
    assert float(rates @ steps.double() / steps.sum()) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(8))
def test_tied_channels_count_as_their_mean_over_all_orders(seed):
    rng = np.random.default_rng(seed)
    errors, true = rng.integers(3, size=5).astype(float), np.arange(5) <= rng.integers(4)
    examined = round(1.5 * true.sum())
    orders = [np.lexsort((order, -errors))[:examined] for order in permutations(range(5))]
    given = torch.tensor(errors[None]), torch.tensor(true[None]), 150
    assert float(causes.hit_rate(*given)) == pytest.approx(np.mean([true[top].sum() / true.sum() for top in orders]))
    assert float(causes.ndcg(*given)) == pytest.approx(ndcg_score([true], [errors], k=examined))
