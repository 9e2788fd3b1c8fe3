"""A file as people save it gives the same result as a clean one, or a message that names the cause."""

import gzip

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

from tsadlab.data import DataError, load
from tsadlab.data.reading import limits, read_table
from tsadlab.data.reading.formats import parsing
from tsadlab.data.reading.times import read_times

CLEAN = """time,débit,level,label
2024-01-12 23:00:00,1.5,1200.25,0
2024-01-13 00:00:00,-2.25,1201.5,1
2024-01-13 01:00:00,0.125,1199.75,0
2024-01-13 02:00:00,4.5,1200.5,0
"""
HEADER, *ROWS = CLEAN.splitlines()
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def lines(*rows):
    return "\n".join(rows)


def with_labels(normal, anomalous):
    return lines(HEADER, *(f"{row[:-1]}{anomalous if row[-1] == '1' else normal}" for row in ROWS))


SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-le"),
    "Windows code page": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode()),
    "decimal commas": SEMICOLONS,
    "thousands points": SEMICOLONS.replace(";1", ";1.", 1).replace(";1.,5;1200", ";1,5;1.200"),
    "quoted decimal commas": lines(*(f'"{row}"'.replace(";", '","') for row in SEMICOLONS.splitlines())),
    "thousands commas": CLEAN.replace("1200.25", '"1,200.25"'),
    "typographic minus": CLEAN.replace("-2.25", "\u22122.25"),
    "title": f"Plant 7, January\n\n{CLEAN}",
    "export details": f"sep=,\nDate:,2024-02-01\nRows:,4\n{CLEAN}",
    "group names": f",Stage 1,Stage 1,\n{CLEAN}",
    "units": lines(HEADER, "-,m3/h,mm,-", *ROWS),
    "numbered columns": f"0,1,2,3\n{CLEAN}",
    "empty rows": lines(HEADER, ROWS[0], "", "  ", *ROWS[1:], ",,,", ""),
    "empty last column": CLEAN.replace("\n", ",\n"),
    "spaces and case": lines(" Time , DÉBIT, Level ,LABEL", *(row.replace(",", " , ") for row in ROWS)),
    "index of a filtered frame": lines(f",{HEADER}", *(f"{i * i},{row}" for i, row in enumerate(ROWS))),
    "index saved twice": lines(f",Unnamed: 0,{HEADER}", *(f"{i},{i},{row}" for i, row in enumerate(ROWS))),
    "row names from R": lines(HEADER, *(f'"{i + 1}",{row}' for i, row in enumerate(ROWS))),
    "named counter": lines(f"{HEADER},ID", *(f"{row},{i + 7}" for i, row in enumerate(ROWS))),
    "column of remarks": lines(f"{HEADER},remark", *(f"{row},valve {i} checked" for i, row in enumerate(ROWS))),
    "remarks of two lines": lines(f"{HEADER},remark", *(f'{row},"3 valves\nchecked"' for row in ROWS)),
    "column of addresses": lines(f"host,{HEADER}", *(f"10.0.0.1,{row}" for row in ROWS)),
    "named time zone": CLEAN.replace(":00,", ":00 CET,"),
    "newest first": lines(HEADER, *reversed(ROWS)),
    "date and time apart": CLEAN.replace("time", "Date,Time").replace(" ", ","),
    "day first": CLEAN.replace("2024-01-12", "12.01.2024").replace("2024-01-13", "13.01.2024"),
    "month first": CLEAN.replace("2024-01-12 23:00:00", "1/12/24 11:00 PM").replace("2024-01-13", "1/13/24"),
    "month names": CLEAN.replace("2024-01-12", "12 Jan 2024").replace("2024-01-13", "13 Jan 2024"),
    "labels 1.0": with_labels("0.0", "1.0"),
    "labels True": with_labels("False", "TRUE"),
    "labels Attack, unknown name": with_labels("Normal", "A ttack").replace("label", "état"),
}


def assert_read_as_clean(path, **options):
    dataset = load("custom", train=path, split="2024-01-13", **options)
    (entity,) = dataset.entities
    assert [name.lower() for name in dataset.feature_names] == ["débit", "level"]
    assert entity.train.tolist() == [[1.5, 1200.25]]
    assert entity.test.tolist() == [[-2.25, 1201.5], [0.125, 1199.75], [4.5, 1200.5]]
    assert entity.labels.tolist() == [True, False, False]
    assert entity.test_times[-1] == np.datetime64("2024-01-13T02:00")


@pytest.fixture(params=["whole", "in pieces"])
def either_parser(request, monkeypatch):
    if request.param == "in pieces":
        monkeypatch.setattr(parsing, "PIECE_BYTES", 20)


@pytest.mark.usefixtures("either_parser")
@pytest.mark.parametrize("way", SAVED)
def test_text_as_people_save_it(write, way):
    assert_read_as_clean(write(SAVED[way]))


