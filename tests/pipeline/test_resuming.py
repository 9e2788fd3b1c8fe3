"""Interrupted runs go on to the scores of an uninterrupted one, and a folder is never taken from another run."""

import errno
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from commands import SMALL, run_train, stored_scores
from filelock import FileLock

from tsadlab.pipeline.detection import resumable
from tsadlab.pipeline.detection.training import bundles
from tsadlab.pipeline.detection.training.history import History
from tsadlab.pipeline.errors import RunError

RUN = (*SMALL, "trainer.max_epochs=4", "early_stopping.patience=null", "~baselines", "data.batch_size=64")
# Between them: two optimisers, dropout, sampling, a learning-rate schedule, and both ways of ending.
MODELS = {
    "usad": ("model=usad", "early_stopping.keep_best=false"),
    "gdn": ("model=gdn",),
    "anomaly_transformer": ("model=anomaly_transformer", "model.window=10", "model.width=16", "model.layers=1"),
}


def interrupt(folder, monkeypatch, *overrides):
    """Stop in the third epoch."""

    def add(self, *_):
        if len(self.epochs) == 2:
            raise RunError("interrupted")
        return original(self, *_)

    original = History.add
    with monkeypatch.context() as patch:
        patch.setattr(History, "add", add)
        with pytest.raises(RunError, match="interrupted"):
            run_train(folder, *RUN, *overrides)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.slow
def test_training_resumes_exactly(tmp_path, monkeypatch, caplog, model):
    expected = run_train(tmp_path / "whole", *RUN, *MODELS[model])
    interrupt(tmp_path / "cut", monkeypatch, *MODELS[model])
    assert json.loads((tmp_path / "cut" / "job.json").read_text())["error"] == "interrupted"
    with caplog.at_level("INFO", "tsadlab"):
        resumed = run_train(tmp_path / "cut", *RUN, *MODELS[model])
    assert "Resuming after epoch 2" in caplog.text
    assert resumed["history"] == expected["history"]
    assert np.array_equal(stored_scores(tmp_path / "cut"), stored_scores(tmp_path / "whole"))
    assert json.loads((tmp_path / "cut" / "job.json").read_text())["error"] is None
    assert not (tmp_path / "cut" / "resume").exists()


@pytest.mark.parametrize(
    "overrides",
    [
        ("model=usad", "recipe=reference"),
        ("model=gdn",),
        ("model=gdn", "+trainer.accumulate_grad_batches=3"),
        (*MODELS["anomaly_transformer"], "+trainer.num_sanity_val_steps=1"),
    ],
)
@pytest.mark.parametrize("epoch", [0, 1])
@pytest.mark.slow
def test_training_resumes_exactly_within_an_epoch(tmp_path, monkeypatch, caplog, overrides, epoch):
    run = (*RUN, "trainer.max_epochs=2", "data.batch_size=32", "protocols=pointwise", *overrides)
    monkeypatch.setattr(bundles, "BATCHES", 3)
    expected, add, seen = run_train(tmp_path / "whole", *run), History.add, []

    def counting(self, stage, outputs, windows):
        if stage == "train" and outputs:
            seen.append(len(self.epochs))
            if seen.count(epoch) == 8 and not (tmp_path / "cut" / "died").exists():
                (tmp_path / "cut" / "died").touch()
                raise RunError("interrupted")
        add(self, stage, outputs, windows)

    monkeypatch.setattr(History, "add", counting)
    with pytest.raises(RunError, match="interrupted"):
        run_train(tmp_path / "cut", *run, "save_every_minutes=0")
    seen.clear()
    with caplog.at_level("INFO", "tsadlab"):
        resumed = run_train(tmp_path / "cut", *run)
    assert f"Resuming in epoch {epoch + 1}, after batch" in caplog.text and seen.count(epoch) in (3, 4)
    assert resumed["history"] == expected["history"]
    assert np.array_equal(stored_scores(tmp_path / "cut"), stored_scores(tmp_path / "whole"))


@pytest.mark.slow
def test_two_processes_resume_exactly_within_an_epoch(tmp_path, caplog):
    run = (*RUN, "model=gdn", "trainer=ddp", "trainer.max_epochs=2", "data.batch_size=15", "save_every_minutes=0")
    run += ("+callbacks.fail._target_=own_lightning.FailOnce", f"+callbacks.fail.mark={tmp_path / 'failed'}")
    with pytest.raises(RunError, match="a training process failed"):
        run_train(tmp_path / "cut", *run)
    with caplog.at_level("INFO", "tsadlab"):
        resumed = run_train(tmp_path / "cut", *run)
    assert resumed["history"] == run_train(tmp_path / "whole", *run)["history"]
    assert np.array_equal(stored_scores(tmp_path / "cut"), stored_scores(tmp_path / "whole"))
    assert (tmp_path / "failed").read_text().split()[:2] == ["1/10", "1/8"]


