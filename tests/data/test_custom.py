"""The user's own files: matching, splitting, and finding what each column is."""

import numpy as np
import pytest

from tsadlab.data import DataError, load

TRAIN = "a,b\n1,5\n4,2\n3,9\n"


def test_features_are_matched_by_name_and_extra_ones_named(write, caplog):
    (entity,) = load("custom", train=write(TRAIN), test=write("label,c, B ,A\n0,x,2,1\n1,7,4,3\n", "test.csv")).entities
    assert (entity.test.tolist(), entity.labels.tolist()) == ([[1, 2], [3, 4]], [False, True])
    assert "test.csv: not used as features: 'c'" in caplog.text


def test_a_missing_feature_is_named_beside_the_extra_ones(write):
    files = {"train": write(TRAIN), "test": write("a,bb,label\n1,2,0\n3,4,1\n", "test.csv")}
    with pytest.raises(DataError, match="test.csv lacks the feature columns 'b', and has the extra columns 'bb'"):
        load("custom", **files)
    assert load("custom", **files, ignore="b").feature_names == ("a",)


def test_names_in_another_code_page(write):
    files = {"train": write("расход\n1\n5\n"), "test": write("расход\n2\n9\n".encode("cp1251"), "test.csv")}
    with pytest.raises(DataError, match="data.encoding"):
        load("custom", **files)
    assert load("custom", **files, encoding="cp1251").entities[0].test.tolist() == [[2], [9]]


def test_arrays_take_their_labels_from_a_file(write, tmp_path):
    for name in ("train", "test"):
        np.save(tmp_path / name, np.random.default_rng(0).random((6, 2)))
    write("start,end\n1,2\n", "ranges.csv")
    (entity,) = load("custom", tmp_path, train="train.npy", test="test.npy", labels="ranges.csv").entities
    assert (entity.test.shape, np.flatnonzero(entity.labels).tolist()) == ((6, 2), [1, 2])
    with pytest.raises(DataError, match="6 rows but .*short.csv has 3 labels"):
        load("custom", tmp_path, train="train.npy", test="test.npy", labels=write("0\n1\n0\n", "short.csv"))


def test_without_names_the_widths_must_agree(write):
    files = {"train": write("1.5,5\n4,2\n"), "test": write("1.5,5,0\n4,2,1\n", "test.csv")}
    with pytest.raises(DataError, match="has 2 features and .* has 3.*data.label_column"):
        load("custom", **files)
    assert load("custom", **files, label_column=2).summary()["anomalous_rows"] == 1


@pytest.mark.parametrize("split", [0.6, 3, "2024-01-04"])
def test_one_file_is_split(write, split):
    path = write("date,a,label\n" + "".join(f"2024-01-0{day},{day * day},{day % 2}\n" for day in range(1, 6)))
    (entity,) = load("custom", train=path, split=split).entities
    assert (entity.train[:, 0].tolist(), entity.labels.tolist()) == ([1, 4, 9], [False, True])
    assert entity.train_labels.tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either data.test=FILE or data.split"),
        ({"split": 3}, "leaves no test rows"),
        ({"split": 0.01}, "leaves no training rows"),
        ({"split": "Monday"}, "'Monday' is not a time"),
        ({"split": "2024-01-01"}, "no column of dates"),
        ({"split": 1, "label_column": "y"}, "exactly one column 'y', but has: 'a', 'b'"),
        ({"split": 1, "ignore": ["c"]}, "no column c to ignore"),
        ({"test": "absent.csv"}, "cannot read absent.csv"),
    ],
)
def test_a_setting_that_cannot_work_is_explained(write, options, message):
    with pytest.raises(DataError, match=message):
        load("custom", train=write(TRAIN), **options)


def test_a_counter_of_any_name_is_no_feature_but_a_duration_is(write):
    rows = "".join(f"{7 * row % 5},{100 + 5 * row},{row % 3}.5,{int(row == 4)}\n" for row in range(25))
    dataset = load("custom", test=write(f"time,tick,y,target\n{rows}"))
    assert (dataset.feature_names, dataset.summary()["anomalous_rows"]) == (("time", "y"), 1)


def test_a_column_that_could_be_labels_is_pointed_out(write, caplog):
    path = write("a,broken\n1.5,0\n2.5,1\n0.5,0\n")
    assert not load("custom", test=path).labelled
    assert "'broken' count as features" in caplog.text
    assert load("custom", test=path, label_column="broken").feature_names == ("a",)


def test_two_label_columns_need_a_choice_and_neither_becomes_a_feature(write):
    path = write("a,label,attack\n1.5,0,1\n2.5,1,1\n0.5,0,0\n")
    with pytest.raises(DataError, match="'label', 'attack' could hold the labels"):
        load("custom", test=path)
    assert load("custom", test=path, label_column="attack").feature_names == ("a",)


@pytest.mark.parametrize(("normal", "marked"), [(1, -1), (-1, 1), ("ok", "broken"), (1, 0)])
def test_the_anomalous_value_can_be_named(write, normal, marked):
    files = {
        "train": write(f"a,label\n1,{normal}\n5,{normal}\n"),
        "test": write(f"a,label\n1,{normal}\n5,{marked}\n", "t.csv"),
    }
    assert load("custom", **files, anomalous=marked).entities[0].labels.tolist() == [False, True]


def test_a_jump_in_time_starts_a_recording(write):
    times = ["01 10:00", "01 10:01", "01 10:03", "01 10:04", "03 10:00", "03 10:01"]
    path = write("time,a\n" + "".join(f"2024-01-{time},1\n" for time in times))
    assert load("custom", train=path, split=1).entities[0].test_joins == (3,)
    assert load("custom", train=path, split=1, time_column="none").entities[0].test_joins == ()
