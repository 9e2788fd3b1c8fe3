"""SKAB, BATADAL, MGAB, WSD, Microsoft's cloud series, and AIOPS_KPI as arrays."""

import zipfile

import numpy as np
import pandas as pd
import pytest

from tsadlab.data import DataError, load

KPI = "0a1b2c3d-0000-3000-8000-000000000000"


def anomalous(entity):
    return np.flatnonzero(entity.labels).tolist()


def names(dataset):
    return [entity.name for entity in dataset.entities]


def test_skab_trains_on_400_rows_of_each_experiment(skab_folder, caplog):
    dataset = load("skab", skab_folder)
    assert names(dataset) == ["other/1", "valve1/1"] and dataset.features == 8
    other, valve = dataset.entities
    assert (valve.train[-1, 0], valve.test[0, 0], anomalous(valve), valve.test_joins) == (399, 400, [20, 21, 22], ())
    assert valve.test_times[0] == np.datetime64("2020-03-09T10:06:40")
    assert anomalous(other) == [0] and "other/1: 2 anomalous rows fall in the training part" in caplog.text


def test_a_skab_experiment_keeps_its_name_however_it_is_chosen(skab_folder):
    group = skab_folder / "data/valve1"
    ways = [(skab_folder, "valve1"), (skab_folder, ["valve1/1"]), (group, None), (group / "1.csv", None)]
    assert [names(load("skab", root, entities=entities)) for root, entities in ways] == [["valve1/1"]] * 4


def test_a_skab_file_without_test_rows_is_refused(skab_folder):
    path = skab_folder / "data/other/1.csv"
    path.write_text("\n".join(path.read_text().splitlines()[:401]))
    with pytest.raises(DataError, match="1.csv has 400 rows"):
        load("skab", skab_folder)


def hours(start, count, flag=None, separator=","):
    times = pd.date_range(start, periods=count, freq="h").strftime("%d/%m/%y %H")
    header, ending = (
        (["DATETIME", "L_T1", "S_PU1"], []) if flag is None else (["DATETIME", "L_T1", "S_PU1", "ATT_FLAG"], [flag])
    )
    return "\n".join(
        map(separator.join, [header, *([time, f"{row}.5", "1", *ending] for row, time in enumerate(times))])
    )


def test_batadal_is_labelled_from_the_list_of_attacks(write, tmp_path):
    write(hours("2014-01-06", 5, "0"), "BATADAL_dataset03.csv")
    write(hours("2016-09-26T09", 30, "-999", ", "), "BATADAL_dataset04.csv")
    with zipfile.ZipFile(tmp_path / "BATADAL_test_dataset.zip", "w") as archive:
        archive.writestr("BATADAL_test_dataset.csv", hours("2017-02-09T00", 6))
    dataset = load("batadal", tmp_path)
    assert (names(dataset), dataset.feature_names) == (["dataset04", "test_dataset"], ("L_T1", "S_PU1"))
    assert list(map(anomalous, dataset.entities)) == [list(range(2, 26)), [3, 4, 5]]
    for entity in dataset.entities:
        assert len(entity.train) == 5 and entity.train_times[0] == np.datetime64("2014-01-06")


def test_batadal_needs_only_the_chosen_recording_and_that_with_its_attacks(write, tmp_path):
    write(hours("2014-01-06", 5, "0"), "dataset03.csv")
    write(hours("2018-01-01", 5, "1.00"), "test_dataset.csv")
    assert load("batadal", tmp_path, entities="test_dataset").summary()["anomalous_rows"] == 5
    with pytest.raises(DataError, match=r"no BATADAL \(dataset04\)"):
        load("batadal", tmp_path)
    write(hours("2018-01-01", 5), "test_dataset.csv")
    with pytest.raises(DataError, match="no row at the time of an attack"):
        load("batadal", tmp_path, entities="test_dataset")


def test_mgab_has_one_feature(write):
    path = write(",value,is_anomaly,is_ignored\n0,0.5,0,1\n1,0.7,0,0\n2,0.9,1,0\n", "7.csv")
    (series,) = load("mgab", path.parent, entities=[7]).entities
    assert (series.test.tolist(), anomalous(series)) == ([[0.5], [0.7], [0.9]], [2])


def test_an_empty_mgab_value_is_a_gap(write):
    (series,) = load("mgab", write(",value,is_anomaly\n0,0.5,0\n1,,0\n2,0.9,1\n", "7.csv")).entities
    assert np.isnan(series.test[:, 0]).tolist() == [False, True, False]


