"""Fitting among the other things in a process: signals, threads and pickles."""

import os
import pickle
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import torch
from commands import SMALL

from tsadlab.pipeline import fit, run
from tsadlab.pipeline.detection.training.history import History

ROWS = np.random.default_rng(0).normal(size=(120, 3))

# Imports once, then forks for each way to train. Each sends itself SIGTERM at its first batch.
TERMINATED = """
import os, signal, sys
import numpy as np
from commands import SMALL, run_train
from pathlib import Path
from tsadlab.pipeline import fit
from tsadlab.pipeline.detection.training.history import History

History.add = lambda *_: os.kill(os.getpid(), signal.SIGTERM)
baseline = ("model=position", "+model@baselines.usad=usad")
for train in (
    lambda: fit("usad", np.random.default_rng(0).normal(size=(99, 2))),
    lambda: run_train(Path(sys.argv[1], "unsaved"), *SMALL, "+trainer.enable_checkpointing=false"),
    lambda: run_train(Path(sys.argv[1], "baseline"), *SMALL, *baseline),
):
    if not os.fork():
        train()
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.slow
def test_sigterm_ends_any_training_as_it_ends_any_program(tmp_path):
    tests = os.pathsep.join([str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH", "")])
    command = [sys.executable, "-c", TERMINATED, tmp_path]
    died = subprocess.run(command, env=os.environ | {"PYTHONPATH": tests}, capture_output=True, text=True, check=True)
    assert died.stdout.split() == [str(-signal.SIGTERM)] * 3, died.stderr


@pytest.fixture
def handled():
    """The signals that the caller's own handler of SIGTERM gets."""
    received = []
    before = signal.signal(signal.SIGTERM, lambda number, _: received.append(number))
    yield received
    signal.signal(signal.SIGTERM, before)


def test_the_callers_own_handler_decides_what_sigterm_does(handled, monkeypatch):
    monkeypatch.setattr(History, "on_train_epoch_start", lambda *_: signal.raise_signal(signal.SIGTERM))
    assert len(fit("usad", ROWS, overrides=["trainer.max_epochs=2"]).history) == len(handled) == 2


@pytest.mark.skipif(sys.platform == "win32", reason="Lightning sets no handler")
def test_sigterm_just_before_the_first_batch_is_no_success(handled, monkeypatch):
    monkeypatch.setattr(torch.nn.Module, "zero_grad", lambda *_: signal.raise_signal(signal.SIGTERM))
    with pytest.raises(SystemExit, match="143"):
        fit("usad", ROWS)


@pytest.mark.slow
def test_threads_get_what_they_would_get_in_turn():
    shared = fit("zscore", ROWS, window=10)
    calls = [
        lambda seed=seed: fit("gdn", ROWS, seed=seed, overrides=["trainer.max_epochs=2"]).score(ROWS)
        for seed in range(3)
    ]
    calls += [lambda: run(*SMALL, "~baselines", "protocols=pointwise", "verdict.draws=0").scores.score] * 2
    calls += [lambda: shared.score(np.tile(ROWS, (50, 1)))] * 4
    in_turn = [call() for call in calls]
    with ThreadPoolExecutor(3) as pool:
        assert all(map(np.array_equal, pool.map(lambda call: call(), calls), in_turn))


def test_a_fitted_classical_detector_can_be_pickled():
    detector = fit("iforest", ROWS, window=4, trees=5)
    assert np.array_equal(pickle.loads(pickle.dumps(detector)).score(ROWS), detector.score(ROWS))


class Descending:
    """Finds the mean by gradient descent, and scores by the gradient's size."""

    def fit(self, rows):
        self.centre = torch.ones(rows.shape[1], dtype=torch.float64, requires_grad=True)
        (torch.tensor(rows) - self.centre).square().sum(1).mean().backward()
        torch.optim.SGD([self.centre], 0.5).step()

    def score_samples(self, rows):
        rows = torch.tensor(rows, requires_grad=True)
        return -torch.autograd.grad((rows - self.centre).square().sum() / 2, rows)[0].norm(dim=1).numpy()


def test_an_estimator_may_use_gradients_even_if_the_caller_does_not():
    with torch.inference_mode():
        scores = fit(Descending(), ROWS, overrides=["data.scaler=none"]).score(ROWS)
    assert scores == pytest.approx(np.linalg.norm(ROWS - ROWS[:96].mean(0), axis=1), rel=1e-5)
