"""Files as programs, accidents and people leave them: each gives the tidy one's values, and states its guess."""

import json

import numpy as np
import pandas as pd
import pytest

from tsadlab.data import DataError, load
from tsadlab.data.reading.time_cells import read_time

ROWS = 40
TIMES = pd.date_range("2024-03-14", periods=ROWS, freq="10min")
VALUES = np.random.default_rng(0).normal(size=(ROWS, 2)).round(2)
PLAIN = pd.DataFrame({"time": TIMES, "flow": VALUES[:, 0], "heat": VALUES[:, 1]})
TEXT = PLAIN.to_csv(index=False)
MARKED = list(range(30, 36))


def with_line(line):
    return TEXT.replace("2024-03-14 03:00", f"{line}2024-03-14 03:00")


def with_negatives(form):
    return PLAIN.assign(flow=[form.format(-x) if x < 0 else x for x in PLAIN.flow])


def with_cell(cell):
    return PLAIN.assign(flow=PLAIN.flow.astype(object).mask(PLAIN.index == 5, cell))


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (with_negatives("({})"), "are read as negative"),
        (with_negatives("{}-"), "are read as negative"),
        (TEXT + "Total,3.5,4.5\n", "remarks or totals"),
        (TEXT + "\nMinimum,-2,-2\nStd. dev.,1,1\n", "last 2 rows"),
        (TEXT + "\0" * 99, "NUL characters"),
        (with_line("\0" * 9), "NUL characters"),
        (with_line("Logger restarted\n"), "The first is row 20"),
        (with_line("# calibrated\n"), "a comment or a message"),
        (PLAIN.set_index("time").T.to_csv(), "read transposed"),
        (PLAIN.assign(flow_status=192, seq_no=(np.arange(ROWS) + 230) % 256), "'flow_status' looks like quality"),
        (PLAIN.astype({"time": str}).to_json(), ""),
        (PLAIN.astype({"time": str}).to_json(orient="index"), ""),
    ],
    ids=lambda each: each if isinstance(each, str) and len(each) < 40 else "",
)
def test_what_is_no_reading_is_left_out(read, caplog, content, warning):
    entity, names = read(content)
    assert names == ("flow", "heat") and warning in caplog.text
    assert np.array_equal(entity.test, VALUES) and np.array_equal(entity.test_times, TIMES)


@pytest.mark.parametrize(
    ("cell", "warning"),
    [("inf", "'inf' (1"), ("about 1.5", "row 7, column 'flow'"), ("1.#QNAN", "1.#QNAN"), ("-3.4028235e38", "e+38")],
)
def test_a_rare_cell_without_a_number_is_missing(read, caplog, cell, warning):
    expected = np.where(np.arange(ROWS) == 5, np.nan, VALUES[:, 0])
    assert np.array_equal(read(with_cell(cell))[0].test[:, 0], expected, equal_nan=True) and warning in caplog.text


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (with_cell("inf"), {"missing": []}),
        (with_cell("about 1.5"), {"missing": []}),
        (PLAIN.assign(flow=[x if row % 5 else f"about {x}" for row, x in enumerate(PLAIN.flow)]), {}),
    ],
)
def test_such_cells_are_refused_on_request_or_if_they_are_many(read, content, options):
    with pytest.raises(DataError, match="column 'flow': .* is not a finite number"):
        read(content, **options)


def test_a_series_may_be_called_total(read):
    long = PLAIN.rename(columns={"heat": "total"}).melt("time", var_name="metric")
    assert np.array_equal(read(long[["metric", "time", "value"]])[0].test, VALUES)


@pytest.mark.parametrize(
    "form",
    [
        *("%d/%b/%Y:%H:%M:%S +0000", "%d-%b-%y %I.%M.%S.000 %p", "%Y%m%dT%H%M%SZ", "%Y-%m-%d_%H-%M-%S", "%Y%m%d %H:%M"),
        *("%Y年%m月%d日 %H:%M", "%d.%m.%Y %H:%M:%S:000", "%d.%m.%Y %Hh%M", "%b %d, %Y @ %H:%M:%S.000"),
    ],
)
def test_a_file_and_a_stream_read_these_times_alike(read, form):
    spelt = [time.strftime(form) for time in TIMES.to_pydatetime()]
    assert np.array_equal(read(PLAIN.assign(time=spelt))[0].test_times, TIMES) and read_time(spelt[7]) == TIMES[7]


def test_the_first_of_each_month_is_not_the_first_days_of_january(read):
    months = pd.date_range("2020-01-01", periods=ROWS, freq="MS")
    assert np.array_equal(read(PLAIN.assign(time=months.strftime("%d/%m/%Y")))[0].test_times, months)


