"""Long tables, the exports of InfluxDB and Prometheus, and the limit on JSON's columns."""

import json
import unicodedata

import numpy as np
import pandas as pd
import pytest

from tsadlab.data import DataError, load

ROWS = 40
TIMES = pd.date_range("2024-03-01", periods=ROWS, freq="min", name="time")
VALUES = np.random.default_rng(0).normal(size=(ROWS, 3)).round(3)


def long_table(keys, stagger="0s"):
    """A series for each mapping of `keys`, each `stagger` later than the one before."""
    parts = [
        pd.DataFrame({**cells, "value": VALUES[:, number % 3]}, TIMES).shift(number, freq=stagger)
        for number, cells in enumerate(keys)
    ]
    return pd.concat(parts).sort_index(kind="stable").reset_index()


def sensors(*names, stagger="0s"):
    return long_table([{"sensor": name} for name in names], stagger)


def readings(entity):
    """(ROWS, channels) the values without the gaps between them."""
    return np.stack([column[~np.isnan(column)] for column in entity.test.T], 1)


@pytest.mark.parametrize("count", [2, 3, 60])
def test_series_that_are_polled_in_turn_give_a_step_for_each_round(read, count):
    entity, _ = read(sensors(*(f"s{number:02}" for number in range(count)), stagger="200ms"))
    assert np.array_equal(entity.test, VALUES[:, np.arange(count) % 3])
    assert np.array_equal(entity.test_times, TIMES) and entity.test_joins == ()


def test_a_series_that_comes_twice_in_a_round_loses_no_reading(read):
    again = pd.DataFrame({"time": [TIMES[5] + pd.Timedelta("1s")], "sensor": "a", "value": 9.0})
    entity, _ = read(pd.concat([sensors("a", "b", stagger="200ms"), again]))
    assert np.array_equal(entity.test[:, 0], np.insert(VALUES[:, 0], 6, 9))


def axes(stagger="0s", key="device", names=("ankle", "wrist")):
    frame = pd.DataFrame(VALUES, TIMES, ["x", "y", "z"])
    parts = [frame.assign(**{key: names[0]}), (2 * frame).assign(**{key: names[1]}).shift(1, freq=stagger)]
    return pd.concat(parts).sort_index(kind="stable").reset_index()


@pytest.mark.parametrize("stagger", ["0s", "100ms"])
def test_every_column_of_values_is_kept(read, stagger):
    entity, names = read(axes(stagger))
    assert names == ("ankle.x", "ankle.y", "ankle.z", "wrist.x", "wrist.y", "wrist.z")
    assert np.array_equal(entity.test, np.hstack([VALUES, 2 * VALUES]))
    assert np.array_equal(read(axes(stagger), features=["ankle"])[0].test[:, 0], VALUES[:, 1])


def test_beside_a_value_measurements_are_kept_and_codes_are_named(read, caplog):
    table = sensors("a", "b")
    table = table.assign(peak=table.value + 0.5, quality=np.arange(2 * ROWS) % 7 * 32, height=table.index % 2 + 0.5)
    assert read(table)[1] == ("a", "a.peak", "b", "b.peak") and "not used: 'quality'." in caplog.text
    assert read(table.assign(peak=0), features=["a.peak"])[1] == ("a.peak",)


@pytest.mark.parametrize("stagger", ["0s", "20s"])
@pytest.mark.parametrize(
    ("keys", "names"),
    [
        (
            [{"host": "db", "metric": "cpu"}, {"host": "web", "metric": "cpu"}, {"host": "web", "metric": "disk"}],
            ("db.cpu", "web.cpu", "web.disk"),
        ),
        ([{"sensor": x, "name": x * 2} for x in "abc"], ("a", "b", "c")),
        *(([{key: x} for x in (101, 205, 317)], ("101", "205", "317")) for key in ("sensor_id", "tag", "StationId")),
    ],
)
@pytest.mark.slow
def test_a_series_is_named_by_every_column_that_sets_it_apart(read, keys, names, stagger):
    entity, found = read(long_table(keys, stagger))
    assert found == names and np.array_equal(readings(entity), VALUES)


def test_hosts_that_share_their_times_do_not_hide_metrics_that_do_not(read):
    metrics = long_table([{"metric": "cpu"}, {"metric": "disk"}], "30s")
    assert read(pd.concat(metrics.assign(host=x) for x in "ab"))[1] == ("cpu.a", "cpu.b", "disk.a", "disk.b")