def test_wsd_rows_without_a_value_are_neither_normal_nor_anomalous(write, tmp_path):
    cells = ["1,0.0", ",", ",0.0", "2,0.0", "3,1.0", ",1.0", "4,1.0", "5,0.0", "6,0.0", *[","] * 100, "7,0.0"]
    rows = "".join(f"{1_500_000_000 + 60 * minute},{cell}\n" for minute, cell in enumerate(cells))
    write(f"timestamp,value,label\n{rows}", "real-world/0.csv")
    write("timestamp,value,label\n0,1,0\n60,2,1\n", "synthetic/0.csv")
    (series,) = load("wsd", tmp_path, entities=[0]).entities
    assert (series.name, series.test[:, 0].tolist()) == ("0", [1, 2, 3, 4, 5, 6, 7])
    assert (anomalous(series), series.segments, series.test_joins) == ([2, 3], 1, (6,))
    assert series.test_times[1] - series.test_times[0] == np.timedelta64(3, "m")


@pytest.mark.parametrize(
    ("rows", "message"),
    [("0,1,0\n60,2,\n", "row 3.*is not a label"), ("0,,\n60,,0\n", "no row with a value"), ("0,1,0\n60,x,0\n", "'x'")],
)
def test_a_damaged_wsd_file_is_refused(write, rows, message):
    with pytest.raises(DataError, match=message):
        load("wsd", write(f"timestamp,value,label\n{rows}", "0.csv"))


def test_mscloud_keeps_repeated_times_and_is_selected_by_group(write, tmp_path):
    rows = [("00", "1", 0), ("01", "2", 1), ("01", "2", 0), ("02", "", 1), ("03", "3", 0)]
    text = "".join(f'"2018-03-15T{hour}:00:00Z","{value}","{label}"\n' for hour, value, label in rows)
    for name in ("purchases/purchase-01.csv", "crashes/app1-01.csv"):
        write(f'"TimeStamp","Value","Label"\n{text}', f"data/{name}")
        write("{}", f"data/{name}-metadata.json")
    (series,) = load("mscloud", tmp_path, entities="purchases").entities
    assert (series.name, series.test[:, 0].tolist(), anomalous(series)) == ("purchase-01", [1, 2, 2, 3], [1])


@pytest.fixture
def kpi_arrays(tmp_path):
    folder = tmp_path / "aiops_kpi_npy" / KPI
    folder.mkdir(parents=True)
    for part, steps in (("train", np.arange(4.0)), ("test", np.arange(4.0, 7))):
        for ending, values in (("", steps), ("_label", steps % 3 == 2), ("_timestamp", 1.5e9 + 60 * steps)):
            np.save(folder / f"{part}{ending}.npy", values.astype(float))
    return folder


def test_aiops_arrays_are_found_and_named_as_interpolated(kpi_arrays, tmp_path, monkeypatch):
    monkeypatch.setenv("TSADLAB_DATA", str(tmp_path))
    for root in (None, tmp_path, kpi_arrays):
        dataset = load("aiops_kpi", root, entities=KPI[:8])
        (series,) = dataset.entities
        assert (series.name, len(series.train), series.test[:, 0].tolist()) == (KPI, 4, [4, 5, 6])
        assert anomalous(series) == [1] and dataset.summary()["form"] == "interpolated arrays"
        assert series.test_times[0] - series.train_times[0] == np.timedelta64(4, "m")


def test_the_original_aiops_files_are_preferred(kpi_arrays, write, tmp_path):
    for name in ("phase2_train", "phase2_ground_truth"):
        write("timestamp,value,label,KPI ID\n0,1,0,ff\n60,2,1,ff\n", f"{name}.csv")
    assert names(load("aiops_kpi", tmp_path)) == ["ff"]


def test_incomplete_aiops_arrays_are_refused(kpi_arrays):
    np.save(kpi_arrays / "train_timestamp.npy", 1.5e9 + np.arange(2))
    with pytest.raises(DataError, match="train values, labels and times differ in length"):
        load("aiops_kpi", kpi_arrays)
    (kpi_arrays / "test.npy").unlink()
    with pytest.raises(DataError, match="lacks test.npy"):
        load("aiops_kpi", kpi_arrays)


@pytest.mark.parametrize("name", ["skab", "batadal", "mgab", "wsd", "mscloud"])
def test_without_files_the_source_is_named(tmp_path, name):
    with pytest.raises(DataError, match="not downloaded.*: get .*https://"):
        load(name, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "folder", "entities", "counts"),
    [
        ("skab", "skab", None, [34, 13_600, 23_801, 8, 12_771]),
        ("batadal", "batadal", "dataset04", [1, 8_761, 4_177, 43, 492]),
        ("batadal", "batadal", "test_dataset", [1, 8_761, 2_089, 43, 407]),
        ("mgab", "mgab", [1, 2, 3], [3, 0, 300_000, 1, 12_030]),
        ("wsd", "wsd", [49], [1, 0, 36_471 - 11_183, 1, 70]),
        ("mscloud", "mscloud", None, [60, 0, 225_403, 1, 4_553]),
        ("aiops_kpi", "aiops_kpi_npy", None, [29, 3_073_567, 3_073_556, 1, 56_802]),
    ],
)
def test_real_counts(real_data, name, folder, entities, counts):
    summary = load(name, real_data(folder), entities=entities).summary()
    assert [summary[key] for key in ("entities", "train_rows", "test_rows", "features", "anomalous_rows")] == counts
