"""`incidents.csv`, `detector.incidents` and the operator's metrics, against a plain reading of the stored scores."""

from statistics import median

import numpy as np
import pandas as pd
import pytest
from commands import run_evaluate, run_train

from tsadlab.pipeline import RunError, fit

QUICK = ("protocols=pointwise", "chance.shifts=0", "threshold=fixed", "threshold.value=5")
NORM = ("model=standard_norm", "model.window=1", "~baselines")
# Rows are five minutes apart, and the time jumps by a month before row 900.
TIMES = pd.date_range("2024-01-01", periods=1000, freq="5min") + pd.to_timedelta(30 * (np.arange(1000) >= 900), "D")
PLANT = pd.DataFrame(np.random.default_rng(0).uniform(-1, 1, (1000, 4)), TIMES.rename("time"), list("abcd"))
for rows, channel, size in (([450, 460], 0, 9), (range(603, 610), 2, 30), ([725], 1, 12), ([899], 3, 6), ([900], 3, 7)):
    PLANT.iloc[list(rows), channel] = size
TRAIN, TEST = PLANT[:400], PLANT[400:]
# Caught late; missed, but followed by an alarm; missed.
LABELS = np.isin(np.arange(1000), [*range(600, 610), *range(700, 705), 800]).astype(int)


def plant_run(folder, labels, *overrides):
    (PLANT if labels is None else PLANT.assign(label=labels)).to_csv(folder / "plant.csv")
    data = ("data=custom", f"data.train={folder / 'plant.csv'}", "data.split=400")
    return run_train(folder / "run", *NORM, *QUICK, *data, *overrides)


def test_a_labelled_run_ranks_its_incidents_and_reports_what_they_cost(tmp_path, capsys):
    metrics = plant_run(tmp_path, LABELS)["metrics"]
    incidents, scores = pd.read_csv(tmp_path / "run/incidents.csv"), pd.read_parquet(tmp_path / "run/scores.parquet")
    spans = [[203, 209], [50, 60], [325, 325], [500, 500], [499, 499]]
    assert incidents[["start", "end"]].to_numpy().tolist() == spans and set(incidents.entity) == {"custom"}
    assert incidents.channels.str[0].tolist() == list("cabdd") and incidents.alarms.tolist() == [7, 2, 1, 1, 1]
    assert incidents.labelled.tolist() == [True, False, True, False, False]
    usual = pd.read_parquet(tmp_path / "run/validation_scores.parquet").score
    for row in incidents.itertuples():
        own = scores.score[row.start : row.end + 1]
        assert (row.peak, row.peak_step) == (pytest.approx(own.max()), own.idxmax())
        height = (own[own > 5] - usual.median()).sum() / (usual.quantile(0.99) - usual.median())
        assert row.severity == pytest.approx(height, rel=1e-4) and row.start_time == str(TEST.index[row.start])
    assert {key: x for key, x in metrics.items() if key.startswith("incidents/")} == pytest.approx(
        {
            "incidents/false_per_day_at_val": 3 / (600 * 5 / 1440),
            "incidents/false_per_1000_steps_at_val": 3 / 0.6,
            "incidents/normal_in_alarm_at_val": 5 / (600 - 16),
            "incidents/caught_at_val": 1 / 3,
            "incidents/median_delay_at_val": 3,
        }
    )
    printed = capsys.readouterr().out
    assert "False incidents a day" in printed and "Incidents: 5 in 2.1 days, 3 of them false" in printed
    assert len(pd.read_csv(tmp_path / "run/alarms.csv")) == 6


@pytest.mark.slow
def test_without_labels_the_same_incidents_are_written_and_the_gap_is_kept(tmp_path):
    assert plant_run(tmp_path, None, "incident_gap=5")["incidents"] == {"gap": 5, "count": 6, "days": 600 * 5 / 1440}
    first = pd.read_csv(tmp_path / "run/incidents.csv")
    run_evaluate(tmp_path / "again", f"run={tmp_path / 'run'}")
    assert "labelled" not in first and pd.read_csv(tmp_path / "again/incidents.csv").equals(first)
    run_evaluate(tmp_path / "none", f"run={tmp_path / 'run'}", "threshold=fixed", "threshold.value=1e9")
    empty = pd.read_csv(tmp_path / "none/incidents.csv")
    assert empty.empty and list(empty) == list(first)
    with pytest.raises(RunError, match="incident_gap"):
        run_evaluate(tmp_path / "bad", f"run={tmp_path / 'run'}", "incident_gap=0")


@pytest.mark.slow
def test_binary_predictions_without_times_are_counted_by_steps(tmp_path):
    random = np.random.default_rng(1)
    alarms, labels = random.random(2000) < 0.02, np.repeat(random.random(100) < 0.1, 20)
    pd.DataFrame({"score": alarms, "label": labels}).astype(int).to_csv(tmp_path / "theirs.csv", index=False)
    metrics = run_evaluate(tmp_path / "run", f"scores={tmp_path / 'theirs.csv'}", *QUICK[:2])["metrics"]
    steps = np.flatnonzero(alarms)
    incidents = np.split(steps, np.flatnonzero(np.diff(steps) > 30) + 1)
    false = sum(not any(labels[max(step - 30, 0) : step + 1].any() for step in each) for each in incidents)
    anomalies = np.split(np.flatnonzero(labels), np.flatnonzero(np.diff(np.flatnonzero(labels)) > 1) + 1)
    assert metrics["incidents/false_per_1000_steps"] == false / 2 and "incidents/false_per_day" not in metrics
    assert metrics["incidents/median_delay"] == median(alarms[x].argmax() for x in anomalies if alarms[x].any())


def test_a_detector_gives_its_incidents_in_the_terms_of_the_input():
    detector = fit("standard_norm", TRAIN, window=1, overrides=QUICK[2:])
    worst = detector.incidents(TEST).iloc[0]
    assert TEST.loc[worst.start : worst.end].c.tolist() == [30] * 7 and worst.channels.startswith("c, ")
    assert detector.incidents(TEST.to_numpy()).start.tolist() == [203, 50, 325, 499]
    apart = detector.incidents([TEST[:100].to_numpy(), TEST[200:300].to_numpy()])
    assert apart[["recording", "start", "end"]].to_numpy().tolist() == [[1, 3, 9], [0, 50, 60]]
    assert detector.incidents(TEST[:20]).empty


@pytest.mark.slow
def test_each_incident_of_a_fleet_names_its_machine():
    def fleet(first, second):
        return pd.concat([first.assign(pump="p"), second.assign(pump="q")]).sort_index(kind="stable").reset_index()

    overrides = [*QUICK[2:], "data.entity_column=pump"]
    detector = fit("standard_norm", fleet(TRAIN, TRAIN), window=1, overrides=overrides)
    test = fleet(TEST[:100], TEST[200:300].set_axis(TEST.index[:100]))
    found = detector.incidents(test)
    assert found.entity.tolist() == test.pump[found.start].tolist() == ["q", "p"]
    assert test.time[found.end].tolist() == found.end_time.tolist() == [TEST.index[9], TEST.index[60]]
