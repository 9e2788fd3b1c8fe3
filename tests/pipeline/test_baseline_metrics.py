"""The jobs of a sweep share what was measured of the baselines, and get what they would have got alone."""

from dataclasses import dataclass, replace

import pytest
import torch
from commands import run_train

from tsadlab.evaluation import PA, Quantile
from tsadlab.pipeline.metrics import baseline_metrics as kept
from tsadlab.pipeline.metrics.measuring import GroupEvaluator
from tsadlab.pipeline.settings.evaluation import VerdictSettings
from tsadlab.pipeline.workflow.judging import judge_run

RUN = ("data.train_rows=400", "data.test_rows=2000", "data.features=3", "baseline_seeds=1", "protocols=[pa,auc]")
RUN += ("~baselines.untrained_lstm_ae", "verdict.draws=39", "verdict.shifts=19", "chance.shifts=0")
RESULTS = ("metrics", "baselines", "random_draws", "verdict")


@pytest.fixture(scope="module")
def judged(tmp_path_factory):
    """What a run gives to `judge_run`."""
    calls = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            "tsadlab.pipeline.workflow.steps.judge_run", lambda *given: calls.append(given) or judge_run(*given)
        )
        run_train(tmp_path_factory.mktemp("run"), *RUN, "model=pca_error")
    return calls[0]


def found_for(scores, evaluation, period=100):
    return kept.baseline_metrics(scores, evaluation, {"synthetic": period}, torch.device("cpu"))


def test_a_later_job_measures_no_baseline_and_has_the_results_of_a_first_one(tmp_path, monkeypatch):
    alone = run_train(tmp_path / "alone", *RUN, "model=sensor_range", "seed=1")
    kept.forget()
    first = run_train(tmp_path / "first", *RUN, "model=pca_error")
    first["baselines"]["random"].clear()
    first["random_draws"].clear()
    columns, measure = [], GroupEvaluator.measure
    monkeypatch.setattr(GroupEvaluator, "measure", lambda self, column: columns.append(column) or measure(self, column))
    for step in ("pipeline.workflow.judging.measure_random", "evaluation.verdict.finding._drawn_random"):
        monkeypatch.setattr(f"tsadlab.{step}", None)
    later = run_train(tmp_path / "later", *RUN, "model=sensor_range", "seed=1")
    assert columns == ["score"] and later["verdict"]["finding"] != "untested"
    assert [later[key] for key in RESULTS] == [alone[key] for key in RESULTS]


@pytest.mark.parametrize(
    ("part", "column", "is_shared"),
    [
        ("test", "score", True),
        ("test", "label", False),
        ("test", "pca_error/0", False),
        ("validation", "random/0", False),
    ],
)
def test_one_other_value_is_other_data_unless_it_is_the_models(judged, part, column, is_shared):
    scores, _, evaluation, _ = judged
    rows = getattr(scores, part).copy()
    rows.loc[7, column] = 1 - rows.loc[7, column]
    assert (found_for(replace(scores, **{part: rows}), evaluation) is found_for(scores, evaluation)) == is_shared


def test_nothing_is_shared_under_other_settings(judged):
    scores, _, evaluation, _ = judged
    changes = {"protocols": [PA(beta=2)], "threshold_rule": Quantile(0.5), "verdict": VerdictSettings(seed=1)}
    found = [found_for(scores, replace(evaluation, **{key: x})) for key, x in (changes | {"incident_gap": 3}).items()]
    found += [found_for(scores, evaluation), found_for(scores, evaluation, period=7)]
    found += [found_for(replace(scores, inner_joins={"synthetic": [9]}), evaluation)]
    found += [found_for(replace(scores, step_seconds={"synthetic": 9}), evaluation)]
    assert len(set(map(id, found))) == len(found)


def test_nothing_is_kept_of_binary_predictions_or_of_a_protocol_that_cannot_be_pickled(judged):
    @dataclass(frozen=True)
    class Local(PA):
        pass

    scores, _, evaluation, _ = judged
    for case in (
        (replace(scores, fixed_threshold=0.5), evaluation),
        (scores, replace(evaluation, protocols=[Local()])),
    ):
        assert found_for(*case) is not found_for(*case)


def test_the_longest_unused_is_dropped(judged, monkeypatch):
    monkeypatch.setattr(kept, "MOST_KEPT", 2)
    scores, _, evaluation, _ = judged
    one, two, _, _ = (found_for(scores, evaluation, period) for period in (1, 2, 1, 3))
    assert found_for(scores, evaluation, 1) is one and found_for(scores, evaluation, 2) is not two
