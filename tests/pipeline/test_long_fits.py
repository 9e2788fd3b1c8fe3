"""A fit that will take long, or most of the memory, says so first. The clocks here are pretended."""

import itertools
import logging

import numpy as np
import pytest
import torch
from torch import nn

from tsadlab.models import Detector, SeriesDetector
from tsadlab.pipeline import fit
from tsadlab.pipeline.detection import short_trial
from tsadlab.pipeline.detection.checks import memory
from tsadlab.pipeline.detection.training import long_fit

ROWS = np.random.default_rng(0).normal(size=(500, 2))


@pytest.fixture
def said(caplog, monkeypatch):
    """The warnings so far."""
    monkeypatch.setattr(logging.getLogger("tsadlab"), "propagate", True)
    return lambda: [record.getMessage() for record in caplog.records if record.levelno == logging.WARNING]


class Wide(Detector):
    """Has `width` weights, and keeps as many values for each window."""

    def __init__(self, features, window=1, width=1000):
        super().__init__(features, window)
        self.weight = nn.Parameter(torch.empty(width).fill_(1))

    def score(self, windows):
        return (windows[:, -1, :1] * self.weight).square().mean(1)

    def losses(self, windows):
        return {"loss": self.score(windows + torch.rand(()) + np.random.random()).mean()}


def test_too_many_weights_are_announced_before_they_are_allocated(said):
    with pytest.raises(RuntimeError, match="allocate"):
        fit(Wide, ROWS, width=10**15)
    (warning,) = said()
    assert "at least 16,000,000.0 GB" in warning and "model.window" in warning


@pytest.mark.parametrize(("batch_size", "is_most"), [(100, False), (150, True)])
def test_a_batch_that_takes_most_of_the_memory_is_announced(said, monkeypatch, batch_size, is_most):
    # A window keeps 4,000 bytes, and the weights take 16,000.
    monkeypatch.setattr(memory, "total_memory", lambda _: 10**6)
    fit(Wide, ROWS, overrides=["trainer.max_epochs=1", f"data.batch_size={batch_size}"])
    assert ["Lower data.batch_size" in warning for warning in said()] == [True] * is_most


def test_counting_the_memory_changes_no_result(monkeypatch):
    counted = fit(Wide, ROWS, overrides=["trainer.max_epochs=1"]).history
    monkeypatch.setattr(memory, "_activations", lambda *_: None)
    assert fit(Wide, ROWS, overrides=["trainer.max_epochs=1"]).history == counted


@pytest.mark.parametrize(
    ("own", "file"), [("0::/job/step", "job/memory.max"), ("4:memory:/job/step", "memory/job/memory.limit_in_bytes")]
)
def test_the_memory_is_that_of_the_job(tmp_path, monkeypatch, own, file):
    (tmp_path / "own").write_text(f"2:cpu:/\n{own}\n")
    (limit := tmp_path / file).parent.joinpath("step").mkdir(parents=True)
    limit.write_text("5000\n")
    (limit.parent / "step" / limit.name).write_text("max\n")
    monkeypatch.setattr(memory, "OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "GROUP_FOLDER", tmp_path)
    assert memory.total_memory(torch.device("cpu")) == 5000


@pytest.mark.parametrize(
    ("seconds", "limit", "is_long"), [(10, [], False), (60, [], True), (60, ["+trainer.max_steps=9"], False)]
)
def test_a_long_training_is_announced_after_its_first_steps(said, monkeypatch, seconds, limit, is_long):
    monkeypatch.setattr(long_fit, "monotonic", itertools.count(step=seconds).__next__)
    fit(Wide, ROWS, overrides=["trainer.max_epochs=3", "data.batch_size=40", *limit])
    expected = "Training Wide on custom will take about 28 minutes for its 3 epochs of 400 windows"
    assert [warning.startswith(expected) for warning in said()] == [True] * is_long


class Slow(SeriesDetector):
    """Takes `once` pretended seconds for any fit, and `each` for a row."""

    clock, fitted_rows = 0.0, []

    def __init__(self, features, window=1, once=0.0, each=0.0):
        super().__init__(features, window)
        self.once, self.each = once, each

    def calibrate_series(self, recordings, fit_rows):
        Slow.fitted_rows.append(len(recordings[0]))
        Slow.clock += self.once + self.each * len(recordings[0])
        logging.getLogger("tsadlab.slow").warning("%d rows", len(recordings[0]))

    def score_series(self, recording):
        return recording[:, 0]


@pytest.mark.parametrize(
    ("once", "each", "trials", "is_long"),
    [(0, 0.01, [100], False), (50, 0.01, [100, 200], False), (50, 0.3, [100, 200], True)],
)
def test_a_long_fit_without_batches_is_foreseen_from_short_trials(said, monkeypatch, once, each, trials, is_long):
    monkeypatch.setattr(short_trial, "monotonic", lambda: Slow.clock)
    monkeypatch.setattr(short_trial, "FEWEST_READINGS", 0)
    monkeypatch.setattr(Slow, "fitted_rows", [])
    fit(Slow, np.tile(ROWS, (8, 1)), once=once, each=each)
    *announced, own = said()
    assert Slow.fitted_rows == [*trials, 4000] and own == "4000 rows"
    assert ["about 20 minutes" in each and "data.downsample" in each for each in announced] == [True] * is_long
