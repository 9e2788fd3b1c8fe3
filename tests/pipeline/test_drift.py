"""A stale model is announced wherever its alarms are read."""

import json

import numpy as np
import pandas as pd
import pytest
from commands import run_train

from tsadlab.pipeline import RunError, fit
from tsadlab.pipeline.commands.stream import serve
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


def test_a_users_own_model_file_can_declare_its_rule(typed, tmp_path):
    (tmp_path / "model").mkdir()
    (tmp_path / "model/mine.yaml").write_text("# @threshold pot\nname: mine\n_target_: tsadlab.models.PCAError\n")
    shown = typed("train", "--config-dir", str(tmp_path), "model=mine", "--cfg", "job", "-p", "threshold")[1]
    assert "PeaksOverThreshold" in shown


@pytest.fixture(scope="module")
def detector():
    return fit("standard_norm", TRAIN)


def streamed(rows, *overrides):
    lines = []
    serve(compose_config("stream", overrides), overrides, [rows.to_csv().encode()], lines.append)
    return [json.loads(line) for line in lines]


def test_a_stream_says_so_once_on_the_console_and_then_on_each_line(detector, tmp_path, caplog):
    detector.save(tmp_path / "pump.ckpt")
    options = [f"ckpt={tmp_path / 'pump.ckpt'}", f"state={tmp_path / 'state.npz'}"]
    lines = streamed(TEST[:400], *options) + streamed(TEST[400:], *options)
    assert ["stale" in line for line in lines] == [False] * 549 + [True] * 351
    assert lines[-1]["stale"]["since"] == "2024-01-01 20:00:00" and lines[-1]["stale"]["channels"][0] == "level"
    assert caplog.text.count("The model may be stale") == 1 and "refit=ROWS" in caplog.text


def test_without_times_the_change_is_named_by_its_step(detector, caplog):
    assert detector.monitor().update(TEST.to_numpy()).stale.tolist() == [False] * 549 + [True] * 351
    assert "From step 300, 100% of the steps" in caplog.text


def test_a_refit_sees_only_rows_since_the_change_and_survives_a_restart(detector, tmp_path):
    found = detector.monitor(refit=300).update(TEST)
    assert np.flatnonzero(found.refitted).tolist() == [599] and not found.stale[600:].any()
    assert found.alarm[300:600].all() and found.alarm[600:].mean() < 0.1
    assert found.score[:600].to_numpy() == pytest.approx(detector.score(TEST)[:600].to_numpy(), rel=1e-4)
    anew = fit("standard_norm", TEST[300:600]).score(TEST[300:])[300:].to_numpy()
    assert found.score[600:].to_numpy() == pytest.approx(anew, rel=1e-4)
    assert detector.refit(TEST[300:600]).score(TEST[300:])[300:].to_numpy() == pytest.approx(anew)

    pieces, state = [], None
    for first, stop in [(0, 450), (450, 700), (700, 900)]:
        pieces.append((monitor := detector.monitor(state, refit=300)).update(TEST[first:stop]))
        monitor.save(state := tmp_path / "state.npz")
    assert pd.concat(pieces).equals(found)
    with pytest.raises(RunError, match="refit is not set"):
        detector.monitor(state)
    with pytest.raises(RunError, match="at least 100"):
        detector.monitor(refit=5)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["auto", "usad"])
def test_the_command_refits_a_stored_detector(model, tmp_path):
    fit(model, TRAIN, overrides=["data.downsample=2", "data.drop=[heat]"]).save(tmp_path / "pump.ckpt")
    longer = pd.concat([TEST, TEST[300:].set_axis(TEST.index[300:] + pd.Timedelta(minutes=600))])
    lines = streamed(longer, f"ckpt={tmp_path / 'pump.ckpt'}", "refit=700")
    (last,) = (row for row, line in enumerate(lines) if "refitted" in line)
    assert 950 < last < 1050 and "stale" in lines[last - 1] and "stale" not in lines[-1]
    assert np.mean([line["alarm"] for line in lines[last + 1 :]]) < 0.15
