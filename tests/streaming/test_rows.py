"""Rows as people and programs write them, read one line at a time."""

import gzip
import json
import logging
from math import nan

import numpy as np
import pytest

from tsadlab.data import DataError
from tsadlab.pipeline.streaming.reading.columns import Wanted
from tsadlab.pipeline.streaming.reading.lines import MAX_LINE, read_lines
from tsadlab.pipeline.streaming.reading.options import InputOptions, RowError
from tsadlab.pipeline.streaming.reading.rows import RowReader


def read(text, reader=None, **options):
    """Each row's values, or its error."""
    reader, found = reader or RowReader(InputOptions(**options)), []
    for line in read_lines([text.encode()]):
        try:
            found += [row.values] if (row := reader.read(line)) else []
        except RowError as error:
            found.append(str(error))
    return found


TWO_CHANNELS = {
    "bare": "1.5,20\n-2.25,30\n",
    "header": "a,b\n1.5,20\n-2.25,30",
    "windows": "\ufeffa,b\r\n1.5,20\r\n\r\n-2.25,30\r\n,\r\n",
    "roles": "id,timestamp,host,a,b,label,note\n1,2024-01-01 10:00,w-1,1.5,20,0\n2,2024-01-01 10:01,w-1,-2.25,30,1,x",
    "semicolons": "sep=;\nDatum;Zeit;a;b\n31.01.2024;10:00;1,5;20\n31.01.2024;10:01;-2,25;30\n",
    "semicolons_bare": "1,5;20\n-2,25;30\n",
    "quoted": '"a","b","note"\n"1,5","20","x, y"\n"-2,25","30",""\n',
    "tabs": "a\tb\n1.5\t20\n\u22122.25\t30\n",
    "spaces": "# a b\n 1.5e0  20\n-2.25 +30\n",
    "spaces_and_quotes": 'time a b\n"2024-01-01 10:00" 1.5 20\n"2024-01-01 10:01" -2.25 30\n',
    "list_in_a_cell": "a,b,codes\n1.5,20,E3;4\n-2.25,30,\n",
    "titles": "Plant export\n\ntime,a,b\n[s],[V],[A]\n0,1.5,20\n1,-2.25,30\n",
    "pandas": ",0,1\n0,1.5,20\n1,-2.25,30\n",
    "r": '"a","b"\n"1",1.5,20\n"2",-2.25,30\n',
    "unix_time": "1706695200,1.5,20\n1706695260,-2.25,30\n",
    "joined_files": "a,b\n1.5,20\n\ufeffa,b\nb,a\n30,-2.25\n",
    "arrays": "[1.5, 20]\n[-2.25, 30]\n",
    "objects": '{"ts": 5, "host": "x", "a": 1.5, "b": {"c": 20}}\n{"b": {"c": "30"}, "a": -2.25, "new": 1}\n',
}
ONE_CHANNEL = {
    "bare": "1.5\n-2.25\n",
    "decimal_comma": "value\n1,5\n-2,25\n",
    "prophet": "ds,y\n2024-01-01,1.5\n2024-01-02,-2.25\n",
    "dates_bare": "Jan 5 2024 10:00,1.5\nJan 5 2024 10:01,-2.25\n",
}


@pytest.mark.parametrize("name", TWO_CHANNELS)
def test_two_channels(name):
    assert read(TWO_CHANNELS[name]) == [[1.5, 20], [-2.25, 30]]


@pytest.mark.parametrize("name", ONE_CHANNEL)
def test_one_channel(name):
    assert read(ONE_CHANNEL[name]) == [[1.5], [-2.25]]


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"], ids=["lf", "crlf", "cr"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_a_line_is_given_before_the_next_is_asked_for(encoding, end):
    lines = ["Größe", "1", "2"]
    content, taken = "".join(line + end for line in lines).encode(encoding), bytearray()

    def bytes_one_by_one():
        for byte in content:
            taken.append(byte)
            yield bytes([byte])

    found = [(line, taken.decode(encoding)) for line in read_lines(bytes_one_by_one())]
    assert found == [(line, end.join(lines[:count]) + end[0]) for count, line in enumerate(lines, 1)]