@pytest.mark.parametrize(
    "save",
    [
        lambda frame, path: frame.set_index("time").to_parquet(path),
        lambda frame, path: frame.set_axis([3, 1, 8, 9]).to_parquet(path),
        lambda frame, path: frame.to_excel(path, engine="xlsxwriter", startrow=2, startcol=1),
        lambda frame, path: np.savez(path.open("wb"), **{name: frame[name].to_numpy() for name in frame}),
    ],
)
def test_other_formats_are_known_by_content(write, tmp_path, save):
    save(pd.read_csv(write(CLEAN), parse_dates=["time"]), tmp_path / "saved.xlsx")
    assert_read_as_clean(tmp_path / "saved.xlsx")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("1.5,", "about 1.5,", 1), "row 2, column 'débit': 'about 1.5' is not a finite number"),
        (f"Title\n\n{CLEAN.replace('0.125', 'low')}", "row 6, column 'débit': 'low'.*data.missing"),
        (CLEAN.replace("01-13 01", "13-13 01"), "row 4, column 'time': .* is not a time"),
        (CLEAN.replace("4.5", "4,5"), "row 5, column 4 .* beyond the last named column"),
        (CLEAN.replace("level", "débit"), "several columns named 'débit'"),
        (with_labels(1, 2), "row 3, column 'label': '2' is not a label.*data.normal"),
        (with_labels(0, ""), "row 3, column 'label': the empty cell is not a label"),
        (with_labels(1, -1), "25% of the rows are -1. Say which does with data.anomalous=-1"),
        ('a,b\n1,"1,200"\n5,"1,250"\n', "row 2, column 'b': '1,200' is ambiguous"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", "the header names 2 columns but the rows have 4"),
        ("a,b\n5 kg,1\n6,2\n", "row 2, column 'a': '5 kg'"),
        ("", "is empty"),
        (HEADER, "no rows of data"),
        ("<!DOCTYPE html><p>1,2", "is a web page"),
        (bytes(range(256)), "not a text table"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-20], "cut short"),
        (b"PAR1 cut", "cut short"),
    ],
)
def test_a_fault_is_reported_by_file_row_and_column(either_parser, write, content, message):
    with pytest.raises(DataError, match=f"table.csv.*{message}"):
        load("custom", test=write(content))


@pytest.mark.parametrize(
    ("content", "names", "first"),
    [
        ("1.5,7\n2.5,3\n", [], [1.5, 7]),
        ("nan 7\n2.5 3\n", [], [np.nan, 7]),
        ("0,1,2\n1.5,7,4\n2.5,3,4\n", [], [1.5, 7, 4]),
        ("attack\n0\n1\n", ["attack"], [0]),
        ("time,101,102\n1,7,4\n2,3,4\n", ["time", "101", "102"], [1, 7, 4]),
        ("# a,b\n1.5,7\n2.5,3\n", ["a", "b"], [1.5, 7]),
        ("# a b\n1.5 7\n2.5 3\n", ["a", "b"], [1.5, 7]),
        ("# saved by a logger\n1.5 7\n2.5 3\n", [], [1.5, 7]),
        ('"a" "b c"\n1.5 7\n2.5 3\n', ["a", "b c"], [1.5, 7]),
        ("value\n0,5\n2,25\n", ["value"], [0.5]),
    ],
)
def test_no_first_row_is_lost_and_no_header_is_data(write, content, names, first):
    table = read_table(write(content))
    assert (list(table.names.values()), len(table)) == (names, 2)
    np.testing.assert_array_equal(table.matrix(table.columns, gaps=True)[0], first)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("0\n1.5\n2.0\n", "the first row, 0, is read as a value"),
        ("a\n1.5\n\n2.0\n", "1 empty rows are skipped"),
        ("time,a\n1,5\n1,7\n2,5\n2,8\n", "2 rows repeat the time"),
        ("x,y\n1.5,0\n0.5,1\n", "labels are taken from 'y'"),
    ],
)
def test_a_reading_that_could_be_wrong_is_said(write, caplog, content, warning):
    load("custom", test=write(content))
    assert warning in caplog.text


def test_a_long_column_is_read_alike_in_every_piece(write, monkeypatch):
    monkeypatch.setattr(parsing, "PIECE_BYTES", 100)
    table = read_table(write("a;b;c\n" + "1,125;0,5;1\n" * 300 + "1.200,5;0,5;2,5\n"))
    assert table.matrix([0, 2])[[0, -1]].tolist() == [[1.125, 1], [1200.5, 2.5]]


@pytest.mark.usefixtures("either_parser")
@pytest.mark.parametrize("row", [300, 301])
def test_a_stray_separator_far_down_is_named(write, row):
    with pytest.raises(DataError, match=f"Expected 2 fields in line {row + 2}, saw 3"):
        read_table(write("a,b\n" + "1,2\n" * row + "1,2,5\n" + "1,2\n" * 9))


