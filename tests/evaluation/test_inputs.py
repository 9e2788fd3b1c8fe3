"""What `evaluate` accepts, on which device, and what it refuses."""

import doctest
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import torch

from tsadlab import evaluation as ev
from tsadlab.evaluation import EvaluationError, api, evaluate
from tsadlab.evaluation.core import inputs, memory

RNG = np.random.default_rng(0)
LABELS = np.repeat(RNG.random(40) < 0.3, 5)
RANKS = RNG.integers(0, 90, len(LABELS)) + 30 * LABELS
JOINS = [62, 150]
# Settings that reach the code which the defaults do not.
OTHERS = [
    ev.TaPR(delta=3),
    ev.ETaPR(0.5, 0.6, 0.5),
    ev.VUS(8, None, formula="paper"),
    ev.RangeBased(0.1, "reciprocal", "middle", "back"),
    ev.PAdf(lambda delay: 1 / (1 + delay), "adjusted"),
]


def everything(scores, labels=LABELS):
    results = evaluate(scores, labels, "all", joins=JOINS, chance=False)
    # PATE's authors interpolate its thresholds between the scores.
    return {key: value for key, value in results.items() if not key.endswith(("/threshold", "pate/pr"))}


@pytest.mark.parametrize(
    "scores",
    [
        RANKS.tolist(),
        pd.Series(RANKS, index=RNG.permutation(len(RANKS))),
        pd.Series(RANKS, dtype="Int64"),
        RANKS[:, None].astype(">f4"),
        RANKS.astype(np.uint8),
        RANKS + 2**60,
        RANKS - 60.0,
        np.exp(RANKS * 2.0),
        1 + RANKS * 1e-15,
        -1 / (RANKS + 1),
        torch.tensor(RANKS, dtype=torch.float16),
        torch.tensor(RANKS, dtype=torch.bfloat16),
        torch.tensor(RANKS * 1.0, requires_grad=True),
    ],
)
def test_only_the_order_of_the_scores_matters(scores):
    assert everything(scores) == pytest.approx(everything(RANKS))


def test_working_in_blocks_changes_nothing(monkeypatch):
    expected = everything(RANKS)
    monkeypatch.setattr(memory, "CPU_BLOCK", 37)
    assert everything(RANKS) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("scores", [RANKS, RANKS - 60.0, np.float32(RANKS)])
def test_the_callers_arrays_are_left_alone(scores):
    given, labels = scores.copy(), LABELS.copy()
    everything(given, labels)
    assert np.array_equal(given, scores) and np.array_equal(labels, LABELS)


def test_large_scores_do_not_collapse():
    assert evaluate([20, 21, 30, 40], [0, 0, 1, 1], [ev.AUC()]) == {"auc/roc": 1.0, "auc/pr": 1.0}


def test_the_two_zeros_tie():
    assert evaluate([-0.0, 0.0], [0, 1], [ev.AUC()])["auc/roc"] == 0.5


def test_a_threshold_is_not_rounded_to_the_scores_precision():
    scores = torch.tensor([0.1, 0.0])  # Just above 0.1 in float32.
    assert evaluate(scores, [1, 0], [ev.PointWise()], threshold=0.1)["pointwise/f1"] == 1


@pytest.mark.slow
def test_counts_stay_exact_beyond_float32():
    steps = 2**24 + 5
    scores, labels = torch.ones(steps), torch.ones(steps, dtype=torch.bool)
    labels[0], scores[-1] = False, 0
    expected = {"pointwise/precision": (steps - 2) / (steps - 1), "pointwise/recall": (steps - 2) / (steps - 1)}
    assert evaluate(scores, labels, [ev.PointWise()], threshold=0.5).items() >= expected.items()
    results = evaluate(scores, ~labels, [ev.PointWise(), ev.AUC()])
    assert results["pointwise/precision"] == results["auc/pr"] == 1 / (steps - 1)


def test_a_stack_gives_what_its_rows_give():
    stack = np.stack([RANKS, RANKS[::-1], -RANKS])
    chance = ev.Chance(shifts=5)
    assert ev.evaluate_stack(stack, LABELS, chance=chance) == [evaluate(row, LABELS, chance=chance) for row in stack]


def test_every_point_of_a_curve_is_reached_by_its_threshold():
    curve = ev.curves(RANKS, LABELS, [ev.PA()])
    reached = [evaluate(RANKS, LABELS, [ev.PA()], threshold)["pa/f1"] for threshold in curve["pa/threshold"]]
    assert reached == curve["pa/f1"].tolist()


def test_the_curves_of_areas_give_those_areas():
    protocols = [ev.VUS(6), ev.PAKArea(), ev.PAdfVolume()]
    curves, areas = ev.curves(RANKS, LABELS, protocols), evaluate(RANKS, LABELS, protocols)
    assert curves["vus/recall"].shape == (7, len(curves["vus/threshold"]))
    gains = np.diff(curves["vus/recall"].numpy(), prepend=0)
    assert (gains * curves["vus/precision"].numpy()).sum(1).mean() == pytest.approx(areas["vus/pr"])
    assert torch.trapezoid(curves["pak_area/f1"], curves["pak_area/k"] / 100) == pytest.approx(areas["pak_area/area"])
    assert curves["padf_volume/pr"].mean() == pytest.approx(areas["padf_volume/pr"])