def test_gaps():
    np.testing.assert_equal(read("a,b\n,1\nNaN,n/a\n2,\n"), [[nan, 1], [nan, nan], [2, nan]])
    np.testing.assert_equal(read('{"a":null,"b":1}\n{"a":NaN}\n{"a":2,"b":true}'), [[nan, 1], [nan, nan], [2, 1]])
    np.testing.assert_equal(read("null\n1\n"), [[nan], [1]])


MALFORMED = {
    "'abc' in 'a' is not a finite number": "10:01,abc,2",
    "'inf' in 'a'": "10:01,inf,2",
    "'1e999' in 'a'": "10:01,1e999,2",
    "'1_0' in 'a'": "10:01,1_0,2",
    "only 2 of 3 cells": "10:01,1",
    "4 cells, not 3": "10:01,1,5,2",
    "input.decimal": '10:01,"1,5",2',
    "'Total' is not a time": "Total,1,2",
    "a quote is not closed": '10:01,1,"2',
    "longer than": "1" * (MAX_LINE + 1),
}


@pytest.mark.parametrize("message", MALFORMED)
def test_a_malformed_row_spoils_no_other(message):
    before, error, after = read(f"time,a,b\n10:00,1.5,2\n{MALFORMED[message]}\n10:02,3.5,4\n")
    assert (before, after) == ([1.5, 2], [3.5, 4])
    assert message in error


@pytest.mark.parametrize("line", ['{"a": 1', '{"z": 1}', "[1]", '{"a": "x"}', "words", "[" * 5000], ids=range(6))
def test_malformed_json(line):
    before, error, after = read(f'{{"a": 1}}\n{line}\n{{"a": 2}}\n')
    assert (before, type(error), after) == ([1], str, [2])


@pytest.mark.parametrize("first", ["10:00,ca. 1.5,2", "10:00,1", "10:00,1,2,3", "10:00,x,y"])
def test_a_malformed_first_row_does_not_fix_the_columns(first):
    error, row = read(f"time,a,b\n{first}\n10:01,3,4\n")
    assert (type(error), row) == (str, [3, 4])


def test_half_a_row_is_not_taken_for_a_row():
    *errors, row = read('a,note,b\n1,"see\n2,3",4\n5,ok,6\n')
    assert (list(map(type, errors)), row) == ([str, str], [5, 6])


def test_a_line_break_in_the_first_row_is_named_as_the_cause():
    assert "a quote is not closed" in read('time,note,a\n2024-01-01,"see\nbelow",4\n')[0]


def test_an_unclear_comma_is_not_guessed():
    assert "input.decimal" in read('a,b\n"1,234",5\n')[0]
    assert read('a,b\n"1,234",5\n', decimal=".") == [[1234, 5]]
    assert read("1,5\n", decimal=",") == [[1.5]]


def test_doubtful_guesses_are_told(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("tsadlab"), "propagate", True)
    read("1,5\n")
    read("a,b\nERR,1\n2,3\n")
    read("".join(f"{step},{step % 3}.5\n" for step in range(20)))
    for warning in ("'1,5' is read as two numbers", "'a' is left out", "column 0 rises in equal steps"):
        assert warning in caplog.text


def test_input_that_is_not_lines_of_rows_is_refused():
    with pytest.raises(DataError, match="jq -c"):
        read(json.dumps([{"a": 1}], indent=2))
    with pytest.raises(DataError, match="zcat"):
        list(read_lines([gzip.compress(b"1\n")]))


