"""Workbooks and large files are read once for each content."""

import os

import pytest

from tsadlab.data import load
from tsadlab.data.own import file as own_file
from tsadlab.data.own import recording
from tsadlab.data.reading import cache as entries
from tsadlab.data.reading.formats import workbook

TABLE = "time,a,site,label\n2024-01-01,1.5,north,0\n2024-01-02,,north,1\n"


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("TSADLAB_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(recording, "CACHE_FROM_BYTES", 0)
    return tmp_path / "cache"


def test_a_workbook_is_converted_once_with_progress(gather, monkeypatch, capsys):
    monkeypatch.setattr(recording, "CACHE_FROM_BYTES", 2**30)
    first = load("swat", gather("swat/xlsx_v1/*")).content_hash()
    assert "Converting SWaT_Dataset_Attack_v0.xlsx" in capsys.readouterr().err
    monkeypatch.delattr(workbook, "CalamineWorkbook")
    assert load("swat", gather("swat/xlsx_v1/*", into="elsewhere")).content_hash() == first


def test_a_cached_file_gives_the_same_data_and_warnings(write, monkeypatch, caplog):
    first = load("custom", test=write(TABLE))
    monkeypatch.delattr(own_file, "read_table")
    load("custom", test=write(TABLE)).entities[0].test[:] = 0
    again = load("custom", test=write(TABLE, "copy.csv"))
    assert (again.content_hash(), again.feature_names) == (first.content_hash(), ("a",))
    assert caplog.text.count("not used as features: 'site'") == 3


def test_other_content_or_settings_are_read_afresh(write):
    load("custom", test=write(TABLE))
    assert load("custom", test=write(TABLE.replace("1.5", "2.5"))).entities[0].test[0, 0] == 2.5
    assert load("custom", test=write(TABLE), anomalous=0).entities[0].labels.tolist() == [True, False]


def test_an_untouched_file_is_hashed_once_and_an_edit_is_seen(write, monkeypatch):
    monkeypatch.setattr(entries, "SETTLED_SECONDS", -1)
    path = write(TABLE)
    load("custom", test=path)
    with monkeypatch.context() as patch:
        patch.delattr("hashlib.file_digest")
        assert load("custom", test=path).entities[0].test[0, 0] == 1.5
    before = path.stat()
    write(TABLE.replace("1.5", "2.5"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert load("custom", test=path).entities[0].test[0, 0] == 2.5


def test_a_damaged_entry_is_replaced(write, cache):
    first = load("custom", test=write(TABLE)).content_hash()
    (values,) = cache.rglob("values.npy")
    whole = values.read_bytes()
    values.write_bytes(whole[:-4])
    assert load("custom", test=write(TABLE)).content_hash() == first
    assert values.read_bytes() == whole


def test_without_a_writable_cache_the_data_still_loads(gather, cache, caplog):
    cache.write_text("a file")
    assert load("swat", gather("swat/xlsx_v1/*")).summary()["test_rows"] == 240
    assert "TSADLAB_CACHE sets the folder" in caplog.text
