"""What a run does on a GPU, which here is pretended."""

import os
import sys
import weakref
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
import torch
from commands import SMALL, run_evaluate, run_train, stored_scores
from pretended_gpu import pretended_gpu
from torch import nn

from tsadlab.models import Detector, SeriesDetector
from tsadlab.pipeline import fit
from tsadlab.pipeline.errors import RunError
from tsadlab.pipeline.runs.resources import Meter

ROWS = np.random.default_rng(0).normal(size=(60, 2))
RUN = (*SMALL, "~baselines", "protocols=pointwise")
TOO_OLD = "The NVIDIA driver on your system is too old (found version 12020). Please update your GPU driver."


@pytest.mark.parametrize("kind", ["cuda", "mps"])
@pytest.mark.slow
def test_a_whole_run_with_times_causes_baselines_verdict_and_report(tmp_path, kind):
    random, starts = np.random.default_rng(0), range(430, 1150, 61)
    table = pd.DataFrame(random.normal(size=(1200, 3)), pd.date_range("2024-01-01", periods=1200, freq="h"), [*"abc"])
    table["label"] = np.isin(np.arange(1200), np.add.outer(starts, range(4))).astype(int)
    table["a"] += 3 * table.label
    table[:400].to_csv(tmp_path / "train.csv", index_label="time")
    table[400:].to_csv(tmp_path / "test.csv", index_label="time")
    (tmp_path / "causes.csv").write_text("start,end,channels\n" + "".join(f"{x - 400},{x - 397},a\n" for x in starts))
    settings = ["data=custom", *(f"data.{name}={tmp_path / name}.csv" for name in ("train", "test", "causes"))]
    settings += ["trainer.max_epochs=1", "baseline_seeds=1", "chance.shifts=3", "verdict.draws=39", "report=true"]
    expected = run_train(tmp_path / "cpu", *settings, "trainer=cpu")
    with pretended_gpu(kind):
        found = run_train(tmp_path / "gpu", *settings)
        again = run_evaluate(tmp_path / "again", f"run={tmp_path / 'gpu'}", "chance.shifts=3", "verdict.draws=39")
    used = found["resources"]
    assert (used["device"], used["evaluation_device"]) == (f"{kind}:0", "cuda:0" if kind == "cuda" else "cpu")
    assert found["metrics"] == pytest.approx(expected["metrics"])
    assert found["verdict"]["sentence"] == again["verdict"]["sentence"] == expected["verdict"]["sentence"]
    assert found["verdict"]["finding"] != "untested" and "causes/hit_rate_100" in found["metrics"]


@pytest.mark.slow
def test_a_leaderboard_is_that_of_the_cpu(tmp_path):
    for model in ("pca_error", "ridge_forecaster"):
        run_train(tmp_path / "sweep" / model, *RUN, "data.test_rows=2400", f"model={model}")
    settings = (f"run={tmp_path / 'sweep'}", "protocols=[pointwise,padf,vus]", "chance.shifts=3", "verdict.draws=39")
    run_evaluate(tmp_path / "cpu", *settings)
    with pretended_gpu() as gpu:
        run_evaluate(tmp_path / "gpu", *settings)
    assert gpu.calls
    pd.testing.assert_frame_equal(*(pd.read_csv(tmp_path / each / "leaderboard.csv") for each in ("gpu", "cpu")))


@pytest.mark.slow
def test_training_resumes_on_the_gpu(tmp_path):
    run = (*RUN, "model=gdn", "trainer.max_epochs=2", "data.batch_size=15", "save_every_minutes=0")
    run += ("+callbacks.fail._target_=own_lightning.FailOnce", f"+callbacks.fail.mark={tmp_path / 'failed'}")
    with pretended_gpu():
        with pytest.raises(RuntimeError, match="out of luck"):
            run_train(tmp_path / "cut", *run)
        run_train(tmp_path / "cut", *run)
    run_train(tmp_path / "whole", *run, "trainer=cpu")
    assert (tmp_path / "failed").read_text().split()[:2] == ["1/10", "1/10"]
    assert stored_scores(tmp_path / "cut") == pytest.approx(stored_scores(tmp_path / "whole"))


class Recurrent(SeriesDetector):
    def __init__(self, features):
        super().__init__(features, window=1)
        self.cell = nn.GRU(features, features).requires_grad_(False)
        self.register_buffer("mean", torch.zeros(features))

    def calibrate_series(self, recordings, fit_rows):
        self.mean += self.cell(recordings[0])[0].mean(0)

    def score_series(self, recording):
        return (self.cell(recording)[0] - self.mean).square().sum(1)


class InNumPy(SeriesDetector):
    def __init__(self, features):
        super().__init__(features, window=1)

    def score_series(self, recording):
        return torch.from_numpy(np.abs(recording.numpy()).sum(1))


@pytest.mark.parametrize("kind", [Recurrent, InNumPy])
def test_a_series_detector_gets_its_recordings_where_its_weights_are(kind):
    expected = fit(kind, ROWS, overrides=["trainer=cpu"]).score(ROWS)
    with pretended_gpu():
        detector = fit(kind, ROWS)
        assert detector.module.device.type == "cuda" and np.array_equal(detector.score(ROWS), expected)


