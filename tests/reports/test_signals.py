"""The report shows the readings behind the alarms."""

import pandas as pd
import pytest
from commands import SMALL, run_evaluate, run_train


def test_the_channel_behind_an_alarm_is_drawn_first_in_its_units_at_its_times(plant_run, tmp_path, read_page):
    run_evaluate(tmp_path, f"run={plant_run}", "report=true")
    for folder in (plant_run, tmp_path):
        figure = read_page(folder / "report.html").figures[1]["timeline"]
        first, *others = [trace for trace in figure["data"] if trace.get("showlegend") is False]
        high = [pd.Timestamp(x, unit="ms") for x, y in zip(first["x"], first["y"], strict=True) if y == 130]
        assert high == list(pd.date_range("2024-01-01 05:00", periods=10, freq="min")) and len(others) == 3
        assert "<" not in first["name"] and figure["layout"]["xaxis"]["type"] == "date"


def test_alarms_csv_names_the_channels_as_text(plant_run, markup):
    alarms = pd.read_csv(plant_run / "alarms.csv").set_index("start")
    assert alarms.channels[60].startswith(f"'{markup}, ")


def test_a_detector_without_errors_by_channel_gets_the_channels_furthest_from_normal(tmp_path, read_page):
    run_train(tmp_path, *SMALL, "model=random", "~baselines", "protocols=pointwise", "report=true")
    assert "channels furthest from normal" in read_page(tmp_path / "report.html").text
    assert pd.read_parquet(tmp_path / "segments.parquet").channels.str.count(",").eq(2).all()


@pytest.mark.slow
def test_each_incident_keeps_the_readings_of_its_own_sensor_under_another_threshold(faults_run, tmp_path, read_page):
    run_evaluate(tmp_path, f"run={faults_run}", "threshold=fixed", "threshold.value=11", "protocols=pa", "report=true")
    events = read_page(tmp_path / "report.html").figures[1]["timeline"]["layout"]["meta"]["events"]
    first = [event["lines"][0] for event in events if event["table"] == "events"]
    assert [(line["name"], max(line["y"])) for line in first] == [(f"sensor {n}", 120 + 10 * n) for n in range(6)][::-1]