def test_dates_that_nothing_settles_are_refused_where_they_matter(write):
    path = write(TEXT.replace("2024-03-14", "03/04/2024"))
    with pytest.raises(DataError, match="03 April 2024 or 04 March 2024"):
        load("custom", train=path, split="2024-04-03T03:00")


@pytest.mark.parametrize(
    ("ranges", "options"),
    [
        ("start,duration_min\n2024-03-14 05:00,60\n", {}),
        ("Time,Duration,Cause\n2024-03-14 05:00,01:00:00,leak\n", {}),
        ("onset,lasted\n2024-03-14 05:00,1 h\n", {}),
        ("when,hours\n2024-03-14 05:00,1\n", {"start_column": "when", "end_column": "hours"}),
        ("start,length\n30,6\n", {}),
        ("date,start,end\n2024-03-14,05:00,05:50\n", {}),
        ("time,what\n" + "".join(f"{time},leak\n" for time in TIMES[MARKED]), {}),
    ],
)
def test_a_range_may_have_a_duration_a_shared_date_or_one_time(read, write, ranges, options):
    assert np.flatnonzero(read(TEXT, labels=write(ranges, "ranges.csv"), **options)[0].labels).tolist() == MARKED


def test_a_range_with_one_date_may_run_over_midnight(read, write):
    labels = read(TEXT, labels=write("date,start,end\n2024-03-13,23:00,00:10\n", "ranges.csv"))[0].labels
    assert np.flatnonzero(labels).tolist() == [0, 1]


@pytest.mark.parametrize(("cell", "message"), [("60", "seconds, minutes or hours"), ("1:00", "in hours or in minutes")])
def test_a_duration_needs_its_unit(read, write, cell, message):
    with pytest.raises(DataError, match=message):
        read(TEXT, labels=write(f"start,duration\n2024-03-14 05:00,{cell}\n", "ranges.csv"))


@pytest.mark.parametrize(("normal", "anomalous"), [("", "x"), ("", "1"), ("N", "Y")])
def test_labels_may_be_marks_among_empty_cells(read, caplog, normal, anomalous):
    labels = read(PLAIN.assign(anomaly=np.where(PLAIN.index.isin(MARKED), anomalous, normal)))[0].labels
    assert np.flatnonzero(labels).tolist() == MARKED and f"{normal!r} is taken for normal" in caplog.text


@pytest.mark.parametrize(
    ("column", "first", "second"),
    [
        ("line", "1", "2"),
        ("pump", ["P 1"] + [""] * 39, ["P 2"] + [""] * 39),
        ("pump", ["P\xa01"] + ["P 1"] * 39, "P 2"),
    ],
)
def test_machines_may_be_lines_be_named_once_or_differ_in_spaces(write, column, first, second):
    fleet = pd.concat([PLAIN.assign(**{column: names}) for names in (first, second)])
    entities = load("custom", test=write(fleet.to_csv(index=False))).entities
    assert [x.name[-1] for x in entities] == ["1", "2"] and all(np.array_equal(x.test, VALUES) for x in entities)


@pytest.mark.parametrize("groups", ["time,P1,P1,P2,P2", "time,P1,,P2,"])
def test_a_header_of_two_rows_names_each_column(read, groups):
    body = PLAIN.assign(a=1, b=2).to_csv(index=False, header=False)
    assert read(f"{groups}\n,flow,heat,flow,heat\n{body}")[1] == ("P1.flow", "P1.heat", "P2.flow", "P2.heat")


@pytest.mark.parametrize("time", [{}, {"time": np.arange(ROWS) / 10}])
def test_a_file_for_each_channel_needs_no_dates(write, time):
    for name in ("flow", "heat"):
        path = write(pd.DataFrame({**time, name: PLAIN[name]}).to_csv(index=False), f"rig/{name}.csv")
    assert np.array_equal(load("custom", test=path.parent).entities[0].test, VALUES)


def test_a_record_may_list_its_readings(read):
    records = [
        {"time": str(time), "axes": [flow, heat], "more": [{"name": "heat", "value": heat}]}
        for time, flow, heat in PLAIN.itertuples(index=False)
    ]
    entity, names = read(json.dumps(records))
    assert names == ("axes.0", "axes.1", "more.heat") and np.array_equal(entity.test, VALUES[:, [0, 1, 1]])


def test_a_matrix_of_labels_gives_the_causes(tmp_path):
    causes = np.isin(np.arange(2 * ROWS).reshape(ROWS, 2), [61, 63])
    np.savez(path := tmp_path / "rig.npz", data=VALUES, labels=causes, names=np.array([b"flow", b"heat"]))
    dataset = load("custom", test=path)
    assert dataset.feature_names == ("flow", "heat") and np.array_equal(dataset.entities[0].causes, causes)
