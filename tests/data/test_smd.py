import numpy as np
import pytest

from tsadlab.data import DataError, load


def test_real_counts(real_data):
    summary = load("smd", real_data("smd"), entities=["machine-1-6"]).summary()
    assert [summary[key] for key in ("train_rows", "test_rows", "features")] == [23_688, 23_689, 38]
    assert (summary["anomalous_rows"], summary["segments"]) == (3_708, 30)


def test_the_machines_that_are_there_are_used_and_counted(smd_folder, caplog):
    dataset = load("smd", smd_folder)
    assert list(dataset.groups()) == ["machine-3-2", "machine-3-10"]
    assert (dataset.summary()["entities"], dataset.summary()["entities_in_dataset"]) == (2, 28)
    assert "2 of SMD's 28 machines" in caplog.text


def test_no_row_is_lost_as_a_header(smd_folder):
    (machine,) = load("smd", smd_folder, entities="machine-3-2").entities
    np.testing.assert_array_equal(machine.train, np.loadtxt(smd_folder / "train" / "machine-3-2.txt", delimiter=","))
    assert np.flatnonzero(machine.labels).tolist() == [5, 6, 7, 8]


def test_the_data_folder_is_found_through_the_environment(smd_folder, monkeypatch):
    monkeypatch.setenv("TSADLAB_DATA", str(smd_folder.parent))
    assert load("smd").content_hash() == load("smd", smd_folder).content_hash()


@pytest.mark.parametrize(
    ("entities", "message"),
    [(["machine-1-1"], "lacks train/machine-1-1.txt"), ("all", "77 more files"), ([], "at least one"), (7, "entity 7")],
)
def test_a_selection_that_cannot_be_met_is_explained(smd_folder, entities, message):
    with pytest.raises(DataError, match=message):
        load("smd", smd_folder, entities=entities)


def test_a_bad_cell_is_named(smd_folder):
    path = smd_folder / "test" / "machine-3-2.txt"
    lines = path.read_text().splitlines()
    path.write_text("\n".join([*lines[:6], "0.1,0.2,oops,0.4", *lines[7:]]))
    with pytest.raises(DataError, match="machine-3-2.txt, row 7, column 2 .*: 'oops'"):
        load("smd", smd_folder)
