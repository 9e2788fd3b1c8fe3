"""Each thing that varies between users' files: its guess, and the option that replaces the guess."""

import io
import json

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from tsadlab.data import DataError, load
from tsadlab.data.preparation import Preparation

ROWS = 120
TIMES = pd.date_range("2024-03-13", periods=ROWS, freq="h")
VALUES = np.random.default_rng(0).normal(5, size=(ROWS, 2)).round(3)
MARKS = np.isin(range(ROWS), [4, 5, 100])
PLAIN = pd.DataFrame({"time": TIMES, "flow": VALUES[:, 0], "heat": VALUES[:, 1]})
BODY = PLAIN.to_csv(index=False, header=False)
SETTINGS = "Channels,2,\nSamples,120,120\nDate,2024/03/04,2024/03/04\nAxis,Time,Time\nStep,0.1,0.1\n"


def assert_plain(entity, names, times=True):
    assert names == ("flow", "heat") and np.array_equal(entity.test, VALUES)
    assert not times or np.array_equal(entity.test_times, TIMES)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (f"TOA5,Field,CR300,12,Std.3,CPU:a,77,Hour\ntime,flow,heat\nTS,Litres,Deg C\n,Avg,Avg\n{BODY}", {}),
        (f"{SETTINGS}time,flow,heat\n{BODY}", {}),
        ("gain,1.5\n" * 300 + f"time,flow,heat\n{BODY}", {}),
        (f"time,flow,heat\nmin,0,0\nmax,9,9\n{BODY}\nflow: litres a second\n", {}),
        (f"% time flow heat\n{BODY.replace(' ', 'T').replace(',', ' ')}", {}),
        ("# remark\n" * 300 + f"time,flow,heat\n{BODY}", {}),
        (f"time,flow,heat\n{BODY}".replace("\n2024-03-14 00", "\ntime,flow,heat\n2024-03-14 00"), {}),
        (f"time,a,b\ntime,flow,heat\nheight,2,10\n{BODY}", {"header_row": 2, "data_row": 4}),
        (f"time,flow,heat\n{BODY}Mean,5,5\nEnd of log\n", {"footer_rows": 2}),
        (f"time,flow,heat\n{BODY}".replace(",", "~"), {"separator": "~"}),
        (PLAIN.T.to_csv(header=False), {}),
        (PLAIN.T.to_csv(header=False, sep=";"), {"transposed": True}),
    ],
    ids=lambda each: each[:20] if isinstance(each, str) else "",
)
@pytest.mark.slow
def test_the_rows_around_the_table(read, text, options):
    assert_plain(*read(text, **options))


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"time": TIMES.strftime("%d %m %Y %H:%M")}, {}),
        ({"time": TIMES.strftime("%Hh%M le %d|%m|%y")}, {"time_format": "%Hh%M le %d|%m|%y"}),
        ({"time": TIMES.strftime("%y%j%H")}, {"time_format": "%y%j%H"}),
        ({"YY": TIMES.year, "MM": TIMES.month, "DD": TIMES.day, "hh": TIMES.hour, "mm": 0}, {}),
        ({"d": TIMES.strftime("%d/%m/%Y"), "h": TIMES.strftime("%H.%M.%S")}, {"time_format": "%d/%m/%Y %H.%M.%S"}),
        ({"Date": TIMES.strftime("%d/%m/%Y"), "Time": TIMES.strftime("%H.%M.%S")}, {}),
        ({"d": TIMES.strftime("%Y%m%d"), "h": TIMES.hour * 100}, {"time_column": ["d", "h"]}),
    ],
)
@pytest.mark.slow
def test_times_by_pattern_and_in_parts(read, columns, options):
    assert_plain(*read(pd.concat([pd.DataFrame(columns), PLAIN[["flow", "heat"]]], axis=1), **options))


def test_a_pattern_that_does_not_fit_is_refused(read):
    with pytest.raises(DataError, match="time_format='%d.%m.%Y' does not fit '2024-03-13 00:00:00'"):
        read(PLAIN, time_format="%d.%m.%Y")


