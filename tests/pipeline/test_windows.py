import numpy as np
import pytest
import torch

from tsadlab.data import Dataset, Entity
from tsadlab.data.preparation.datamodule import WindowDataModule


def counting(name, start, train_rows, test_rows):
    values = np.arange(start, start + train_rows + test_rows, dtype=float)[:, None]
    return Entity(name, values[:train_rows], values[train_rows:], np.zeros(test_rows, dtype=bool))


@pytest.fixture
def module():
    dataset = Dataset("two", (counting("a", 0, 10, 4), counting("b", 100, 5, 2)), joined=True)
    return WindowDataModule(dataset, window=3, scaler="none", validation=0.2, batch_size=4)


def rows(loader):
    return torch.cat(list(loader))[:, :, 0].int().tolist()


def test_each_test_step_has_one_trailing_window_within_its_recording(module):
    expected = [[10, 10, 10], [10, 10, 11], [10, 11, 12], [11, 12, 13], [105, 105, 105], [105, 105, 106]]
    assert rows(module.test_dataloader()) == expected


def test_validation_is_the_end_of_each_training_recording(module):
    assert rows(module.val_dataloader()) == [[6, 7, 8], [7, 8, 9], [102, 103, 104]]
    assert sorted(window[-1] for window in rows(module.train_dataloader())) == [2, 3, 4, 5, 6, 7, 102, 103]


def test_windows_are_gathered_with_one_call_for_each_batch(module, monkeypatch):
    loader, calls = module.test_dataloader(), []
    gather = type(loader.dataset).__getitem__
    monkeypatch.setattr(type(loader.dataset), "__getitem__", lambda *args: calls.append(1) or gather(*args))
    assert [len(batch) for batch in loader] == [4, 2]
    assert len(calls) == 2
