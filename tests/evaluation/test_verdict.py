"""What `compare` and `judge` return, accept and refuse. Their error rates are in test_verdict_rates.py."""

import doctest
import json
import random
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
import torch

from tsadlab import evaluation as ev
from tsadlab.evaluation import EvaluationError, compare, evaluate, judge
from tsadlab.evaluation.core.protocol import Protocol
from tsadlab.evaluation.verdict import (
    ModelScores,
    all_pairs,
    compare_many,
    compare_models,
    comparison,
    finding,
    judge_models,
    lead_measure,
    random_figures,
)

STEPS = 900
LABELS = np.zeros(STEPS, dtype=bool)
for start in (30, 95, 190, 240, 330, 415, 470, 560, 660, 710, 790, 860):
    LABELS[start : start + 6 + start % 7] = True
F1 = [ev.PointWise()]
QUICK = {"draws": 99, "shifts": 39}


def detector(lift, seed=0, labels=LABELS):
    return np.random.default_rng(seed).normal(size=len(labels)) + lift * labels


GOOD, WEAK = detector(4), detector(1, 1)


def strict(result):
    return json.loads(json.dumps(result, allow_nan=False)) == result


def test_compare_gives_the_difference_of_what_evaluate_gives_under_every_protocol():
    found = compare(GOOD, WEAK, LABELS, "all", joins=[300], draws=59)
    first, second = (evaluate(each, LABELS, "all", joins=[300], chance=False) for each in (GOOD, WEAK))
    keys = [key.removesuffix("_difference") for key in found if key.endswith("_difference")]
    assert strict(found) and len(found) == 4 * len(keys) and {"vus/pr", "delay/mean", "etapr/f1"} <= set(keys)
    for key in keys:
        low, high = found[f"{key}_low"], found[f"{key}_high"]
        assert found[f"{key}_difference"] == pytest.approx(first[key] - second[key], abs=1e-9)
        assert low <= found[f"{key}_difference"] <= high
        assert (found[f"{key}_p_value"] < 0.05) == (low > 1e-9 or high < -1e-9)


def test_compare_is_symmetric_and_finds_nothing_between_scores_in_the_same_order():
    there, back = compare(GOOD, WEAK, LABELS, F1), compare(WEAK, GOOD, LABELS, F1)
    assert there["pointwise/f1_low"] == pytest.approx(-back["pointwise/f1_high"]) and there["pointwise/f1_low"] > 0
    assert there["pointwise/f1_p_value"] == pytest.approx(back["pointwise/f1_p_value"])
    same = compare(GOOD, np.exp(GOOD), LABELS)
    assert same == {key: float(key.endswith("p_value")) for key in same}


