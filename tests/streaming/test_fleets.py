"""A stream of many machines, and the reading options that a checkpoint brings along."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from tsadlab.data.reading.time_cells import date_seconds
from tsadlab.pipeline import RunError, fit, run

SMALL = ("model=zscore", "model.window=5", "calibrator.warm_up=5")
ROWS, NAMES = 30, ["a1", "b2", "c3"]
FLEET = pd.DataFrame(
    {
        "time": pd.date_range("2024-03-01", periods=ROWS, freq="min").repeat(3),
        "pump": NAMES * ROWS,
        "flow": np.random.default_rng(0).normal([0, 50, 9], size=(ROWS, 3)).ravel().round(3),
        "heat": np.random.default_rng(1).normal(size=3 * ROWS).round(3),
    }
)


def test_each_machine_is_answered_as_if_alone_also_across_a_restart(run_stream, tmp_path):
    state = f"state={tmp_path / 'state.npz'}"
    answers = run_stream(FLEET[:40].to_csv(index=False), *SMALL, state)
    answers = pd.DataFrame(answers + run_stream(FLEET[40:].to_csv(index=False, header=False), *SMALL, state))
    assert answers.entity.tolist() == FLEET.pump.tolist() and answers.row.tolist() == list(range(1, 3 * ROWS + 1))
    alone = pd.DataFrame(run_stream(FLEET[1::3].drop(columns="pump").to_csv(index=False), *SMALL))
    assert answers[1::3].drop(columns=["row", "entity"]).reset_index(drop=True).equals(alone.drop(columns="row"))
    with pytest.raises(RunError, match="the state is that of a fleet"):
        run_stream(FLEET.to_csv(index=False), *SMALL, state, "input.entity_column=none")


@pytest.mark.slow
@pytest.mark.parametrize("joined", ["true", "false"])
def test_a_fleets_checkpoints_give_the_scores_of_the_run(run_stream, tmp_path, joined):
    fleet = FLEET.rename(columns={"pump": "who"})
    fleet.to_csv(path := tmp_path / "fleet.csv", index=False)
    given = ["model=ridge_forecaster", "data=custom", f"data.train={path}", "data.split=20", f"data.joined={joined}"]
    scores = run(*given, "~baselines", "report=false", folder=tmp_path / "run").scores
    text = pd.concat([fleet[60:], fleet[-1:].assign(who="new")]).to_csv(index=False)
    *answers, unseen = run_stream(text, f"ckpt={tmp_path / 'run'}")
    np.testing.assert_allclose(
        pd.DataFrame(answers).sort_values("entity", kind="stable").score, scores.score, rtol=1e-3
    )
    assert (unseen["score"] is not None) if joined == "true" else ("there is none for 'new'" in unseen["error"])


@pytest.mark.slow
def test_a_checkpoint_brings_its_states_missing_values_and_format_of_times(run_stream, tmp_path):
    frame = FLEET[::3].assign(time=lambda x: x.time.dt.strftime("%Hh%M %d|%m|%y"), pump=["idle", "run", "run"] * 10)
    frame = frame.rename(columns={"pump": "mode"}).assign(flow=lambda x: x.flow.mask(x.index == 30, -200))
    options = ["data.states=[mode]", "data.missing=[-200]", "data.time_format='%Hh%M %d|%m|%y'"]
    (detector := fit("pca_error", frame, overrides=options)).save(tmp_path / "mill.ckpt")
    *answers, again = run_stream(pd.concat([frame, frame[-1:]]).to_csv(index=False), f"ckpt={tmp_path / 'mill.ckpt'}")
    np.testing.assert_allclose([each["score"] for each in answers], detector.score(frame), rtol=1e-3, atol=1e-6)
    assert again["repeated"] and list(detector.channel_errors(frame)) == ["mode=idle", "mode=run", "flow", "heat"]


def test_each_machine_has_a_budget_of_its_own_in_one_call_as_in_a_monitor():
    times, noise = pd.date_range("2024-03-01", periods=900, freq="min"), np.random.default_rng(0).normal(size=(900, 2))
    noise[300:, 0] *= 4
    fleet = pd.DataFrame({"time": times.repeat(2), "pump": ["a1", "b2"] * 900, "flow": noise.ravel()})
    detector, test = fit("standard_norm", fleet[:600], overrides=["threshold=budget"]), fleet[600:]
    alarms = detector.alarms(test)
    assert alarms.tolist() == detector.monitor().update(test).alarm.tolist() and alarms.any()
    assert alarms[1::2].tolist() == detector.alarms(test[1::2]).tolist()


@pytest.mark.parametrize(
    ("time", "seconds"),
    [("1700000000000", 1.7e9), (1.7e9, 1.7e9), ("1970-01-02 00:00", 86400), ("17", np.nan), ("noon", np.nan)],
)
def test_a_rule_gets_seconds_for_a_date_or_a_unix_time_alone(time, seconds):
    assert date_seconds(time) == pytest.approx(seconds, nan_ok=True)


def as_long(frame):
    return frame.melt(frame.columns[:-2], var_name="sensor", ignore_index=False).sort_index(kind="stable")


def test_an_online_detector_keeps_a_state_for_each_series_of_a_long_table(run_stream):
    answers = pd.DataFrame(run_stream(as_long(FLEET).to_csv(index=False), *SMALL))
    alone = pd.DataFrame(run_stream(FLEET[1::3][["time", "heat"]].to_csv(index=False), *SMALL))
    assert answers[answers.entity == "b2.heat"].score.tolist() == alone.score.tolist() and alone.score.any()


@pytest.mark.parametrize("form", ["csv", pytest.param("json", marks=pytest.mark.slow)])
def test_a_checkpoint_gathers_the_steps_of_a_long_table_also_across_a_restart(run_stream, tmp_path, form):
    rows = as_long(FLEET).reset_index(drop=True).drop([40, 93])
    rows.loc[rows.sensor == "heat", "time"] += pd.Timedelta(seconds=2)
    (detector := fit("standard_norm", rows, overrides=["data.entity_column=pump"])).save(tmp_path / "fleet.ckpt")
    given, answers = [f"ckpt={tmp_path / 'fleet.ckpt'}", f"state={tmp_path / 'state.npz'}"], []
    for piece, header in ((rows[:51], True), (rows[51:100], False), (rows[100:], True)):
        as_json = piece.to_json(orient="records", lines=True, date_format="iso")
        answers += run_stream(piece.to_csv(index=False, header=header) if form == "csv" else as_json, *given)
    steps = pd.DataFrame([each for each in answers if not each.get("held")]).sort_values(["entity", "time"])
    assert len(answers) == len(rows) and len(steps) == len(FLEET)
    expected = detector.score(rows).groupby([rows.pump, rows.time.dt.floor("min")]).first()
    np.testing.assert_allclose(steps.score, expected, rtol=1e-3)


@pytest.mark.parametrize("form", [lambda x: x, lambda x: x.set_index("time"), lambda x: x.astype({"time": str})])
def test_a_monitor_reads_later_rows_of_a_fleet_as_it_read_the_first(form):
    fleet = form(FLEET.assign(note="fine", heat=FLEET.heat.mask(FLEET.index == 50, -200)))
    detector = fit("standard_norm", fleet, overrides=["data.missing=[-200]"])
    monitor, borders = detector.monitor(), [0, 1, 2, 3, 4, 11, 49, 50, 51, 90]
    found = pd.concat([monitor.update(fleet[first:stop]) for first, stop in pairwise(borders)])
    np.testing.assert_allclose(found.score, detector.score(fleet), rtol=1e-4)
