"""A stale model is announced wherever its alarms are read."""

import json

import numpy as np
import pandas as pd
import pytest
from commands import run_train

from tsadlab.pipeline.settings.config import compose_config

TIMES = pd.date_range("2024-01-01", periods=1800, freq="min", name="time")
FRAME = pd.DataFrame(np.random.default_rng(0).normal(size=(1800, 3)), TIMES, ["flow", "level", "heat"])
FRAME.loc["2024-01-01 20:00":, "level"] += 12
TRAIN, TEST = FRAME[:900], FRAME[900:]


@pytest.mark.parametrize(("rule", "is_labelled"), [("quantile", False), ("budget", False), ("quantile", True)])
def test_a_run_says_since_when_and_in_which_channel(tmp_path, capsys, rule, is_labelled):
    TRAIN.to_csv(tmp_path / "train.csv")
    (TEST.assign(label=(TEST.level > 6).astype(int)) if is_labelled else TEST).to_csv(tmp_path / "test.csv")
    data = ["data=custom", f"data.train={tmp_path / 'train.csv'}", f"data.test={tmp_path / 'test.csv'}"]
    quick = ["~baselines", "protocols=pointwise", "chance.shifts=0", "verdict.draws=0", "report=true"]
    run_train(tmp_path / "out", "model=standard_norm", f"threshold={rule}", *data, *quick)
    record, printed = json.loads((tmp_path / "out/metrics.json").read_text()), capsys.readouterr().out
    if is_labelled:
        assert "drifts" not in record and "stale" not in printed
        return
    (drift,) = record["drifts"]
    assert (drift["start"], drift["is_over"], drift["channels"][0]) == (300, False, "level")
    for text in (printed, (tmp_path / "out/report.html").read_text()):
        assert "From 2024-01-01 20:00:00 to the end, 100% of the steps scored high" in text
    assert ("threshold=budget" in printed) == (rule == "quantile")


@pytest.mark.parametrize(
    ("overrides", "rule"),
    [
        (["model=auto", "threshold.per_day=2"], "AlarmBudget"),
        (["model=auto", "threshold=maximum"], "Maximum"),
        (["model=usad", "+model@baselines.auto=auto"], "Quantile"),
    ],
)
def test_the_budget_is_the_default_of_auto_alone(overrides, rule):
    assert compose_config("train", overrides).threshold._target_.endswith(rule)
