"""Rows without times have a step, stated by the dataset or by the user, from which threshold rules get their times."""

import json

import numpy as np
import pandas as pd
import pytest
from commands import SMALL, run_evaluate, run_train

from tsadlab.data import Dataset, Entity
from tsadlab.evaluation import RuleState, ThresholdRule
from tsadlab.pipeline import RunError, fit, load
from tsadlab.pipeline.detection.preparing import describe_data
from tsadlab.pipeline.metrics.score_table import ScoreTable

SEEN = []
QUICK = ("protocols=pointwise", "chance.shifts=0", "threshold=maximum", f"threshold._target_={__name__}.Watching")
MODEL = ("model=input_norm", "model.window=2", "baseline_seeds=1")


class Watching(ThresholdRule):
    def start(self, validation_scores):
        return RuleState()

    def advance(self, scores, state, times=None):
        SEEN.append(None if times is None else tuple(np.unique(np.diff(times))))
        return np.zeros(len(scores), bool), state


def steps_seen():
    seen = set(SEEN)
    SEEN.clear()
    return seen


@pytest.mark.slow
def test_a_step_of_smd_is_a_minute_however_the_run_is_evaluated(tmp_path):
    for part in ("train", "test", "test_label"):
        (tmp_path / part).mkdir()
        values = np.arange(200) // 10 == 9 if part == "test_label" else np.random.default_rng(0).random((200, 38))
        np.savetxt(tmp_path / part / "machine-1-1.txt", values, "%g", ",")
    steps_seen()
    run = tmp_path / "run"
    record = run_train(run, "data=smd", f"data.root={tmp_path}", "data.downsample=2", *MODEL, *QUICK)
    assert record["data"]["step_seconds"] == {"machine-1-1": 120} and load(run)._checkpoint.step_seconds == 120
    assert "time" not in pd.read_parquet(run / "scores.parquet")
    run_evaluate(tmp_path / "stored", f"run={run}", *QUICK)
    run_evaluate(tmp_path / "new", f"ckpt={run}", f"data.test={tmp_path}/test/machine-1-1.txt", *QUICK)
    del record["data"]["step_seconds"]  # As in a released run.
    (run / "metrics.json").write_text(json.dumps({"format": 1, **record}))
    run_evaluate(tmp_path / "released", f"run={run}", *QUICK)
    assert steps_seen() == {(120,)}


@pytest.mark.slow
def test_a_stated_step_changes_no_hash(tmp_path):
    steps_seen()
    plain = run_train(tmp_path / "plain", *SMALL, *MODEL, *QUICK)
    assert steps_seen() == {None}
    stated = run_train(tmp_path / "stated", *SMALL, *MODEL, *QUICK, "data.step_seconds=0.5")
    assert steps_seen() == {(0.5,)} and stated["data"]["hash"] == plain["data"]["hash"]
    with pytest.raises(RunError, match=r"data\.step_seconds must be"):
        run_train(tmp_path / "bad", *SMALL, "data.step_seconds=1min")


def test_a_detector_keeps_the_step_of_its_training_rows():
    values = np.random.default_rng(0).random(100)
    detector = fit("sensor_range", pd.Series(values, pd.date_range("2024", periods=100, freq="h")), overrides=QUICK)
    steps_seen()
    detector.alarms(values)
    assert steps_seen() == {(3600,)}


def test_a_benchmarks_times_give_only_its_steps_and_entities_follow_one_another():
    def entity(name, seconds):
        rows = np.zeros((len(seconds), 1))
        return Entity(name, rows, rows, None, test_times=np.array(seconds, "datetime64[s]"))

    dataset = Dataset("both", (entity("a", [5, 15, 15, 25, 65]), entity("b", [0, 2])), True, is_published=True)
    table = ScoreTable.without_scores(dataset)
    assert table.dates() is None
    table.step_seconds.update(describe_data(dataset)["step_seconds"])
    assert table.dates().astype("datetime64[s]").astype(int).tolist() == [0, 10, 20, 30, 40, 50, 52]
