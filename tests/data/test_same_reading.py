"""A table gives the same features, values and times as a file, as a frame and as a stream."""

import io
from math import nan

import numpy as np
import pandas as pd
import pytest

from tsadlab.data import load
from tsadlab.data.own.frames import read_frame
from tsadlab.data.reading import Dialect
from tsadlab.data.reading.columns import LeftOut
from tsadlab.data.reading.evidence import FirstRow
from tsadlab.data.reading.roles import Roles, assign_roles
from tsadlab.data.reading.time_cells import read_time, to_seconds
from tsadlab.pipeline.streaming.reading.continuing import channel_names
from tsadlab.pipeline.streaming.reading.options import InputOptions
from tsadlab.pipeline.streaming.reading.rows import RowReader

A, B = [1.5, -2.25, 4], [20, 30, 10]
SECONDS = [1704189600, 1704189660, 1704189720]
TIMES = ["2024-01-02 10:00", "2024-01-02 10:01", "2024-01-02 10:02"]


def spelt(form):
    return {"time": pd.to_datetime(TIMES).strftime(form)}


PLAIN = {"time": TIMES, "a": A, "b": B}
# The columns that differ from PLAIN's, the options, and the values of b.
TABLES = {
    "counter, text and labels": ({"id": [1, 2, 3], "host": "w-1", "label": [0, 1, 0], "note": ["", "x", ""]}, {}, B),
    "label words": ({"state": ["Normal", "Attack", "Normal"], "changepoint": [0, 1, 1]}, {}, B),
    "saved index": ({"Unnamed: 0": [0, 1, 2], "target": [0, 1, 0]}, {}, B),
    "date and clock": (spelt("%H:%M") | {"Date": "2024-01-02"}, {}, B),
    "unix time": ({"time": SECONDS}, {}, B),
    "compact dates": (spelt("%Y%m%d%H%M"), {}, B),
    "dots": (spelt("%d.%m.%y %H:%M:%S"), {}, B),
    "month first": (spelt("%m/%d/%Y %I:%M %p"), {"day_first": False}, B),
    "ctime": (spelt("%a %b %d %H:%M:%S %Y"), {}, B),
    "offset": ({"time": [f"2 Jan 2024 15:3{minute} +0530" for minute in range(3)]}, {}, B),
    "gaps": ({"b": ["20", "n/a", ""]}, {}, [20, nan, nan]),
    "switch": ({"b": ["ON", "off", "True"]}, {}, [1, 0, 1]),
    "decimal commas": ({"a": ["1,5", "-2,25", "4"], "b": ["0,5", "1.234,5", "7"]}, {}, [0.5, 1234.5, 7]),
    "thousands": ({"b": ["1,234", "5", "7"]}, {"decimal": "."}, [1234, 5, 7]),
    "units": ({"b": ["20 °C", "30 °C", "10 °C"]}, {}, B),
    "ignore": ({"Flow (m3)": [3, 1, 2]}, {"ignore": "flow"}, B),
    "features": ({"c": [3, 1, 2]}, {"features": ["a", "b"]}, B),
    "time_column": ({"sent": "2025-01-01"}, {"time_column": "TIME"}, B),
}


@pytest.mark.parametrize("separator", [",", "\t"], ids=["commas", "tabs"])
@pytest.mark.parametrize("name", TABLES)
def test_a_file_a_frame_and_a_stream_agree(tmp_path, name, separator):
    columns, options, b = TABLES[name]
    text = pd.DataFrame(PLAIN | columns).to_csv(index=False, sep=separator)
    (tmp_path / "rows.csv").write_text(text, encoding="utf-8")
    file = load("custom", test=tmp_path / "rows.csv", **options)

    dialect = {key: x for key, x in options.items() if key in ("decimal", "day_first")}
    roles = Roles.of(**{key: x for key, x in options.items() if key not in dialect})
    frame = read_frame(pd.read_csv(io.StringIO(text), sep=separator), "frame", roles, Dialect(**dialect))

    reader = RowReader(InputOptions(**options))
    rows = list(filter(None, map(reader.read, text.splitlines())))

    assert file.feature_names == frame.names == tuple(channel_names(reader._parser.columns)) == ("a", "b")
    for values in (file.entities[0].test, frame.values, [row.values for row in rows]):
        np.testing.assert_array_equal(values, np.column_stack([A, b]))
    for times in (file.entities[0].test_times, frame.times):
        assert times.astype("datetime64[s]").astype(int).tolist() == SECONDS
    assert [to_seconds(read_time(row.time, options.get("day_first"))) for row in rows] == SECONDS


def test_a_file_and_a_stream_agree_without_a_header(tmp_path):
    lines = [f"{time},{a},w-1,{b}" for time, a, b in zip(TIMES, A, B, strict=True)]
    (tmp_path / "rows.csv").write_text("\n".join(lines))
    rows = list(map(RowReader(InputOptions()).read, lines))
    assert load("custom", test=tmp_path / "rows.csv").entities[0].test.T.tolist() == [A, B]
    assert rows == [([a, b], time) for time, a, b in zip(TIMES, A, B, strict=True)]


@pytest.mark.parametrize(("above", "below"), [("", ""), ("// exported today", ""), ("```json", "```")])
def test_a_file_and_a_stream_agree_on_json_lines(tmp_path, above, below):
    lines = [above, *pd.DataFrame(PLAIN).to_json(orient="records", lines=True).splitlines(), below]
    (tmp_path / "rows.jsonl").write_text("\n".join(lines))
    rows = filter(None, map(RowReader(InputOptions()).read, lines))
    assert load("custom", test=tmp_path / "rows.jsonl").entities[0].test.T.tolist() == [A, B]
    assert list(rows) == [([a, b], time) for time, a, b in zip(TIMES, A, B, strict=True)]


def test_each_column_that_is_left_out_has_its_reason():
    names = ["", "id", "time", "host", "a", "b", "label", "changepoint"]
    row = FirstRow(names, ["0", "1", TIMES[0], "w-1", "1.5", "20", "0", "0"])
    assigned = assign_roles(row, Roles.of(ignore="b"))
    assert (assigned.times, assigned.labels, assigned.features) == ([2], [6], [4])
    reasons = {names[column]: reason.name for column, reason in assigned.left_out.items()}
    assert reasons == {"": "SAVED_INDEX", "id": "COUNTER", "host": "TEXT", "b": "IGNORED", "changepoint": "LIKE_LABELS"}
    assert assign_roles(row, Roles.of(features="a")).left_out[5] is LeftOut.NOT_LISTED