def test_options():
    text = "Plant 7, 2024\ntime,a,b\n9,1,2\n"
    with pytest.raises(DataError, match="input.skip=1"):
        read(text)
    assert read(text, skip=1, features=["b", 1]) == [[2, 1]]
    assert read(text, skip=1, ignore="a", time_column="none") == [[9, 2]]
    assert read("10,20\n1,2\n", header=True) == [[1, 2]]
    with pytest.raises(DataError, match="lacks the feature columns 'c'"):
        read(text, skip=1, features="c")


def test_a_trained_detector_gets_its_channels_by_name_or_position():
    def trained(text):
        return read(text, RowReader(InputOptions(), Wanted(3, [0, 2], ["a", "label"])))

    for text in ("Label,x,A\n2,9,1\n", "1,9,2\n", '{"label": 2, "a": 1}'):
        np.testing.assert_equal(trained(text), [[1, nan, 2]])
    assert "the detector takes 3" in trained("1,2,3,4\n")[0]
    with pytest.raises(DataError, match="lacks the feature columns 'label'.*input.features"):
        trained("a,b,c\n1,2,3\n")


def test_a_trained_detectors_channels_in_each_others_places_are_warned_of(caplog):
    for features, is_warned in ((["a", "c"], False), (["b", "a"], True)):
        read("a,b,c\n1,2,3\n", RowReader(InputOptions(features), Wanted(2, [0, 1], ["a", "b"])))
        assert ("was trained on a, b" in caplog.text) == is_warned


@pytest.mark.parametrize("text", ["2;1,500;4;0", "b;id;a\n4;2;1,5", '{"b": 4, "a": 1.5}'], ids=range(3))
def test_a_restarted_reader_goes_on_with_or_without_a_header(text):
    first, second = RowReader(InputOptions()), RowReader(InputOptions())
    read("id;a;b;label\n1;0,5;2;0\n", first)
    second.recall(json.loads(json.dumps(first.memory())), 2)
    error, row = read(f"oops\n{text}", second)
    assert (type(error), row) == (str, [1.5, 4])


def test_a_unit_in_every_cell_is_dropped_and_a_change_of_it_is_an_error():
    assert read("time,a,b\n1,19.9 °C,45%\n2,20 °C,\n3,70 °F,46%\n")[::2] == [
        [19.9, 45],
        "'70 °F' in 'a' is in °F, and the rows before were in °C",
    ]


def test_a_second_label_column_and_a_wrapped_header_with_a_separator_in_it():
    assert read('a;"flow; in\n(m3/h)";anomaly;changepoint\n1.5;2;0.0;0.0\n') == [[1.5, 2]]
    with pytest.raises(DataError, match="line 1, the header, opens a quote"):
        read('a,"b\n1,2\n')


def test_a_long_table_and_a_channel_that_is_always_empty_are_warned_of(caplog):
    read("time,what,value,spare\n" + "".join(f"{step // 2},{'ab'[step % 2]},{step % 7},NaN\n" for step in range(20)))
    assert "'what' seems to name several series" in caplog.text and "'spare' has been empty" in caplog.text


def test_status_words_and_codes_are_gaps_as_in_a_file():
    text = "a,b\n1,-990\n#DIV/0!,-999\n-9999,unavailable\n9999,-200\n"
    np.testing.assert_array_equal(read(text), [[1, -990], [np.nan, -999], [np.nan, np.nan], [9999, -200]])
    np.testing.assert_array_equal(
        read(text.replace("#DIV/0!", "2"), missing=[-200, "unavailable"])[2:], [[-9999, np.nan], [9999, np.nan]]
    )


def test_the_rows_of_the_header_and_of_the_data_can_be_given():
    text = "Rig,7\nSamples,2,2\nX_Value,a,b\nheight,2,10\n0.1,3,4\n0.2,5,6\n"
    assert read(text, header_row=3, data_row=5) == [[3, 4], [5, 6]]


def test_a_channel_that_is_unavailable_at_first_stays_one_and_negatives_may_be_in_brackets():
    np.testing.assert_array_equal(read("a,b\n1,unavailable\n(2.5),3-\0\n"), [[1, np.nan], [-2.5, -3]])
