"""A run says where it ran, and scores in true float32."""

import json
from contextlib import nullcontext

import numpy as np
import pytest
import torch
from commands import SMALL, run_evaluate, run_train
from pretended_gpu import pretended_gpu

from tsadlab.models import StandardNorm
from tsadlab.pipeline import fit
from tsadlab.pipeline.errors import RunError
from tsadlab.pipeline.runs import resources
from tsadlab.stream import Stream

RUN = (*SMALL, "~baselines", "protocols=pointwise")


def test_the_device_the_memory_and_each_stages_time_are_printed_and_stored(tmp_path, capsys, caplog):
    with caplog.at_level("INFO", "tsadlab"):
        run_train(tmp_path, *RUN, "trainer=cpu", "trainer.precision=bf16-mixed")
    used = json.loads((tmp_path / "metrics.json").read_text())["resources"]
    line = f"cpu ({used['device_name']}), bf16-mixed, {torch.get_num_threads()} thread"
    assert caplog.text.index(line) < caplog.text.index("epoch 1/1") and f"Ran on {line}" in capsys.readouterr().out
    assert list(used["seconds"]) == ["load", "prepare", "fit", "score", "look_ahead", "baselines", "judge", "report"]
    assert used["seconds"]["fit"] > 0 and 100 < used["peak_memory_mb"] < 100_000 and used["peak_gpu_memory_mb"] is None
    again = run_evaluate(tmp_path / "out", f"ckpt={tmp_path}", "device=cpu")["resources"]
    assert again["precision"] == "32-true"
    assert list(again["seconds"]) == ["load", "prepare", "score", "look_ahead", "baselines", "judge", "report"]


@pytest.mark.parametrize(
    ("node", "visible", "trainer", "warns"),
    [
        ("nvidia0", None, "default", True),
        ("null", "0", "default", True),
        ("null", None, "default", False),
        ("nvidia0", "", "default", False),
        ("nvidia0", None, "cpu", False),
    ],
)
@pytest.mark.skipif(torch.cuda.is_available(), reason="PyTorch sees the GPU")
@pytest.mark.slow
def test_a_gpu_that_pytorch_cannot_use_is_named(tmp_path, monkeypatch, caplog, node, visible, trainer, warns):
    (tmp_path / node).touch()
    monkeypatch.setattr(resources, "DEVICE_FOLDER", tmp_path)
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    if visible is not None:
        monkeypatch.setenv("CUDA_VISIBLE_DEVICES", visible)
    run_train(tmp_path / "run", *RUN, "model=position", f"trainer={trainer}")
    assert ("PyTorch cannot use it" in caplog.text) == warns


def test_a_device_for_evaluation_that_is_not_there_is_refused_before_training(tmp_path):
    with pytest.raises(RunError, match="'cuda:99' is not available here. Set evaluation_device=cpu"):
        run_train(tmp_path, *RUN, "evaluation_device=cuda:99")
    assert not (tmp_path / "checkpoints").exists()
    assert run_train(tmp_path, *RUN, "evaluation_device=cpu:0")["resources"]["evaluation_device"] == "cpu:0"


def test_slurm_without_a_sweep_does_not_train_on_the_login_node(typed, tmp_path):
    status, printed = typed("train", "launcher=slurm", *RUN)
    assert status == 1 and "Add -m" in printed and not list(tmp_path.rglob("*.ckpt"))


def switches():
    cudnn = torch.backends.cudnn
    return cudnn.allow_tf32, torch.backends.cuda.matmul.allow_tf32, torch.is_autocast_enabled("cpu")


@pytest.mark.parametrize("place", [nullcontext, pretended_gpu])
def test_calibration_and_scoring_turn_off_tf32_and_autocast_and_put_them_back(place):
    seen = set()

    class Noting(StandardNorm):
        def calibrate(self, train, validation):
            seen.add(switches())

        def score_steps(self, windows):
            seen.add(switches())
            return super().score_steps(windows)

    rows = np.random.default_rng(0).normal(size=(50, 2))
    torch.set_float32_matmul_precision("high")
    try:
        with torch.autocast("cpu"), place():
            (detector := fit(Noting(2), rows)).score(rows)
            detector.advance(rows, detector.start())
            detector.monitor().update(rows)
            assert switches() == (True, True, True)
    finally:
        torch.set_float32_matmul_precision("highest")
    assert seen == {(False, False, False)}


def test_a_stream_scores_in_float32_under_the_callers_autocast(tmp_path):
    rows = np.random.default_rng(0).normal(size=(50, 4))
    fit("usad", rows, overrides=["trainer.max_epochs=1"]).save(tmp_path / "usad.ckpt")

    def streamed():
        stream = Stream.from_checkpoint(tmp_path / "usad.ckpt")
        return [stream.update(row).score for row in rows[:9]]

    with torch.autocast("cpu"):
        found = streamed()
    assert found == streamed()