@pytest.mark.parametrize(
    "column",
    [
        {"batch_id": np.arange(ROWS) // 10 * 3},
        {"status_id": np.random.default_rng(0).integers(3, size=ROWS)},
        {"signal": np.random.default_rng(0).integers(-70, -66, size=ROWS)},
        {"device_id": 7},
    ],
)
def test_a_number_that_names_no_series_stays_a_feature(read, column):
    assert read(pd.DataFrame({"time": TIMES, **column, "value": VALUES[:, 0]}))[1] == (*column, "value")


def test_the_id_of_machines_with_times_of_their_own_is_no_feature(read, caplog):
    table = axes("30s", "machine_id", (4, 9))
    assert read(table)[1] == ("x", "y", "z") and "'machine_id' is taken to name the machines" in caplog.text
    assert read(table, series_column="none")[1] == ("x", "y", "z", "machine_id")


@pytest.mark.parametrize("stagger", ["0s", "30s"])
@pytest.mark.parametrize("later", ["KÜHLER 1", "Kühler1", unicodedata.normalize("NFD", "Kühler 1")])
@pytest.mark.slow
def test_another_spelling_is_the_same_series(read, later, stagger):
    table = sensors("Kühler 1", "flow", stagger=stagger)
    entity, names = read(table.assign(sensor=table.sensor.mask((table.index >= ROWS) & (table.index % 2 == 0), later)))
    assert names == ("Kühler 1", "flow") and np.array_equal(readings(entity), VALUES[:, :2])


@pytest.mark.parametrize("stagger", ["0s", "200ms", "20s"])
def test_spellings_that_run_side_by_side_are_two_series(read, stagger):
    entity, names = read(sensors("P", "flow", "p", stagger=stagger))
    assert names == ("P", "flow", "p") and np.array_equal(readings(entity), VALUES)


def influx(*series, first=0, result="_result", kind="double"):
    """One table's annotations, header and rows. Each of `series` is its tags and its values."""
    tags = list(series[0][0])
    lines = [
        ",".join(["#group,false,false,true,true,false,false", *["true"] * len(tags)]),
        ",".join(["#datatype,string,long", *["dateTime:RFC3339"] * 3, kind, *["string"] * len(tags)]),
        f"#default,{result}" + "," * (5 + len(tags)),
        ",".join([",result,table,_start,_stop,_time,_value", *tags]),
    ]
    for number, (own, values) in enumerate(series, first):
        start = f",,{number},2024-03-01T00:00:00Z,2024-03-02T00:00:00Z"
        rows = zip(TIMES.strftime("%Y-%m-%dT%H:%M:%SZ"), values, strict=True)
        lines += [",".join([start, time, str(value), *own.values()]) for time, value in rows]
    return "\r\n".join([*lines, "", ""])


CPU = [({"_field": "usage", "_measurement": "cpu", "core": str(x), "host": "a"}, VALUES[:, x]) for x in (0, 1)]
MEMORY = ({"_field": "used", "_measurement": "mem", "host": "a"}, VALUES[:, 2])
STATE = ({"_field": "state", "_measurement": "system", "host": "a"}, ["up"] * ROWS)


@pytest.mark.parametrize("is_annotated", [True, False])
@pytest.mark.parametrize(
    ("text", "names"),
    [
        (influx(CPU[0]), ("_value",)),
        (influx(*CPU), ("0", "1")),
        (influx(*CPU) + influx(MEMORY, first=2), ("usage.0", "usage.1", "used")),
        (
            influx(*CPU) + influx(STATE, first=2, kind="string") + influx(MEMORY, first=3),
            ("usage.0", "usage.1", "used"),
        ),
    ],
    ids=["one series", "a tag that is a number", "two schemas", "a field of text"],
)
@pytest.mark.slow
def test_an_influxdb_export_gives_its_series_and_nothing_else(read, text, names, is_annotated):
    entity, found = read("".join(x for x in text.splitlines(keepends=True) if is_annotated or x[0] != "#"))
    assert found == names and np.array_equal(entity.test, VALUES[:, : len(names)])
    assert np.array_equal(entity.test_times, TIMES)


@pytest.mark.slow
def test_an_influxdb_export_of_two_results_a_failure_or_a_bad_cell(read):
    assert read(influx(CPU[0], result="max") + influx((CPU[0][0], VALUES[:, 1]), result="mean"))[1] == ("max", "mean")
    assert read(influx(CPU[0]), ignore=["result", "table"])[1] == ("_value",)
    with pytest.raises(DataError, match="its query failed: out of memory"):
        read(influx(CPU[0]) + "#datatype,string,long\r\n,error,reference\r\n,out of memory,\r\n")
    with pytest.raises(DataError, match=f"row {ROWS + 10}, column '_value': 'x'"):
        read(influx(CPU[0]) + influx((MEMORY[0], ["x", *VALUES[1:, 0]]), first=1), missing=[])


def test_what_prometheus_gives_for_a_division_by_zero_is_a_gap(read, caplog):
    values = [[1709251200 + 60 * step, x] for step, x in enumerate(["1.5", "+Inf", "-Inf", "NaN", "2"])]
    entity, _ = read(json.dumps({"data": {"result": [{"metric": {"__name__": "ratio"}, "values": values}]}}))
    assert np.array_equal(entity.test[:, 0], [1.5, np.nan, np.nan, np.nan, 2], equal_nan=True)
    assert "missing values, in ratio (2)" in caplog.text


@pytest.mark.parametrize("nest", [lambda cells: cells, lambda cells: {"cpu": cells}])
def test_the_limit_on_columns_counts_the_keys_of_all_json_lines(write, nest):
    lines = [json.dumps(nest({f"core{row}_{at}": 0.5 for at in range(2600)})) for row in range(4)]
    with pytest.raises(DataError, match="more than 10,000 columns"):
        load("custom", test=write("\n".join(lines)))


def test_series_are_matched_between_files_whatever_the_order_of_their_columns(write):
    table = long_table([{"host": host, "metric": metric} for host in "ab" for metric in ("cpu", "disk")])
    train, test = write(table.to_csv(index=False)), write(table.iloc[:, ::-1].to_csv(index=False), "test.csv")
    (entity,) = load("custom", train=train, test=test).entities
    assert entity.test.shape == (ROWS, 4) and np.array_equal(entity.train, entity.test)


def test_one_stray_spelling_does_not_rename_a_series_and_a_misspelling_is_named(read, caplog):
    table = sensors("flow", "heat")
    table.loc[[1, 2], "sensor"] = ["HEAT", "flow."]
    assert read(table)[1] == ("flow", "flow.", "heat") and "'flow.' have one row each" in caplog.text
