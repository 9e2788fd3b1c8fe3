"""Arrays load from every pickle protocol, and nothing in a file is run."""

import io
import os
import pickle

import h5py
import numpy as np
import pytest
import torch

from tsadlab.data import DataError
from tsadlab.data.own.arrays import read_matrix

VALUES = np.arange(6).reshape(3, 2) / 4


class Call:
    def __init__(self, function, *arguments):
        self.call = function, arguments

    def __reduce__(self):
        return self.call


@pytest.mark.parametrize("protocol", range(6))
def test_arrays_survive(write, protocol):
    for array in (VALUES, np.asfortranarray(VALUES), VALUES.astype(">f4"), VALUES.astype(str).astype(object)):
        assert read_matrix(write(pickle.dumps(array, protocol), "array.pkl")).tolist() == VALUES.tolist()


def test_the_module_names_of_numpy_1_are_known(write):
    content = pickle.dumps(list(VALUES[:, 0]), 2).replace(b"numpy._core", b"numpy.core")
    assert read_matrix(write(content, "list.pkl"))[:, 0].tolist() == [0, 0.5, 1]


def save_hdf(file, payload):
    with h5py.File(file, "w") as store:
        frame = store.create_group("data")
        frame.attrs["nblocks"], frame["axis0"], frame["block0_items"] = 1, [b"a"], [b"a"]
        block = frame.create_dataset("block0_values", (1,), h5py.vlen_dtype(np.uint8))
        block[0] = np.frombuffer(pickle.dumps(payload), np.uint8)


@pytest.mark.parametrize(
    "save",
    [
        lambda file, payload: pickle.dump(payload, file),
        lambda file, payload: np.save(file, np.array([payload])),
        lambda file, payload: np.savez(file, np.array([payload])),
        lambda file, payload: torch.save(payload, file),
        save_hdf,
    ],
)
def test_code_is_never_run(write, tmp_path, save):
    save(file := io.BytesIO(), Call(os.mkdir, str(tmp_path / "ran")))
    with pytest.raises(DataError, match="could run code"):
        read_matrix(write(file.getvalue(), "data.bin"))
    assert not (tmp_path / "ran").exists()


def test_bytes_never_become_pointers(write):
    with pytest.raises(DataError, match="array.pkl"):
        read_matrix(write(pickle.dumps(Call(np.ndarray, (1,), np.dtype(object), b"\1" * 8)), "array.pkl"))


def test_a_cut_off_pickle_is_named(write):
    with pytest.raises(DataError, match="array.pkl is cut short"):
        read_matrix(write(pickle.dumps(VALUES)[:-30], "array.pkl"))
