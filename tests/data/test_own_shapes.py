"""What the rows and columns of the user's own files mean: labels, long tables, several files, JSON, times, units."""

import json

import numpy as np
import pandas as pd
import pytest

from tsadlab.data import DataError, load
from tsadlab.pipeline import fit

TIMES = pd.date_range("2024-03-01", periods=30, freq="h")
WIDE = pd.DataFrame({"time": TIMES, "flow": np.arange(30) * 7 % 11 / 4, "heat": np.arange(30) * 5 % 13 + 0.5})
VALUES, MARKS = WIDE[["flow", "heat"]].to_numpy(), np.isin(range(30), [4, 5, 20])
LONG = WIDE.assign(label=1 * MARKS).melt(["time", "label"], var_name="sensor")


@pytest.mark.parametrize(
    "name", ["changepoint", "Change Point", "attack_P1", "EVENT", "isFault", "anomaly_type", "Label (2)", "y_label"]
)
def test_a_second_label_column_is_left_out_unless_it_is_asked_for(read, name, caplog):
    frame = WIDE.assign(is_anomaly=1 * MARKS, **{name: np.roll(MARKS, 1) * (3 if "type" in name else 1)})
    entity, names = read(frame, label_column="is_anomaly")
    assert names == ("flow", "heat") and np.array_equal(entity.labels, MARKS) and "looks like labels" in caplog.text
    assert read(frame, features=["flow", name])[1] == ("flow", name)
    assert fit("standard_norm", frame).module.features == 2


@pytest.mark.parametrize("name", ["pump_on", "S_PU2", "valve_flag", "heater_fault_relay", "target_valve"])
def test_a_switch_stays_a_feature_and_so_does_a_reading_with_a_labels_word(read, name):
    frame = WIDE.assign(label=1 * MARKS, angle_of_attack=WIDE.heat, **{name: 1 * MARKS})
    assert read(frame)[1] == ("flow", "heat", "angle_of_attack", name)


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (LONG.sample(frac=1, random_state=0), {}),
        (LONG.rename(columns={"sensor": "what"})[::-1].assign(site="north", unit=lambda x: x.what.str[0]), {}),
        (LONG.assign(time=LONG.time.astype("datetime64[ms]").astype("int64")).sample(frac=1, random_state=0), {}),
        (LONG.assign(value=LONG.value.astype(str) + np.where(LONG.sensor == "flow", " l/s", " °C")), {}),
        (LONG.rename(columns={"value": "x"}).assign(quality=192), {"series_column": "sensor", "value_column": "x"}),
    ],
)
def test_a_long_table_in_any_order_is_spread(read, frame, options):
    entity, names = read(frame, **options)
    assert names == ("flow", "heat") and np.array_equal(entity.test, VALUES)
    assert np.array_equal(entity.labels, MARKS) and np.array_equal(entity.test_times, TIMES)


