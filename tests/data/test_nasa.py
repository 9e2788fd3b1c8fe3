import numpy as np
import pytest

from tsadlab.data import DataError, load

COUNTS = ("entities", "train_rows", "test_rows", "features", "anomalous_rows", "segments")


@pytest.mark.parametrize(
    ("name", "counts"), [("msl", [27, 58_317, 73_729, 55, 7_766, 36]), ("smap", [53, 135_183, 427_617, 25, 54_696, 67])]
)
def test_real_counts(real_data, name, counts):
    summary = load(name, real_data("nasa")).summary()
    assert [summary[key] for key in COUNTS] == counts


def test_channels_are_joined_in_text_order_with_inclusive_ranges(nasa_folder):
    dataset = load("msl", nasa_folder)
    anomalous = [(entity.name, np.flatnonzero(entity.labels).tolist()) for entity in dataset.entities]
    assert anomalous == [("D-1", [7, 8]), ("D-11", [0, 15, 16, 17, 18, 19]), ("D-2", [3, 4, 5])]
    assert list(dataset.groups()) == ["msl"]
    np.testing.assert_array_equal(dataset.entities[1].test, np.load(nasa_folder / "test" / "D-11.npy"))


def test_one_model_for_each_channel_is_an_option(nasa_folder):
    assert list(load("msl", nasa_folder, joined=False).groups()) == ["D-1", "D-11", "D-2"]


def test_the_channel_that_is_listed_twice_is_left_out(nasa_folder):
    assert [entity.name for entity in load("smap", nasa_folder).entities] == ["P-1"]


def test_only_the_selected_channels_are_needed(nasa_folder):
    (nasa_folder / "train" / "D-11.npy").unlink()
    assert [entity.name for entity in load("msl", nasa_folder, entities=["D-2", "D-1"]).entities] == ["D-1", "D-2"]
    with pytest.raises(DataError, match="lacks train/D-11.npy.*data.entities"):
        load("msl", nasa_folder)


def test_an_unknown_channel_is_named_beside_the_known_ones(nasa_folder):
    with pytest.raises(DataError, match="no entity P-1.*D-1, D-11, D-2"):
        load("msl", nasa_folder, entities=["P-1"])


def test_a_test_file_of_another_length_is_refused(nasa_folder):
    np.save(nasa_folder / "test" / "D-2.npy", np.zeros((12, 3)))
    with pytest.raises(DataError, match="D-2.*12 rows.*20 labels"):
        load("msl", nasa_folder)


@pytest.mark.parametrize("ranges", ["[[5, 3]]", "[[3, 21]]", "[[3]]", "3-5"])
def test_a_bad_range_is_refused(nasa_folder, ranges):
    path = nasa_folder / "labeled_anomalies.csv"
    path.write_text(path.read_text().replace("[[3, 5]]", ranges))
    with pytest.raises(DataError, match="labeled_anomalies.csv: channel D-2"):
        load("msl", nasa_folder)


def test_the_hash_follows_the_content_and_not_the_folder(nasa_folder):
    before = load("msl", nasa_folder).content_hash()
    moved = nasa_folder.rename(nasa_folder.with_name("moved"))
    assert load("msl", moved).content_hash() == before
    np.save(moved / "train" / "D-1.npy", np.zeros((30, 3)))
    assert load("msl", moved).content_hash() != before