def test_dates_that_go_either_way_are_stated_unless_another_file_tells(read, write, caplog):
    def day(date):
        return PLAIN[:9].assign(time=pd.date_range(date, periods=9, freq="s").strftime("%m/%d/%Y %X"))

    (entity,) = load(
        "custom", train=write(day("2020-02-28").to_csv(), "a.csv"), test=write(day("2020-03-09").to_csv())
    ).entities
    assert entity.test_times[0] == np.datetime64("2020-03-09") and "month first" not in caplog.text
    read(day("2020-03-09"))
    assert "read as 03 September 2020. If it is 09 March 2020, set the option day_first to false" in caplog.text


@pytest.mark.parametrize(
    "column",
    [
        {"Elapsed (s)": np.arange(ROWS) / 2 + VALUES[:, 0] / 100},
        {"uptime": np.arange(ROWS) * 60 + np.arange(ROWS) % 3},
        {"RECORD": np.arange(ROWS) + np.arange(ROWS) // 50},
        {"flow_qc": [1, 1, 4] * 40, "QF heat": ["A", None] * 60},
        {"Comment": None},
    ],
)
@pytest.mark.slow
def test_clocks_counters_and_quality_codes_are_no_features(read, column):
    assert_plain(*read(PLAIN.assign(**column)))
    assert_plain(*read(PLAIN.drop(columns="time").assign(**column)), times=False)


@pytest.mark.parametrize(
    "column", [{"response_time": VALUES[:, 0]}, {"energy": VALUES[:, 0].cumsum()}, {"air_quality": [1, 2] * 60}]
)
def test_a_duration_a_total_and_an_index_of_quality_stay_features(read, column):
    assert read(PLAIN.assign(**column))[1] == ("flow", "heat", *column)


def with_cells(cell, rows=(3, 9, 50)):
    return PLAIN.assign(flow=PLAIN.flow.astype(object).mask(PLAIN.index.isin(rows), cell))


@pytest.mark.parametrize("cell", [-9999, -999.9, 65535, "#DIV/0!", "unavailable", "I/O Timeout", "---", "Störung"])
@pytest.mark.slow
def test_what_stands_for_a_missing_value_is_guessed_and_said(read, cell, caplog):
    assert np.flatnonzero(np.isnan(read(with_cells(cell))[0].test[:, 0])).tolist() == [3, 9, 50]
    assert f"read as missing values: '{cell}' (3 cells)" in caplog.text


def test_the_missing_values_can_be_listed_and_a_likely_reading_stays(read, caplog):
    for cell in (-200, "low"):
        assert np.isnan(read(with_cells(cell, [3]), missing=[-200, "LOW"])[0].test).sum() == 1
    assert read(with_cells(-9999), missing=[])[0].test.min() == -9999
    assert not np.isnan(read(with_cells(-999).assign(flow=lambda x: x.flow.mask(x.flow > 0, -990)))[0].test).any()
    assert read(with_cells(9999, [3, 4, 5]))[0].test.max() == 9999 and "9999 counts as a reading" in caplog.text


@pytest.mark.parametrize(
    ("name", "values", "options"),
    [
        ("status", ["NORMAL", "BROKEN", "RECOVERING"], {}),
        ("fault_type", [0, 3, 7], {}),
        ("Failure Type", ["No Failure", "Power", "Wear"], {}),
        ("kind", [1, 2, 3], {"label_column": "kind", "normal": 1}),
        ("kind", [None, "leak", "jam"], {"label_column": "kind", "normal": ""}),
    ],
)
def test_all_but_the_normal_value_is_anomalous(read, name, values, options):
    entity, names = read(PLAIN.assign(**{name: np.array(values, object)[MARKS * (1 + PLAIN.index % 2)]}), **options)
    assert names == ("flow", "heat") and np.array_equal(entity.labels, MARKS)


def test_a_normal_value_that_never_occurs_is_refused(read):
    with pytest.raises(DataError, match="no row of 'label' is 'fine'.*It has: 'ok', 'bad'"):
        read(PLAIN.assign(label=np.where(MARKS, "bad", "ok")), normal="fine")


@pytest.mark.slow
def test_labels_for_each_channel_give_the_causes(read, write):
    causes = np.column_stack([MARKS & (PLAIN.index < 50), MARKS & (PLAIN.index > 4)])
    own = pd.DataFrame(1 * causes, columns=["flow_anomaly", "label heat"])
    files = [own.assign(time=TIMES), own.set_axis(["flow", "heat"], axis=1).iloc[:, ::-1]]
    found = [read(PLAIN, labels=write(each.to_csv(index=False), "labels.csv")) for each in files]
    for entity, names in [read(PLAIN.join(own)), read(PLAIN.join(own).assign(label=1 * MARKS)), *found]:
        assert (
            names == ("flow", "heat") and np.array_equal(entity.labels, MARKS) and np.array_equal(entity.causes, causes)
        )


@pytest.mark.parametrize(
    ("names", "options"),
    [
        (["fault_begin", "fault_end"], {}),
        (["tripped", "back"], {}),
        (["b", "a"], {"start_column": "b", "end_column": "a"}),
    ],
)
@pytest.mark.slow
def test_the_bounds_of_ranges_under_any_name(read, write, names, options):
    ranges = pd.DataFrame({"ticket": [1, 2], names[0]: TIMES[[4, 100]], names[1]: TIMES[[5, 100]]})
    entity, _ = read(PLAIN, labels=write(ranges.to_csv(index=False), "ranges.csv"), **options)
    assert np.array_equal(entity.labels, MARKS)


def test_ranges_with_their_times_of_day_apart_and_one_that_is_normal(read, write):
    rows = "2024-03-13,04:00,2024-03-13,05:00,anomaly\n2024-03-14,01:00,2024-03-14,09:00,normal\n"
    entity, _ = read(PLAIN, labels=write(f"Start Date,Start Time,End Date,End Time,event_label\n{rows}", "ranges.csv"))
    assert np.flatnonzero(entity.labels).tolist() == [4, 5]


def test_states_give_a_feature_each_and_only_training_rows_decide_which(read, write):
    states = np.array(["idle", "run"])[PLAIN.index % 2].astype(object)
    states[110] = "trip"
    dataset = load("custom", train=write(PLAIN.assign(mode=states).to_csv(index=False)), split=100, states="mode")
    assert dataset.feature_names == ("flow", "heat", "mode=idle", "mode=run")
    assert dataset.entities[0].test[9:12, 2:].tolist() == [[0, 1], [0, 0], [0, 1]]
    entity, names = read(PLAIN.assign(mode="RUN"), features=list(dataset.feature_names))
    assert names == dataset.feature_names and entity.test[0, 2:].tolist() == [0, 1]


@pytest.mark.parametrize("labels", ["column", "times", "ranges"])
def test_labelled_anomalies_are_left_out_of_the_training_rows(write, labels, caplog):
    marked = PLAIN.assign(label=1 * MARKS)
    texts = {
        "times": marked[["time", "label"]],
        "ranges": pd.DataFrame({"start": TIMES[[4, 100]], "end": TIMES[[5, 100]]}),
    }
    frame, given = (marked, None) if labels == "column" else (PLAIN, write(texts[labels].to_csv(index=False), "l.csv"))
    files = {
        part: write(rows.to_csv(index=False), part) for part, rows in {"train": frame[:80], "test": frame[80:]}.items()
    }
    dataset = load("custom", **files, labels=given)
    (entity,) = Preparation().apply("plant", dataset)[0].entities
    assert np.array_equal(entity.train, VALUES[:80][~MARKS[:80]]) and entity.train_joins == (4,)
    assert "2 rows among the 80 training rows are labelled anomalous, and are left out" in caplog.text
    assert len(Preparation(train_anomalies="keep").apply("plant", dataset)[0].entities[0].train) == 80


@pytest.mark.parametrize("marks", [PLAIN.index > 9, PLAIN.index % 3 == 0])
def test_too_few_normal_rows_are_refused(write, marks):
    dataset = load("custom", train=write(PLAIN.assign(label=1 * marks).to_csv(index=False)), split=100)
    with pytest.raises(DataError, match="leaves too few to train on.*data.train_anomalies=keep"):
        Preparation().apply("plant", dataset)


def matlab(arrays):
    savemat(content := io.BytesIO(), arrays)
    return content.getvalue()


def matlab_73(arrays):
    with h5py.File(content := io.BytesIO(), "w", userblock_size=512) as file:
        for name, array in arrays.items():
            file[name] = np.atleast_2d(array.T)
    return b"MATLAB 7.3 MAT-file".ljust(512) + content.getvalue()[512:]


def npz(arrays):
    np.savez(content := io.BytesIO(), **arrays)
    return content.getvalue()


@pytest.mark.parametrize("save", [matlab, matlab_73, npz, lambda arrays: matlab({"log": arrays})])
@pytest.mark.parametrize(
    "arrays",
    [
        {"X": VALUES, "y": 1 * MARKS, "rate": np.array([50.0])},
        {"data": VALUES.T, "labels": 1.0 * MARKS},
        {"flow": VALUES[:, 0], "heat": VALUES[:, 1], "anomaly": 1 * MARKS},
        {"X_train": VALUES[:50], "X_test": VALUES, "y_test": 1 * MARKS},
    ],
)
@pytest.mark.slow
def test_named_arrays(read, save, arrays):
    entity, _ = read(save(arrays))
    assert np.array_equal(entity.test, VALUES) and np.array_equal(entity.labels, MARKS)


@pytest.mark.slow
def test_arrays_that_do_not_go_together_need_the_key_and_damage_is_named(read):
    content = npz({"day": VALUES, "night": VALUES[:70], "names": np.array(["flow", "heat"])})
    with pytest.raises(DataError, match=r"day of shape \(120, 2\), night of shape \(70, 2\).*option key"):
        read(content)
    assert_plain(*read(content, key="day"), times=False)
    with pytest.raises(DataError, match="MATLAB file that is cut short"):
        read(matlab({"X": VALUES})[:300])


ISO, MILLISECONDS = TIMES.strftime("%Y-%m-%dT%H:%M:%SZ").tolist(), TIMES.as_unit("ms").asi8.tolist()
SERIES = dict(zip(["flow", "heat"], VALUES.T.tolist(), strict=True))
RECORDS = [{"time": time, "flow": flow, "heat": heat} for time, flow, heat in zip(ISO, *SERIES.values(), strict=True)]


def pairs(*columns):
    return list(map(list, zip(*columns, strict=True)))


@pytest.mark.parametrize(
    "document",
    [
        {"status": "ok", "page": {"items": RECORDS}, "links": [{"rel": "next", "href": "2"}]},
        [{"target": name, "datapoints": pairs(own, MILLISECONDS)} for name, own in SERIES.items()],
        {"series": [{"name": name, "unit": "x", "data": pairs(ISO, own)} for name, own in SERIES.items()]},
        {name: pairs(MILLISECONDS, own) for name, own in SERIES.items()},
        [{"id": name, "timestamps": ISO, "values": own} for name, own in SERIES.items()],
        [{"name": name, "points": [{"t": t, "value": x} for t, x in pairs(ISO, own)]} for name, own in SERIES.items()],
        {"labels": ISO, "datasets": [{"label": name, "data": own} for name, own in SERIES.items()]},
        [{"schema": {"fields": ["t", name]}, "data": {"values": [MILLISECONDS, x]}} for name, x in SERIES.items()],
        {"hourly": {"time": ISO, **SERIES}, "units": {"flow": "l/s"}},
        {"results": [{"series": [{"columns": ["time", *SERIES], "values": pairs(ISO, *SERIES.values())}]}]},
        *(
            json.loads(PLAIN.set_index("time").to_json(orient=x, date_format="iso"))
            for x in ("columns", "index", "split", "table")
        ),
    ],
)
@pytest.mark.slow
def test_nested_json(read, document):
    assert_plain(*read(json.dumps(document)))


def test_json_with_two_tables_needs_the_key(read):
    text = json.dumps({"raw": RECORDS, "daily": [{"day": time, "mean": 1.5} for time in ISO[:60]]})
    with pytest.raises(DataError, match=r"several tables: raw \(120 rows\), daily \(60 rows\)"):
        read(text)
    assert_plain(*read(text, key="raw"))