class StartsFromData(Detector):
    def __init__(self, features):
        super().__init__(features, window=1)
        self.centre = nn.Parameter(torch.zeros(features))

    def initialise(self, train):
        self.centre += next(iter(train)).mean((0, 1))

    def score(self, windows):
        return (windows[:, -1] - self.centre).square().sum(1)

    def losses(self, windows):
        return {"loss": self.score(windows).mean()}


class WithConstantLoss(StartsFromData):
    def losses(self, windows):
        return super().losses(windows) | {"penalty": torch.tensor(0.5)}


def test_a_part_of_the_loss_may_be_on_the_cpu():
    with pretended_gpu():
        detector = fit(WithConstantLoss, ROWS, overrides=["trainer.max_epochs=1"])
    assert detector.history[0]["train/penalty"] == 0.5


@pytest.mark.slow
def test_a_detector_that_is_on_the_gpu_already_is_fitted():
    with pretended_gpu():
        detector = fit(StartsFromData(2).cuda(), ROWS, overrides=["trainer.max_epochs=1"])
        scores = detector.score(ROWS)
    assert np.array_equal(scores, fit(StartsFromData(2), ROWS, overrides=["trainer.max_epochs=1"]).score(ROWS))


@pytest.mark.slow
def test_an_old_driver_gets_a_warning_and_the_cpu_unless_the_gpu_was_asked_for(tmp_path, caplog):
    run = (*SMALL, "protocols=pointwise")
    with pretended_gpu() as gpu:
        torch.cuda.init.side_effect = RuntimeError(TOO_OLD)
        with pytest.raises(RunError, match="cannot use the GPU: The NVIDIA driver on your system is too old"):
            run_train(tmp_path / "asked", *run, "trainer=gpu")
        for start in (
            lambda: run_train(tmp_path / "run", *run),
            lambda: run_evaluate(tmp_path / "again", f"ckpt={tmp_path / 'run'}", "protocols=pointwise"),
            lambda: fit("pca_error", ROWS),
        ):
            caplog.clear()
            start()
            assert "PyTorch cannot use it: The NVIDIA driver on your system is too old" in caplog.text
    assert gpu.calls == 0


@pytest.mark.slow
def test_the_gpus_peak_memory_is_that_of_this_run(tmp_path):
    with pretended_gpu():
        peak = torch.cuda.max_memory_allocated
        peak.return_value = 9e9
        torch.cuda.reset_peak_memory_stats.side_effect = lambda _: peak.configure_mock(return_value=2e6)
        assert run_train(tmp_path, *RUN, "model=position")["resources"]["peak_gpu_memory_mb"] == 2


@pytest.mark.skipif(not os.access("/proc/self/clear_refs", os.W_OK), reason="this system cannot reset the peak")
def test_the_hosts_peak_memory_is_that_of_this_run():
    meter = Meter()
    np.ones(200_000_000, np.uint8)
    assert meter.read()["peak_memory_mb"] > Meter().read()["peak_memory_mb"] + 150


class RunsOutOfMemory(StartsFromData):
    """Notes for each job how many of the earlier jobs' tensors are alive."""

    tensors, alive = [], []

    def __init__(self, features, wrapped):
        super().__init__(features)
        self.wrapped = wrapped
        self.alive.append(sum(tensor() is not None for tensor in self.tensors))

    has_short_steps = True

    def losses(self, windows):
        activations = windows * self.centre
        self.tensors += [weakref.ref(activations), weakref.ref(self.centre)]
        try:
            raise torch.OutOfMemoryError("CUDA out of memory")
        except RuntimeError as error:
            if self.wrapped:
                raise RunError("too large") from error
            raise


@pytest.mark.parametrize("wrapped", [False, True])
@pytest.mark.slow
def test_a_failed_job_of_a_sweep_keeps_no_tensor_alive(typed, monkeypatch, wrapped):
    monkeypatch.setitem(sys.modules, "hungry", Mock(Hungry=RunsOutOfMemory, __file__=None))
    RunsOutOfMemory.alive.clear()
    model = ("model=position", "model._target_=hungry.Hungry", f"+model.wrapped={wrapped}")
    status, printed = typed("train", "-m", *RUN, *model, "logger=none", "seed=0,1")
    assert status == 1 and len(RunsOutOfMemory.alive) >= 2 and not any(RunsOutOfMemory.alive)
    assert printed.count("failed: too large" if wrapped else "in losses") == 2


@pytest.mark.parametrize("starts", ["before", "within", "after"])
@pytest.mark.skipif(torch.cuda.is_available(), reason="CUDA may have started")
def test_the_callers_cuda_seed_outlasts_fit(monkeypatch, starts):
    """PyTorch's own queue of seeds, with a CPU generator in the place of the GPU's."""
    generator, queue = torch.Generator(), type(torch.cuda._lazy_seed_tracker)()
    stand_ins = {"default_generators": (generator,), "device_count": lambda: 1, "_lazy_seed_tracker": queue}
    for name, value in stand_ins.items():
        monkeypatch.setattr(torch.cuda, name, value)
    monkeypatch.setattr(torch.cuda.random, "device_count", lambda: 1)

    def start(moment):
        if moment == starts:
            monkeypatch.setattr(torch.cuda, "_initialized", True)
            for set_seed, _ in filter(None, queue.get_calls()):
                set_seed()

    class Starting(InNumPy):
        def calibrate_series(self, recordings, fit_rows):
            start("within")

    torch.manual_seed(7)
    start("before")
    fit(Starting, ROWS, overrides=["trainer=cpu"])
    start("after")
    assert generator.initial_seed() == 7