def all_functions(scores, labels):
    chance = ev.Chance(shifts=2, protocols="all")
    results = {"tail": ev.PeaksOverThreshold(q=0.5)(scores), "period": ev.estimate_period(scores)}
    for index, protocols in enumerate(["all", OTHERS]):
        for threshold in (None, 70):
            measured = evaluate(scores, labels, protocols, threshold, joins=JOINS, chance=chance)
            results |= {(index, threshold, key): value for key, value in measured.items()}
        for key, curve in ev.curves(scores, labels, protocols, joins=JOINS).items():
            assert (curve.device, curve.dtype) == (scores.device, torch.float64), key
            results[index, key] = float(curve.nansum())
    return results | {"credit": sum(ev.segment_table(scores, labels)["credit"])}


def test_no_tensor_is_made_on_the_default_device():
    scores, labels = torch.tensor(RANKS, dtype=torch.float32), torch.tensor(LABELS)
    expected = all_functions(scores, labels)
    with torch.device("meta"):
        assert all_functions(scores, labels) == expected


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA device")
def test_cuda_gives_what_the_cpu_gives():
    scores = torch.tensor(RANKS, dtype=torch.float32)
    assert all_functions(scores.cuda(), LABELS) == pytest.approx(all_functions(scores, LABELS), abs=1e-9)


@pytest.mark.skipif(not torch.backends.mps.is_available(), reason="needs Apple's MPS")
def test_mps_gives_what_the_cpu_gives():
    assert everything(torch.tensor(RANKS, dtype=torch.float32, device="mps")) == everything(RANKS)


def test_scores_leave_a_device_without_float64():
    class OnMPS(torch.Tensor):
        device = torch.device("mps")

        def cpu(self):
            return self.as_subclass(torch.Tensor)

    assert inputs.as_scores(torch.ones(3).as_subclass(OnMPS)).device.type == "cpu"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: evaluate([1, np.nan, np.inf], [0, 1, 0]), "2 NaN or infinite values, the first at step 1"),
        (lambda: evaluate([1, None], [0, 1]), "NaN"),
        (lambda: evaluate(np.ma.array([1, 2], mask=[0, 1]), [0, 1]), "NaN"),
        (lambda: evaluate(["low", "high"], [0, 1]), "must be numbers"),
        (lambda: evaluate([], []), "empty"),
        (lambda: evaluate(np.ones((3, 2)), [0, 1, 0]), r"shape is \(3, 2\)"),
        (lambda: evaluate([1, 2, 3], [0, 1]), "3 scores but 2 labels"),
        (lambda: evaluate([1, 2], [-1, 1]), "step 0 is -1"),
        (lambda: evaluate([1, 2], [0, 0.5]), "step 1 is 0.5"),
        (lambda: evaluate([1, 2], [0, 0]), "no anomaly"),
        (lambda: evaluate([1, 2], [1, 1]), "every step as anomalous"),
        (lambda: evaluate([1, 2], [0, 1], threshold=np.nan), "threshold is NaN"),
        (lambda: evaluate([1, 2], [0, 1], joins=[3]), "between 0 and 2"),
        (lambda: evaluate([1, 2], [0, 1], [ev.PA]), "not a protocol"),
        (lambda: evaluate([1, 2], [0, 1], "padf"), "not a protocol"),
        (lambda: evaluate([1, 2], [0, 1], [ev.VUS(2), ev.VUS(4)]), "both report as 'vus'"),
        (lambda: evaluate([1, 2, 3], [1, 1, 0], [ev.PAdf(lambda delay: 1 + delay)]), "never rise"),
        (lambda: evaluate([1, 2], [0, 1], chance=ev.Chance(protocols=["padf"])), "the protocols are: pointwise"),
        (lambda: ev.evaluate_stack(np.ones(2), [0, 1]), "For one, use evaluate"),
        (lambda: ev.evaluate_stack([[1, 2], [1, 2, 3]], [0, 1]), "3 scores but 2 labels"),
        (lambda: ev.segment_table([1, 2], [0, 1], ev.TaPR()), "credit segments"),
        (lambda: ev.PAdf(0), "decay above 0"),
        (lambda: ev.PAdfVolume(0.9), "list of rates"),
        (lambda: ev.PAK(101), "from 0 to 100"),
        (lambda: ev.PA(beta=0), "beta"),
        (lambda: ev.RangeBased(recall_bias="early"), "flat, front, middle, back"),
        (lambda: ev.TaPR(delta=0.5), "whole number"),
        (lambda: ev.ETaPR(theta_r=0), "theta_r above 0"),
        (lambda: ev.NAB("low_fp"), "reward_low_fp"),
        (lambda: ev.VUS(-1), "whole number"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(EvaluationError, match=message):
        call()


def test_the_docstring_examples():
    outcome = doctest.testmod(api)
    assert outcome.attempted and not outcome.failed


@pytest.mark.slow
def test_importing_evaluation_loads_no_framework():
    code = "import sys, tsadlab.evaluation; print(*{'lightning', 'hydra', 'wandb', 'pandas'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "\n"
