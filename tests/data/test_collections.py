"""UCR, NAB, TSB, HAI, AIOPS_KPI, MICRO, GAIA, and the other layouts of MSL."""

import gzip
import shutil
import sys

import numpy as np
import pytest

from tsadlab.data import DataError, load


def anomalous(entity):
    return np.flatnonzero(entity.labels).tolist()


@pytest.mark.parametrize("separator", ["\n", "\t", "  "])
def test_ucr_counts_from_one_and_includes_both_ends(write, separator):
    path = write(separator.join(f"  {value:.7e}" for value in range(1, 21)), "a/b/007_UCR_Anomaly_x_10_15_15.txt")
    (series,) = load("ucr", path.parents[2], entities=[7]).entities
    assert (series.train[-1, 0], series.test[series.labels].tolist()) == (10, [[15]])


def test_a_ucr_file_that_is_cut_short_is_refused(write):
    with pytest.raises(DataError, match="3 values, too few"):
        load("ucr", write("1 2 3", "007_UCR_Anomaly_x_10_15_15.txt"))


def test_real_ucr(real_data):
    summary = load("ucr", real_data("ucr"), entities=135).summary()
    assert [summary[key] for key in ("train_rows", "test_rows", "anomalous_rows")] == [1200, 6301, 13]


@pytest.mark.parametrize(("labels", "rows"), [("windows", [10, 11, 12]), ("instants", [11])])
def test_nab_labels(nab_folder, labels, rows):
    assert [anomalous(series) for series in load("nab", nab_folder, labels=labels).entities] == [rows, []]


def test_a_nab_label_outside_its_series_is_refused(nab_folder):
    path = nab_folder / "data/realAWSCloudwatch/cpu.csv"
    path.write_text(path.read_text().replace("2014-04-10", "2014-10-04"))
    with pytest.raises(DataError, match="cpu.csv has no row from 2014-04-10T10"):
        load("nab", nab_folder)


@pytest.mark.parametrize(("labels", "rows"), [("windows", 6_312), ("instants", 31)])
def test_real_aws_cloudwatch(real_data, labels, rows):
    summary = load("nab", real_data("nab"), entities="realAWSCloudwatch", labels=labels).summary()
    assert [summary[key] for key in ("entities", "test_rows", "anomalous_rows")] == [17, 67_740, rows]


def test_tsb_is_split_where_its_names_say(write):
    write("".join(f"{row},{int(row == 7)}\n" for row in range(10)), "ECG/a.out")
    write("".join(f"{row},{int(row == 7)}\n" for row in range(10)), "KDD21/001_UCR_Anomaly_x_3_7_8.out")
    path = write("a,b,Label\n" + "".join(f"{row},1,{int(row == 7)}\n" for row in range(10)), "002_X_tr_4_1st_7.csv")
    found = [(entity.train.shape, anomalous(entity)) for entity in load("tsb", path.parent).entities]
    assert found == [((4, 2), [3]), ((0, 1), [7]), ((3, 1), [4])]
    (whole,) = load("tsb", path, score_training_rows=True).entities
    assert (len(whole.train), anomalous(whole)) == (4, [7])


def test_real_tsb_ad(real_data):
    (series,) = load("tsb", real_data("tsb"), entities=1).entities
    assert (len(series.train), len(series.train) + anomalous(series)[0]) == (1007, 2014)


def test_hai_releases(write, tmp_path):
    early = "time;P1_A;attack;attack_P1\n2020-07-07 15:00:00;1.5;0;0\n2020-07-07 15:00:01;2.5;1;1\n"
    for name in ("train1", "train2", "test1"):
        write(gzip.compress(early.encode()), f"hai-20.07/{name}.csv.gz")
        write("version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 1\n", f"hai-22.04/{name}.csv")
        write("timestamp,P1_A,P1_B\n2022-08-12 16:00:01,1,3\n2022-08-12 16:00:02,2,1\n", f"hai-23.05/hai-{name}.csv")
    write("timestamp,label\n2022-08-12 16:00,1\n2022-08-12 16:00,0\n", "hai-23.05/label-test1.csv")
    for release, names, rows in [(20.07, ("P1_A",), [1]), (23.05, ("P1_A", "P1_B"), [0])]:
        dataset = load("hai", tmp_path, release=release)
        (plant,) = dataset.entities
        assert (dataset.feature_names, anomalous(plant), plant.train_joins) == (names, rows, (2,))
    with pytest.raises(DataError, match="releases 20.07, 22.04, 23.05. Set data.release"):
        load("hai", tmp_path)
    with pytest.raises(DataError, match="train1.csv is a Git LFS pointer"):
        load("hai", tmp_path, release="22.04")


def test_the_hdf_reader_is_an_extra(look_alikes, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(DataError, match="pip install h5py"):
        load("aiops_kpi", look_alikes / "aiops_kpi")


def test_the_preliminary_aiops_round_is_one_file(write):
    path = write(
        "timestamp,value,label,KPI ID\n60,2,1,02e99bd4f6cfb33f\n0,1,0,02e99bd4f6cfb33f\n0,5,0,ff\n", "train.csv"
    )
    (series,) = load("aiops_kpi", path.parent, release="preliminary", entities=["02e99bd4"]).entities
    assert (series.test.tolist(), anomalous(series)) == ([[1], [2]], [1])


def test_micro_days_may_stay_zipped(look_alikes, gather):
    folder, unpacked = gather("micro/extracted/*.csv"), look_alikes / "micro/extracted"
    shutil.make_archive(folder / "2020_05_22", "zip", unpacked, "2020_05_22")
    assert load("micro", folder).content_hash() == load("micro", unpacked).content_hash()


def test_gaia_is_selected_by_kind(look_alikes):
    assert load("gaia", look_alikes / "gaia", entities="linear_data").summary()["anomalous_rows"] == 38


@pytest.mark.parametrize("name", ["ucr", "tsb", "hai", "aiops_kpi", "micro", "gaia"])
def test_without_files_the_source_is_named(tmp_path, name):
    with pytest.raises(DataError, match="not downloaded: get .*https://"):
        load(name, tmp_path)


def test_msl_in_the_kaggle_layout(nasa_folder):
    before = load("msl", nasa_folder).content_hash()
    (nasa_folder / "data/data").mkdir(parents=True)
    for part in ("train", "test"):
        (nasa_folder / part).rename(nasa_folder / "data/data" / part)
    assert load("msl", nasa_folder).content_hash() == before


def test_arrays_of_another_width_are_not_msl(gather):
    folder = gather("smap/tslib_npy/*")
    for path in list(folder.iterdir()):
        path.rename(folder / path.name.replace("SMAP", "MSL"))
    with pytest.raises(DataError, match="MSL_train.npy has 25 features, and msl has 55"):
        load("msl", folder)