@pytest.mark.parametrize("segments", [1, 2, 4])
def test_few_segments_prove_nothing(segments):
    labels = (np.arange(400) % 100 // 10 == 4) & (np.arange(400) < 100 * segments)
    found, verdict = compare(labels, detector(0, labels=labels), labels, F1), judge(labels, labels)
    assert found["pointwise/f1_p_value"] > 0.1 and (found["pointwise/f1_low"] or 0) <= 0 and strict(found)
    assert verdict["finding"] == "untested" and f"only {segments} separate" in verdict["sentence"] and strict(verdict)
    assert verdict["value"] == pytest.approx(evaluate(labels, labels, [ev.VUS()])["vus/pr"])


@pytest.mark.parametrize("settings", [{"shifts": 0}, {"shifts": 18}, {"draws": 0}, {"draws": 38}])
def test_too_few_shifts_or_draws_give_untested(settings):
    verdict = judge(GOOD, LABELS, {"weak": WEAK}, **settings)
    assert verdict["finding"] == "untested" and next(iter(settings)) in verdict["sentence"] and strict(verdict)


@pytest.mark.parametrize(
    ("scores", "baselines", "expected", "words"),
    [
        (GOOD, {"weak": WEAK}, "beats_baselines", "beats chance and its baseline"),
        (GOOD, {"weak": WEAK, "twin": detector(4, 2)}, "beats_chance", "also beats weak. It is not shown to beat twin"),
        (GOOD, {"weak": WEAK, "usad": GOOD}, "beats_chance", "also beats weak. It is itself one of the baselines."),
        (GOOD, {"usad": GOOD, "twin": detector(4, 2)}, "beats_chance", "baselines. It is not shown to beat twin:"),
        (GOOD, {"usad": detector(4, 2)}, "beats_chance", "It is not shown to beat usad:"),
        (GOOD, None, "beats_chance", "No baseline"),
        (GOOD, {"random": detector(0), "position": np.arange(STEPS)}, "beats_chance", "No baseline"),
        (GOOD, {"position": GOOD}, "no_evidence", "level with the given position baseline"),
        (np.arange(STEPS), {"worse": -GOOD}, "no_evidence", "no evidence"),
        (np.ones(STEPS), None, "no_evidence", "no evidence"),
    ],
)
def test_the_findings(scores, baselines, expected, words):
    verdict = judge(scores, LABELS, baselines, F1, name="usad", **QUICK)
    assert verdict["finding"] == expected and strict(verdict)
    assert words in verdict["sentence"] and "usad" in verdict["sentence"]
    assert judge(scores, LABELS, baselines, F1, detail="finding", **QUICK)["finding"] == expected


def test_perfect_scores_beat_chance_on_periodic_labels_too():
    labels = np.arange(400) % 50 < 5
    assert judge(labels, labels, detail="finding")["finding"] == "beats_chance"


def test_the_other_measures_have_wider_intervals_and_no_say():
    verdict = judge(GOOD, LABELS, {"weak": WEAK}, **QUICK)
    assert verdict["measure"] == "vus/pr" and len(verdict["measures"]) == 8
    assert judge(GOOD, LABELS, {"weak": WEAK}, detail="lead", **QUICK) == verdict | {"measures": {}}
    alone, row = compare(GOOD, WEAK, LABELS, draws=99), verdict["measures"]["auc/pr"]["against"]["weak"]
    assert verdict["against"]["weak"]["low"] == pytest.approx(alone["vus/pr_low"])
    assert row["low"] < alone["auc/pr_low"] and row["p_value"] == pytest.approx(8 * alone["auc/pr_p_value"])


def test_the_lead_measure():
    assert lead_measure([ev.PA(), ev.VUS(4)]) == "vus/pr"
    assert lead_measure([ev.PAdf(), ev.RangeAUC()]) == "padf_0.9/f1"
    assert lead_measure(None, "pa") == lead_measure(None, "pa/f1") == "pa/f1"


def test_a_stack_counts_as_the_mean_of_its_figures():
    stack = np.stack([WEAK, detector(2, 3)])
    mean = np.mean([result["pointwise/f1"] for result in ev.evaluate_stack(stack, LABELS, F1)])
    for given in (stack, stack.tolist(), list(torch.tensor(stack))):
        assert judge(GOOD, LABELS, {"seeds": given}, F1, **QUICK)["against"]["seeds"]["value"] == pytest.approx(mean)


def test_binary_predictions_keep_their_threshold():
    alarms = detector(0, 4) > 2
    verdict = judge(alarms, LABELS, None, F1, threshold=0.5, **QUICK)
    assert verdict["value"] == pytest.approx(evaluate(alarms, LABELS, F1, 0.5)["pointwise/f1"])
    assert verdict["finding"] == "no_evidence"
    assert judge(GOOD > 2, LABELS, None, F1, threshold=0.5, **QUICK)["finding"] == "beats_chance"


@dataclass(frozen=True)
class MeanRank(Protocol):
    """A user's own protocol, for which lower is better."""

    default_name = "rank"
    lower_is_better = True

    @property
    def headlines(self):
        return {"mean": "Mean rank"}

    def measure(self, ranking):
        return {"mean": float(ranking.alarms[ranking.hits.level].double().mean()) / ranking.truth.steps}

    def curves(self, ranking):
        return {}


def test_a_users_protocol_for_which_lower_is_better():
    verdict = judge(GOOD, LABELS, {"weak": WEAK}, [MeanRank()], draws=39, shifts=19)
    assert verdict["finding"] == "beats_baselines" and verdict["against"]["weak"]["high"] < 0
    assert judge(-GOOD, LABELS, None, [MeanRank()], draws=39, detail="finding")["finding"] == "no_evidence"


def test_an_undefined_figure_is_the_worst():
    verdict = judge(GOOD, LABELS, None, [ev.Delay()], threshold=99, **QUICK)
    assert (verdict["finding"], verdict["value"]) == ("no_evidence", None) and strict(verdict)
    found = compare(GOOD, 0 * GOOD, LABELS, [ev.Delay()], threshold=2)
    assert found["delay/mean_difference"] is None and found["delay/missed_high"] < 0 and strict(found)


def one_anomaly_models(count, lift, seed=0):
    rng, models = np.random.default_rng(seed), []
    for index, start in enumerate(np.random.default_rng(0).integers(280, size=count)):
        labels = (np.arange(300) >= start) & (np.arange(300) < start + 15)
        scores = 10.0 ** (index % 3) * (rng.normal(size=300) + lift * labels)
        models.append(ModelScores(scores, labels, protocols=[ev.VUS(index % 4), ev.PointWise()]))
    return models


@pytest.mark.parametrize(
    ("count", "unit", "expected"),
    [(4, "block", "untested"), (8, "block", "beats_chance"), (12, "model", "beats_chance")],
)
def test_several_models_count_as_their_mean(count, unit, expected):
    models = one_anomaly_models(count, 4)
    verdict = judge_models(models, detail="lead", **QUICK)
    mean = np.mean([evaluate(each.scores, each.labels, each.protocols)["vus/pr"] for each in models])
    assert (verdict["finding"], verdict["unit"], verdict["value"]) == (expected, unit, pytest.approx(mean))


def test_models_with_one_anomaly_each_are_not_taken_as_known_exactly():
    models = one_anomaly_models(8, 0)
    first, second = ([ModelScores((i % 2 == k) * m.labels, m.labels) for i, m in enumerate(models)] for k in (0, 1))
    found = compare_models(first, second, draws=99)
    assert found["auc/roc_low"] < -0.25 and found["auc/roc_high"] > 0.25


def test_who_cannot_be_told_from_the_best():
    lifts = {"weak": 0.5, "good": 3, "twin": 3}
    found = compare_many({name: one_anomaly_models(12, lifts[name], seed) for seed, name in enumerate(lifts)})
    tied = {name for name, row in found["detectors"].items() if row["tied_with_best"]}
    assert found["best"] in tied and tied == {"good", "twin"} and found["tested"] and strict(found)
    assert all(row["low"] < row["value"] < row["high"] for row in found["detectors"].values())


def test_random_scores_get_the_draws_that_their_error_needs():
    protocols, stored = [ev.PA(), ev.AUC()], np.random.default_rng(0).random((5, STEPS))
    models = [ModelScores(GOOD, LABELS, protocols=protocols, baselines={"random": stored})]
    first = np.mean([result["pa/f1"] for result in ev.evaluate_stack(stored, LABELS, protocols)])
    assert random_figures(models, max_draws=5).best["pa/f1"] == pytest.approx(first)
    found = random_figures(models, threshold=0.9)
    assert 5 < found.draws < 400 and found.standard_error < 0.01
    assert found.best["auc/roc"] == pytest.approx(0.5, abs=0.03)
    # A segment of N steps is missed with probability 0.9 ** N.
    lengths = np.array(ev.segment_table(GOOD, LABELS)["length"])
    assert found.at_threshold["pa/recall"] == pytest.approx(np.average(1 - 0.9**lengths, weights=lengths), abs=0.05)


def test_results_follow_the_seed_alone_and_no_tensor_leaves_the_device():
    scores, other, labels = map(torch.tensor, (GOOD, WEAK, LABELS))

    def results(seed):
        return [
            compare(scores, other, labels, ["all", [MeanRank()]][seed], draws=39, seed=seed),
            *(
                judge(scores, labels, None, [protocol], joins=joins, seed=seed, draws=39, shifts=19)
                for protocol, joins in [(ev.VUS(4), [200, 500]), (ev.PA(), [])]
            ),
        ]

    states = random.getstate(), np.random.get_state()[1].tolist(), torch.get_rng_state().tolist()
    expected = results(0), results(1)
    with torch.device("meta"):
        assert (results(0), results(1)) == expected and expected[0][1]["low"] != expected[1][1]["low"]
    assert states == (random.getstate(), np.random.get_state()[1].tolist(), torch.get_rng_state().tolist())


@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA device")
def test_cuda_compares_as_the_cpu_does():
    assert compare(torch.tensor(GOOD).cuda(), WEAK, LABELS) == pytest.approx(compare(GOOD, WEAK, LABELS), abs=1e-6)


def test_scores_come_in_the_forms_that_evaluate_takes():
    expected = compare(GOOD, WEAK, LABELS, F1, joins=[300])
    for form in (
        np.ndarray.tolist,
        pd.Series,
        pd.DataFrame,
        torch.tensor,
        np.atleast_2d,
        lambda x: x[:, None].tolist(),
    ):
        assert compare(form(GOOD), form(WEAK), form(LABELS), iter(F1), joins=np.array([300])) == expected


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: compare(GOOD, WEAK[1:], LABELS), "other detector: there are 899 scores but 900 labels"),
        (lambda: compare(GOOD, WEAK, 0 * LABELS), "no anomaly"),
        (lambda: compare(GOOD, WEAK, LABELS, []), "no protocol"),
        (lambda: compare(GOOD, WEAK, LABELS, seed=-1), "seed must be a whole number"),
        (lambda: judge(GOOD, LABELS, {"bad": WEAK * np.nan}), "baseline 'bad': scores hold 900 NaN"),
        (lambda: judge(GOOD, LABELS, {"bad": np.ones((STEPS, 3))}), r"baseline 'bad'.*shape is \(900, 3\)"),
        (lambda: judge(GOOD, LABELS, [WEAK]), "map names to scores"),
        (lambda: judge(GOOD, LABELS, {"shifts": WEAK}), "another name"),
        (lambda: judge(np.stack([GOOD, WEAK]), LABELS), "not a stack"),
        (lambda: judge(GOOD, LABELS, measure="etapr/f1"), "not among those of the protocols: pointwise/f1"),
        (lambda: judge(GOOD, LABELS, draws=0.5), "draws must be a whole number"),
        (lambda: judge(GOOD, np.ones(STEPS)), "every step as anomalous"),
        (lambda: judge_models([]), "list of ModelScores"),
        (lambda: judge_models([ModelScores(GOOD, LABELS), ModelScores(GOOD, LABELS, (), F1)]), "same protocols"),
        (lambda: compare_models([ModelScores(GOOD, LABELS)], [ModelScores(GOOD, ~LABELS)]), "labels or joins differ"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(EvaluationError, match=message):
        call()


@pytest.mark.parametrize("seed", range(8))
def test_tiny_and_odd_series_get_a_verdict(seed):
    rng = np.random.default_rng(seed)
    labels = np.r_[True, rng.random(rng.choice([12, 40, 400])) < rng.choice([0.4, 0.8]), False]
    joins = rng.integers(len(labels), size=rng.choice([0, 3, len(labels)])).tolist()
    scores = rng.integers(3, size=len(labels)) + labels
    assert strict(judge(scores, labels, None, [ev.VUS(), ev.AUC()], joins=joins, draws=39, shifts=19))


@pytest.mark.parametrize("module", [all_pairs, comparison, finding])
def test_the_docstring_examples(module):
    outcome = doctest.testmod(module)
    assert outcome.attempted and not outcome.failed
