"""A given threshold and a user's own rule take effect alike in a run, from Python and in a stream."""

import json
import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from commands import SMALL, run_evaluate, run_train, stored_scores
from hydra import compose, initialize_config_module

from tsadlab import train
from tsadlab.evaluation import EvaluationError, FixedThreshold, PointWise, RuleState, ThresholdRule, evaluate
from tsadlab.models.online import MAD, ZScore
from tsadlab.pipeline import fit, load
from tsadlab.pipeline.commands.stream import serve
from tsadlab.pipeline.errors import RunError
from tsadlab.pipeline.records import RULE_LOOKS_AHEAD
from tsadlab.stream import Stream

QUICK = ("protocols=pointwise", "chance.shifts=0")
RUN = (*SMALL, "model=input_norm", "model.window=4", "baseline_seeds=1", *QUICK)
VALUES = np.random.default_rng(0).normal(size=(400, 2))
VALUES[[330, 333, 360]] += 8
FRAME = pd.DataFrame(VALUES, pd.date_range("2024-01-01", periods=400, freq="min", name="time"), ["a", "b"])
TRAIN, TEST = FRAME[:300], FRAME[300:]


@dataclass(frozen=True)
class Resting(ThresholdRule):
    """Scores above all validation scores are alarms, but none within `seconds` of the last."""

    seconds: float = 600

    def start(self, validation_scores):
        return RuleState(limit=float(max(validation_scores)), last=-np.inf)

    def advance(self, scores, state, times=None):
        found = np.zeros(len(scores), bool)
        for step in np.flatnonzero(scores > state.limit):
            if times[step] - state.last > self.seconds:
                found[step], state.last = True, times[step]
        return found, state


class TopScore(ThresholdRule):
    looks_ahead = True

    def start(self, validation_scores):
        return RuleState()

    def advance(self, scores, state, times=None):
        return scores == scores.max(), state


def own(rule):
    return ["threshold=maximum", f"threshold._target_={__name__}.{rule.__name__}"]


def fixed(value):
    return ["threshold=fixed", f"threshold.value={value}"]


def streamed(rows, *overrides):
    lines = []
    with initialize_config_module("tsadlab.conf", version_base="1.3"):
        serve(compose("stream", list(overrides)), overrides, [rows.to_csv().encode()], lines.append)
    return pd.DataFrame(map(json.loads, lines))


def f1_above(folder, threshold):
    table = pd.read_parquet(folder / "scores.parquet")
    return evaluate(table.score, table.label, [PointWise()], threshold)["pointwise/f1"]


def test_a_given_threshold_is_the_models_alone_and_is_named_as_given(tmp_path, capsys):
    default = run_train(tmp_path / "default", *RUN)
    value = round(float(np.quantile(stored_scores(tmp_path / "default"), 0.8)), 3)
    capsys.readouterr()
    record = run_evaluate(tmp_path / "run", f"run={tmp_path / 'default'}", *QUICK, *fixed(value), "report=true")
    assert record["metrics"]["pointwise/threshold_at_val"] == value and record["threshold_source"] == "given"
    assert record["metrics"]["pointwise/f1_at_val"] == f1_above(tmp_path / "run", value)
    assert record["metrics"]["pointwise/f1_at_val"] != default["metrics"]["pointwise/f1_at_val"]
    assert record["baselines"] == default["baselines"] and record["audit"] == default["audit"]
    for text in (capsys.readouterr().out, (tmp_path / "run/report.html").read_text()):
        assert f"Threshold given by the user (fixed at {value})" in text and "Each baseline has the 0.99" in text
        assert "from validation scores" not in text and "(validation)" not in text

    again = run_evaluate(tmp_path / "again", f"run={tmp_path / 'run'}", *QUICK)
    assert again["metrics"] == record["metrics"]
    for index, source in enumerate((f"ckpt={tmp_path / 'default'}", f"scores={tmp_path / 'default/scores.parquet'}")):
        metrics = run_evaluate(tmp_path / str(index), source, *QUICK, *fixed(value))["metrics"]
        assert metrics["pointwise/f1_at_val"] == record["metrics"]["pointwise/f1_at_val"]