def test_decimal_commas_that_start_late_are_not_thousands(write):
    assert read_table(write("a;b\n" + "0;1\n" * 300 + "1,125;1\n0,5;1\n")).numbers(0)[-2:].tolist() == [1.125, 0.5]


@pytest.mark.parametrize(
    ("cells", "last"),
    [
        (["01/02/2024 23:00", "02/02/2024 00:00"], "2024-02-02T00:00"),
        (["01/02/2024", "02/02/2024", "03/02/2024"], "2024-02-03"),
        (["02/01/2024", "02/02/2024", "02/03/2024"], "2024-02-03"),
        ([" 28/12/2015 11:59:59 PM", " 29/12/2015 12:00:00 AM"], "2015-12-29"),
        (["2024-03-31T01:30:00+01:00", "2024-03-31T03:00:00+02:00"], "2024-03-31T01:00"),
        (["31/03/2024 01:30 -03:30", "31/03/2024 02:00 -03:30"], "2024-03-31T05:30"),
        (["20240131", "20240201"], "2024-02-01"),
        (["1706745599000", "1706745600000"], "2024-02-01"),
    ],
)
def test_spellings_of_time(write, cells, last):
    table = read_table(write(lines("time,value", *(f"{cell},1" for cell in cells))))
    assert read_times(table, [0], exact=True)[-1] == np.datetime64(last)


def test_a_split_on_an_ambiguous_day_asks(write):
    path = write("time,a\n01/02/2024 10:00,4\n01/02/2024 11:00,3\n01/02/2024 12:00,7\n")
    assert len(load("custom", train=path, split=1).entities[0].test) == 2
    with pytest.raises(DataError, match="row 2.*day first or month first"):
        load("custom", train=path, split="2024-02-01T11:00")
    assert len(load("custom", train=path, split="2024-02-01T11:00", day_first=True).entities[0].test) == 2


def test_a_workbooks_error_cell_is_seen_and_its_cover_is_passed_over(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        book.add_worksheet("Cover").write(0, 0, "Plant 7")
        sheet = book.add_worksheet("Readings")
        sheet.write_column("C3", ["a", 1.5, 2.5])
        sheet.write_column("D3", [101, 7, 8])
        sheet.write_column("B3", ["time", 1, 2])
        sheet.write_formula("D5", "=1/0", None, "#DIV/0!")
    with pytest.raises(DataError, match="book.xlsx, row 5, column '101': '#DIV/0!'"):
        load("custom", test=tmp_path / "book.xlsx", missing=[])
    with pytest.raises(DataError, match="no sheet 'Data'.*Cover, Readings"):
        load("custom", test=tmp_path / "book.xlsx", sheet="Data")


@pytest.mark.parametrize(
    ("limit", "unit"), [("ROWS", "rows"), ("COLUMNS", "columns"), ("CELLS", "cells"), ("BYTES", "bytes")]
)
@pytest.mark.parametrize(
    "save",
    [
        lambda frame, path: frame.to_csv(path, index=False),
        lambda frame, path: frame.to_csv(path, index=False, compression="gzip"),
        lambda frame, path: frame.to_parquet(path),
        lambda frame, path: frame.to_excel(path, engine="xlsxwriter"),
        lambda frame, path: np.savez_compressed(path.open("wb"), frame.to_numpy()),
    ],
)
def test_limits(tmp_path, monkeypatch, save, limit, unit):
    save(pd.DataFrame(np.ones((50, 4)), columns=list("abcd")), tmp_path / "large.xlsx")
    monkeypatch.setattr(limits, f"MAX_{limit}", 200 if limit == "BYTES" else 3)
    with pytest.raises(DataError, match=f"large.xlsx has more than .* {unit}"):
        read_table(tmp_path / "large.xlsx")


def test_a_stray_cell_far_away_is_refused_before_the_sheet_is_loaded(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write("A1", 1)
        sheet.write("XFD1048576", 1)
    with pytest.raises(DataError, match="more than 10,000 columns"):
        read_table(tmp_path / "book.xlsx")


@pytest.mark.parametrize("digits", [6, 17])
def test_pieces_give_the_very_values_of_one_go_whatever_lies_far_down(write, monkeypatch, digits):
    rows = [f"{a:.{digits}g},{b:.{digits}g},on" for a, b in np.random.default_rng(0).lognormal(size=(900, 2))]
    rows[300], rows[400], rows[500], rows[600], rows[700] = ",1,on", "NaN,1,0", "", ' 2,"3",off', "4,5"
    path = write("\n".join(["a,b,c", *rows]))
    whole = read_table(path)
    monkeypatch.setattr(parsing, "PIECE_BYTES", 1000)
    pieces = read_table(path)
    # pandas 2 reads the 17th digit less exactly than Arrow does.
    rtol = 1e-14 if digits == 17 and pd.__version__ < "3" else 0
    np.testing.assert_allclose(pieces.matrix([0, 1], gaps=True), whole.matrix([0, 1], gaps=True), rtol=rtol)
    assert pieces.text(2).equals(whole.text(2))