def test_series_by_number_by_two_names_and_at_times_of_their_own(read):
    assert read(LONG.assign(sensor=(LONG.sensor == "heat") + 7).rename(columns={"sensor": "sensor_id"}))[1] == (
        "7",
        "8",
    )
    hosts = pd.concat([LONG.assign(host=host) for host in "ab"])
    assert read(hosts)[1] == ("flow.a", "flow.b", "heat.a", "heat.b")
    entity, names = read(LONG.assign(time=LONG.time + pd.to_timedelta(LONG.index // 30, "s")))
    assert names == ("flow", "heat") and np.array_equal(entity.test, VALUES)
    assert read(LONG, ignore="flow")[1] == ("heat",) and read(LONG, series_column="none")[1] == ("value",)
    assert read(WIDE.assign(mode=["day", "night"] * 15)[["time", "mode", "flow"]])[1] == ("flow",)


@pytest.mark.parametrize("test", ["runs", "runs/*.csv", ["runs/2.csv", "runs/10.csv"]])
def test_several_files_are_recordings_or_have_a_model_each(tmp_path, test):
    (tmp_path / "runs").mkdir()
    WIDE.to_csv(tmp_path / "normal.csv", index=False)
    (tmp_path / "runs/README.txt").write_text("Two runs.")
    for name, rows in {"2": slice(12), "10": slice(12, 30)}.items():
        WIDE.assign(label=1 * MARKS)[rows].iloc[:, ::-1].to_csv(tmp_path / f"runs/{name}.csv", index=False)
    (whole,) = load("custom", tmp_path, train="normal.csv", test=test).entities
    assert np.array_equal(whole.test, VALUES) and np.array_equal(whole.labels, MARKS) and whole.test_joins == (12,)
    apart = load("custom", tmp_path, train="normal.csv", test=test, joined=False).groups()
    assert {name: each.counts()["test_rows"] for name, each in apart.items()} == {"2": 12, "10": 18}
    split = load("custom", tmp_path, train=test, split=0.5)
    assert split.joined and [len(entity.train) for entity in split.entities] == [6, 9]
    assert load("custom", tmp_path, train=test, test="normal.csv").entities[0].train_joins == (12,)


def test_a_warning_that_many_files_share_is_given_once(tmp_path, caplog):
    WIDE.to_csv(tmp_path / "normal.csv", index=False)
    for number in range(4):
        WIDE.assign(anomaly=1 * MARKS, changepoint=1 * MARKS).to_csv(tmp_path / f"run{number}.csv", index=False)
    load("custom", tmp_path, train="normal.csv", test="run*.csv")
    (warning,) = [message for message in caplog.messages if "changepoint" in message]
    assert "run0.csv and 3 more files" in warning


def prometheus(name):
    pairs = [[time.timestamp(), str(value)] for time, value in zip(TIMES, WIDE[name], strict=True)]
    return {"metric": {"__name__": name}, "values": pairs}


@pytest.mark.parametrize(
    "text",
    [
        WIDE.to_json(orient="records", lines=True, date_format="iso"),
        WIDE.to_json(orient="records", date_format="iso", indent=2),
        json.dumps({"status": "success", "data": {"result": [prometheus("flow"), prometheus("heat")]}}),
    ],
)
def test_the_forms_of_json(read, text):
    entity, names = read(text)
    assert (
        names == ("flow", "heat") and np.array_equal(entity.test, VALUES) and np.array_equal(entity.test_times, TIMES)
    )


@pytest.mark.parametrize(
    "text", ['{"a": {"x": 1, "y": 2}}', "[1, 2, 3]", "[[1, 2], [3, 4]]", '[{"a": [1, 2]}]', '{"a": 1}\n{"a": ', "[]"]
)
def test_any_other_json_is_refused_as_json(read, text):
    with pytest.raises(DataError, match="JSON"):
        read(text)


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("when", TIMES.strftime("%d.%m.%Y %H")),
        ("when", TIMES.strftime("%m/%d/%Y %I %p")),
        ("date", TIMES.strftime("%Y%m%d%H")),
        ("Date", ((TIMES - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D")).to_numpy().round(8)),
        *((name, TIMES.astype("datetime64[s]").astype("int64")) for name in ("created_at", "unixTime", "t", "clock")),
        ("epoch_ms", TIMES.astype("datetime64[ms]").astype("int64")),
    ],
)
def test_times_in_more_spellings(read, name, cells):
    entity, names = read(WIDE.drop(columns="time").assign(**{name: cells}))
    assert names == ("flow", "heat") and np.array_equal(entity.test_times, TIMES)


def test_times_that_are_not_kept_are_named(read, caplog):
    read(WIDE.assign(time=np.arange(30) * 2.5))
    read(WIDE.assign(time=[f"week {number}" for number in range(30)]))
    assert "'time' holds no dates" in caplog.text and "'time' is not read as times" in caplog.text


def test_one_unit_in_a_column_is_dropped_and_two_are_refused(read):
    entity, _ = read("a;b;c\n19,5 °C;$4;1.200,5 m³/h\n;$5;7,5 m³/h\n-2,25 °C;-$6;8 m³/h\n")
    assert np.array_equal(entity.test, [[19.5, 4, 1200.5], [np.nan, 5, 7.5], [-2.25, -6, 8]], equal_nan=True)
    with pytest.raises(DataError, match="row 4, column 'size': '1.1 GiB' has another unit.*mixes MiB, GiB"):
        read("a,size\n1,900 MiB\n2,990 MiB\n4,1.1 GiB\n")


@pytest.mark.parametrize(
    "labels",
    [
        pd.DataFrame({"label": 1 * MARKS[::-1]}),
        pd.DataFrame({"time": TIMES, "label": 1 * MARKS}).sample(frac=1, random_state=0),
        pd.DataFrame({"time": TIMES[MARKS], "label": 1}),
        pd.DataFrame({"start": [9, 24], "end": [9, 25]}),
        pd.DataFrame({"start": TIMES[[4, 20]], "end": TIMES[[5, 20]]}),
    ],
)
def test_labels_follow_a_file_that_is_turned_round(read, write, labels):
    entity, _ = read(WIDE[::-1], labels=write(labels.to_csv(index=False), "labels.csv"))
    assert np.array_equal(entity.test, VALUES) and np.array_equal(entity.labels, MARKS)


def test_a_dropped_row_takes_its_label_along_and_a_row_without_a_label_is_dropped(read, write, caplog):
    entity, _ = read("a,b\n1,5\n,\n4,2\n3,9\n", labels=write("0\n0\n1\n0\n", "labels.csv"))
    assert entity.labels.tolist() == [False, True, False]
    late = pd.DataFrame({"time": TIMES + pd.Timedelta("3h"), "label": 1 * np.roll(MARKS, -3)})
    entity, _ = read(WIDE, labels=write(late.to_csv(index=False), "labels.csv"))
    assert np.array_equal(entity.test, VALUES[3:]) and np.array_equal(entity.labels, MARKS[3:])
    assert "3 test rows have a time that data.labels lacks" in caplog.text


@pytest.mark.parametrize(("end", "rows"), [("2024-03-01", 24), ("2024-03-01 00:00", 1), ("2024-03-01T02:00:00Z", 3)])
def test_only_a_plain_date_means_its_whole_day(read, write, end, rows):
    assert read(WIDE, labels=write(f"start,end\n2024-03-01,{end}\n", "labels.csv"))[0].anomalous_rows == rows