@pytest.mark.slow
def test_a_leaderboard_names_a_given_threshold(tmp_path):
    for name, rule in (("0", []), ("1", fixed(1.5))):
        run_train(tmp_path / "sweep" / name, *RUN, *rule)
    run_evaluate(tmp_path / "mixed", f"run={tmp_path / 'sweep'}", *QUICK)
    run_evaluate(tmp_path / "given", f"run={tmp_path / 'sweep'}", *QUICK, *fixed(1.5))
    mixed, given = (pd.read_csv(tmp_path / name / "leaderboard.csv") for name in ("mixed", "given"))
    for table in (mixed, given):
        rows = table[table.key == "pointwise/f1_at_val"]
        by_title = rows.groupby("threshold").model.agg(list)
        assert len(by_title["Threshold given by the user (fixed at 1.5)"]) == 1
        assert sum("pca_error" in x for x in by_title["Threshold from validation scores (0.99 quantile)"]) == 1


def test_a_given_threshold_is_stored_with_the_detector(tmp_path):
    fit("input_norm", TRAIN, window=1, overrides=fixed(2.5)).save(tmp_path / "own.ckpt")
    detector = load(tmp_path / "own.ckpt")
    expected = (detector.score(TEST) > 2.5).tolist()
    assert detector.threshold == 2.5 and detector.alarms(TEST).tolist() == expected and any(expected)
    assert streamed(TEST, f"ckpt={tmp_path / 'own.ckpt'}").alarm.tolist() == expected


def test_a_stream_needs_no_checkpoint_for_a_given_threshold():
    for source, value in ((["model=zscore", "model.window=20"], 2), (["members=[zscore,mad]"], 0.2)):
        answers = streamed(FRAME, *source, *fixed(value))
        assert answers.equals(streamed(FRAME, *source, f"alarm={value}")) and answers.alarm.any()
    stream = Stream(ZScore(window=4), threshold=FixedThreshold(3))
    stream.threshold /= 6
    assert [stream.update(value).alarm for value in (1, 3, 1, 3, 1)][-1]


def test_a_rule_with_a_state_and_times_gives_the_same_alarms_everywhere(tmp_path):
    detector = fit("input_norm", TRAIN, window=1, overrides=own(Resting))
    alarms = detector.alarms(TEST).to_numpy()
    assert alarms[30] != alarms[29] and not alarms[33] and alarms[60]
    with pytest.raises(EvaluationError, match="no single threshold"):
        _ = detector.threshold
    detector.save(checkpoint := tmp_path / "own.ckpt")

    overrides = [f"ckpt={checkpoint}", f"state={tmp_path / 'state.npz'}"]
    answers = pd.concat(streamed(rows, *overrides, *own(Resting)) for rows in (TEST[:32], TEST[32:]))
    assert answers.alarm.tolist() == alarms.tolist() and "calibrated" not in answers
    with pytest.raises(RunError, match="saved with other settings"):
        streamed(TEST, *overrides, "threshold=maximum")

    TEST.to_csv(tmp_path / "test.csv")
    data = ["data=custom", f"data.test={tmp_path / 'test.csv'}"]
    record = run_evaluate(tmp_path / "run", f"ckpt={checkpoint}", *data, *own(Resting))
    assert pd.read_parquet(tmp_path / "run/scores.parquet").alarm.tolist() == alarms.tolist()
    assert record["threshold_source"] == "earlier" and list(record["alarms"]["thresholds"].values()) == [None]


def test_any_rule_that_looks_ahead_is_named_as_a_leak_and_cannot_be_streamed(tmp_path):
    record = run_train(tmp_path, *RUN, "~baselines", *own(TopScore))
    assert record["recipe"]["leaks"] == [RULE_LOOKS_AHEAD]
    with pytest.raises(EvaluationError, match="cannot be streamed"):
        streamed(TEST, f"ckpt={tmp_path}", *own(TopScore))
    with pytest.raises(RunError, match="needs a checkpoint's validation scores"):
        Stream(MAD(), threshold=Resting())


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["threshold=0.01"], "write: threshold=fixed threshold.value=0.01"),
        (["threshold=-1e3"], "threshold.value=-1e3"),
        (["threshold=fixed"], "threshold.value is missing"),
        (fixed("high"), "threshold.value must be a finite number"),
        (fixed("nan"), "threshold.value must be a finite number"),
    ],
)
def test_a_threshold_that_is_given_wrongly_gets_one_message(overrides, message):
    with pytest.raises(RunError, match=message):
        fit("input_norm", TRAIN, overrides=overrides)


def test_the_command_answers_a_number_as_rule_without_a_traceback(monkeypatch):
    monkeypatch.setattr(sys, "argv", ["train.py", "threshold=0.01"])
    with pytest.raises(SystemExit, match=r"threshold=fixed threshold\.value=0\.01"):
        train.main()
