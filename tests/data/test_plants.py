"""SWaT and WADI beyond their counts: what is chosen, what is refused, and what is said."""

import numpy as np
import pandas as pd
import pytest

from tsadlab.data import DataError, load
from tsadlab.data.published.wadi import ATTACKS


@pytest.mark.parametrize("name", ["swat", "wadi"])
def test_without_files_the_request_is_explained(tmp_path, monkeypatch, name):
    monkeypatch.setenv("TSADLAB_DATA", str(tmp_path))
    with pytest.raises(DataError, match=f"{name} holds no .*never downloaded: request it at https://www.sutd.edu.sg"):
        load(name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("release", "rows"), [(None, 200), ("v1", 200), ("v0", 230)])
def test_of_the_whole_swat_download_one_training_file_is_taken(gather, write, release, rows):
    folder = gather("swat/xlsx_v*/*", "swat/tslib/*", into="download/Physical").parent
    write("Attack #,Start Time\n1,28/12/2015 10:29:14\n", "download/List_of_attacks.csv")
    summary = load("swat", folder, release=release).summary()
    assert (summary["train_rows"], summary["release"]) == (rows, release or "v1")


@pytest.mark.parametrize(("release", "taken"), [(None, "2019"), (2017, "2017")])
def test_of_both_wadi_releases_one_is_taken(gather, release, taken):
    summary = load("wadi", gather("wadi/a1_2017/*", "wadi/a2_2019/*"), release=release).summary()
    assert (summary["release"], summary.get("labels")) == (taken, "attack table" if taken == "2017" else None)


def test_files_are_known_by_content_whatever_they_are_called(gather, look_alikes):
    folder = gather("swat/csv_title_row/*")
    for path, name in zip(sorted(folder.iterdir()), ("normal.csv", "attack.csv"), strict=True):
        path.rename(folder / name)  # The wrong way round.
    assert load("swat", folder).content_hash() == load("swat", look_alikes / "swat/xlsx_v1").content_hash()


def test_between_equal_candidates_the_user_chooses(gather):
    folder = gather("swat/csv_title_row/*")
    (folder / "edited.csv").write_bytes((folder / "SWaT_Dataset_Attack_v0.csv").read_bytes())
    with pytest.raises(DataError, match="several attack files.*edited.csv.*data.test"):
        load("swat", folder)
    assert "edited.csv" in load("swat", folder, train="SWaT_Dataset_Normal_v1.csv", test="edited.csv").details["files"]


@pytest.mark.parametrize(
    ("name", "files", "message"),
    [
        (
            "wadi",
            ["wadi/a1_2017/*14days*", "wadi/a2_2019/*LABLE*"],
            "14days.csv is of the 2017.*LABLE.csv is of the 2019",
        ),
        ("wadi", ["wadi/a2_2019/*14days*"], "no 2019 attack file"),
        ("swat", ["swat/xlsx_v1/*Normal*", "swat/gdn/test.csv"], "v1.xlsx is as released.*test.csv is in GDN's"),
        ("swat", ["swat/gdn/train.csv", "swat/tslib/swat2.csv"], "train.csv is in GDN's.*swat2.csv is in Time-Series"),
        ("swat", ["swat/xlsx_v1/*Attack*"], "no training file"),
        ("swat", ["swat/xlsx_v1/*Normal*"], "no attack file"),
        ("swat", ["swat/kaggle/normal.csv"], "only normal rows"),
        ("swat", ["swat/kaggle/attack.csv", "swat/xlsx_v1/*Normal*"], "only attack rows"),
        ("swat", ["wadi/a2_2019/*"], r"WADI_14days_new.csv \(has none of SWaT's columns"),
        ("swat", ["swat/interfusion_pkl/*t[re][as][it]n.pkl"], "lacks SWaT_test.pkl and SWaT_test_label.pkl"),
    ],
)
def test_mixed_partial_and_unrelated_files_are_refused_by_name(gather, name, files, message):
    with pytest.raises(DataError, match=message):
        load(name, gather(*files))


def test_a_later_swat_collection_is_refused_as_such(write):
    with pytest.raises(DataError, match=r"dec2019.csv \(a later collection"):
        load("swat", write("t_stamp,LIT101.Pv,FIT101.Pv\n2019-12-06 10:05:00,658.6,0\n", "dec2019.csv").parent)


def test_an_interrupted_download_is_named(gather):
    path = gather("swat/xlsx_v1/*") / "SWaT_Dataset_Attack_v0.xlsx"
    path.write_bytes(path.read_bytes()[:9000])
    with pytest.raises(DataError, match="Attack_v0.xlsx is cut short"):
        load("swat", path.parent)


def test_the_kaggle_split_is_rebuilt_to_the_release_with_a_warning(gather, look_alikes, caplog):
    (rebuilt,) = load("swat", gather("swat/kaggle/normal.csv", "swat/kaggle/attack.csv")).entities
    (released,) = load("swat", look_alikes / "swat/xlsx_v0").entities
    np.testing.assert_array_equal(rebuilt.test, released.test)
    np.testing.assert_array_equal(rebuilt.labels, released.labels)
    assert rebuilt.train.shape == released.train.shape
    assert "no training values for MV101, AIT201, MV201, P201, P202, P204, MV303" in caplog.text


def test_a_kaggle_file_that_lost_its_seconds_is_refused(gather):
    path = gather("swat/kaggle/merged.csv") / "merged.csv"
    table = pd.read_csv(path)
    table.iloc[:, 0] = table.iloc[:, 0].str.replace(r":\d\d ", " ", regex=True)
    table.to_csv(path, index=False)
    with pytest.raises(DataError, match="same time have different readings"):
        load("swat", path.parent)


def test_time_series_librarys_files_need_no_known_header(gather):
    folder = gather("swat/tslib/*")
    before = load("swat", folder).content_hash()
    for path in folder.iterdir():
        pd.read_csv(path).set_axis(range(52), axis=1).to_csv(path, index=False)
    assert load("swat", folder).content_hash() == before


def test_wadi_2019_is_split_where_its_rows_jump(look_alikes):
    (plant,) = load("wadi", look_alikes / "wadi/a2_2019").entities
    assert plant.train_joins == (60, 120)
    assert np.isnan(plant.train).sum() == 4 * 200 + 15


def test_the_attack_table_has_its_known_length():
    seconds = [(np.datetime64(last) - np.datetime64(first)).astype(int) + 1 for first, last in ATTACKS]
    assert (len(seconds), sum(seconds)) == (14, 9_948)