# Imports once, then forks a run for each way to die. Each sends itself a real signal at a chosen moment.
KILLER = """
import os, sys
from pathlib import Path
import torch
torch.set_num_threads(1)
from commands import run_train
from tsadlab.pipeline.detection.training.history import History

def die_when(moment, number):
    add, replace = History.add, Path.replace
    def adding(self, *rest):
        if moment == "training" and len(self.epochs) == 2:
            os.kill(os.getpid(), number)
        add(self, *rest)
    def replacing(self, target):
        if moment in (target.name, target.parent.name):
            self.write_bytes(self.read_bytes()[:100])
            os.kill(os.getpid(), number)
        return replace(self, target)
    History.add, Path.replace = adding, replacing

for folder in sorted(Path(sys.argv[1]).iterdir()):
    if not os.fork():
        moment, number = folder.name.split("-")
        die_when(moment, int(number))
        run_train(folder, *sys.argv[2:])
        os._exit(0)
    print(folder.name, os.waitstatus_to_exitcode(os.wait()[1]), flush=True)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.slow
def test_a_run_survives_sigkill_and_sigterm_in_training_and_in_writing(tmp_path):
    moments = ("training", "resume", "checkpoints", "scores.parquet", "metrics.json")
    cases = {f"{moment}-{int(number)}": -number for moment in moments for number in (signal.SIGKILL, signal.SIGTERM)}
    for name in cases:
        (tmp_path / "killed" / name).mkdir(parents=True)
    tests = os.pathsep.join([str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH", "")])
    command = [sys.executable, "-c", KILLER, tmp_path / "killed", *RUN, "model=gdn"]
    died = subprocess.run(command, env=os.environ | {"PYTHONPATH": tests}, capture_output=True, text=True, check=True)
    assert {name: int(status) for name, status in map(str.split, died.stdout.splitlines())} == cases

    run_train(tmp_path / "whole", *RUN, "model=gdn")
    for folder in (tmp_path / "killed").iterdir():
        assert not (folder / "metrics.json").exists()
        run_train(folder, *RUN, "model=gdn")
        assert np.array_equal(stored_scores(folder), stored_scores(tmp_path / "whole")), folder.name
        assert not list(folder.rglob("*.partial"))


def test_a_finished_run_or_model_is_not_trained_again(tmp_path, monkeypatch):
    first = run_train(tmp_path, *RUN)
    monkeypatch.setattr(resumable, "fit", pytest.fail)
    assert run_train(tmp_path, *RUN, "logger=offline", "report=true")["metrics"] == first["metrics"]
    (tmp_path / "metrics.json").unlink()
    assert run_train(tmp_path, *RUN) | {"resources": None} == first | {"resources": None}


def test_other_settings_are_refused_and_change_nothing(tmp_path, monkeypatch):
    run_train(tmp_path / "finished", *RUN)
    interrupt(tmp_path / "cut", monkeypatch)
    before = {path: path.read_bytes() for path in tmp_path.rglob("[!.]*.*")}
    for name in ("finished", "cut"):
        with pytest.raises(RunError, match="other settings: seed is 0 there and 1 here"):
            run_train(tmp_path / name, *RUN, "seed=1")
    assert {path: path.read_bytes() for path in tmp_path.rglob("[!.]*.*")} == before


def test_a_mistyped_setting_can_be_corrected_in_the_same_folder(tmp_path):
    with pytest.raises(RunError, match="model.window"):
        run_train(tmp_path, *RUN, "model.window=0")
    assert run_train(tmp_path, *RUN, "model=random")["model"] == "random"


def test_changed_data_and_a_damaged_epoch_are_refused(tmp_path, monkeypatch):
    interrupt(tmp_path, monkeypatch)
    with monkeypatch.context() as patch:
        patch.setattr("tsadlab.data.published.synthetic.NOISE", 0.5)
        with pytest.raises(RunError, match="training data has changed"):
            run_train(tmp_path, *RUN)
    (tmp_path / "resume" / "synthetic.ckpt").write_bytes(b"PK")
    with pytest.raises(RunError, match="damaged. Delete it"):
        run_train(tmp_path, *RUN)


def test_two_processes_do_not_share_a_folder(tmp_path):
    with FileLock(tmp_path / ".lock"), pytest.raises(RunError, match="another process"):
        run_train(tmp_path, *RUN)


def test_a_full_disk_is_named_and_costs_nothing(tmp_path, monkeypatch):
    def full(_):
        if (tmp_path / "resume" / "synthetic.ckpt").exists():
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        with pytest.raises(RunError, match="synthetic.ckpt: No space left on device. Free space"):
            run_train(tmp_path, *RUN)
    assert len(run_train(tmp_path, *RUN)["history"]["synthetic"]) == 4
