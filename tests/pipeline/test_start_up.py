"""What makes the commands quick to start, and how they use threads. benchmarks/startup.py has the times."""

import json
import os
import subprocess
import sys
from importlib import import_module

import numpy as np
import pytest
import torch
from commands import SMALL

from tsadlab.pipeline import fit
from tsadlab.pipeline.commands import imports
from tsadlab.pipeline.commands.stream import serve
from tsadlab.pipeline.detection.checks.memory import MemoryCheck
from tsadlab.pipeline.settings import threads
from tsadlab.pipeline.settings.config import compose_config

THREAD_VARIABLES = (*threads.COUNTS, *threads.WAITING, "OPENBLAS_NUM_THREADS")

# Gives each command in `sys.argv[1]`, in one process.
COMMANDS = """
import contextlib, importlib, json, os, sys
for name, *arguments in json.loads(sys.argv[1]):
    sys.argv = [name, *arguments]
    with contextlib.suppress(SystemExit):
        importlib.import_module(f"tsadlab.{name}").main()
"""
NOTES_THREADS = """
import lightning, torch
seen = set()
class Callback(lightning.Callback):
    def on_train_batch_start(self, *_):
        seen.add(torch.get_num_threads())
"""


def python(code, *arguments, folder, **variables):
    """What `code` prints last, as JSON, and all its errors. It gets no setting of threads but the `variables`."""
    environment = {name: value for name, value in os.environ.items() if name not in THREAD_VARIABLES} | variables
    command = [sys.executable, "-c", code, *map(json.dumps, arguments)]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.splitlines()[-1]), done.stderr


def test_help_and_a_mistyped_name_load_nothing_heavy(tmp_path):
    commands = [[name, "--help"] for name in ("train", "evaluate", "stream", "tune", "fetch", "inspect_table")]
    commands += [["train", "model=usd"], ["evaluate", "chkpt=file"], ["stream", "calibrator=zscor"]]
    loaded, errors = python(COMMANDS + "print(json.dumps(list(sys.modules)))", commands, folder=tmp_path)
    assert not {"numpy", "pandas", "torch"} & set(loaded)
    assert errors.count("Did you mean") == 3


@pytest.mark.slow
def test_a_run_leaves_out_what_it_does_not_use_and_can_still_have_it(tmp_path):
    then = """
loaded = list(sys.modules)
import torch
from torchmetrics.classification import BinaryAUROC
from torchmetrics import AUROC
from wandb.sdk.launch import launch_add
assert isinstance(AUROC("binary"), BinaryAUROC) and BinaryAUROC()(torch.tensor([0.1, 0.9]), torch.tensor([0, 1])) == 1
print(json.dumps(loaded))
"""
    command = ["train", "model=pca_error", *SMALL, "verdict.draws=0", "hydra.run.dir=run"]
    loaded, _ = python(COMMANDS + then, [command], folder=tmp_path)
    assert list((tmp_path / "run/wandb").glob("offline-run-*/*.wandb"))
    assert not {"torchmetrics.functional", "transformers", "scipy.signal", "wandb.apis.public"} & set(loaded)


@pytest.mark.parametrize("is_as_expected", [True, False])
def test_a_postponed_package_is_loaded_once_and_when_it_is_needed(tmp_path, monkeypatch, capsys, is_as_expected):
    (tmp_path / (name := f"postponed_{is_as_expected}")).mkdir()
    (tmp_path / name / "__init__.py").write_text("print('loaded')\nwhole = 1")
    (tmp_path / name / "part.py").write_text("")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "meta_path", list(sys.meta_path))
    monkeypatch.setitem(imports.POSTPONED, name, lambda _: import_module(".part" if is_as_expected else ".gone", name))
    imports.postpone_packages()
    package = import_module(name)
    assert capsys.readouterr().out == ("" if is_as_expected else "loaded\n")
    assert package.whole == 1 and not hasattr(package, "other")
    assert capsys.readouterr().out == ("loaded\n" if is_as_expected else "")


@pytest.mark.slow
def test_hydra_composes_the_same_when_it_is_sped_up(tmp_path):
    code = """
import json, sys
from hydra import compose, initialize_config_module
from omegaconf import OmegaConf
from tsadlab.pipeline.commands.quick_hydra import speed_up_hydra
def composed():
    with initialize_config_module("tsadlab.conf", version_base="1.3"):
        return [OmegaConf.to_yaml(compose(x[0], x[1:], return_hydra_config=True)) for x in json.loads(sys.argv[1])]
plain = composed()
speed_up_hydra()
print(json.dumps([plain, composed(), composed()]))
"""
    cases = [["train", "model=auto"], ["train", "model.window=9", "launcher=local"], ["train", "experiment=vus"]]
    (plain, first, second), _ = python(code, [*cases, ["evaluate", "protocols=all"], ["stream"]], folder=tmp_path)
    assert plain == first == second and len(set(plain)) == 5


@pytest.mark.parametrize(
    ("given", "added"),
    [
        ({}, {"OMP_WAIT_POLICY": "PASSIVE", "OPENBLAS_NUM_THREADS": "1"}),
        ({"OMP_NUM_THREADS": "4"}, {"OMP_WAIT_POLICY": "PASSIVE"}),
        ({"OMP_WAIT_POLICY": "ACTIVE", "OPENBLAS_NUM_THREADS": "4"}, {}),
        ({"GOMP_SPINCOUNT": "9", "MKL_NUM_THREADS": "4"}, {}),
    ],
)
def test_a_command_keeps_what_the_user_says_of_threads(monkeypatch, given, added):
    monkeypatch.setattr(os, "environ", dict(given))
    threads.stop_spinning()
    assert os.environ == given | added


@pytest.mark.slow
@pytest.mark.parametrize("given", [{}, {"OMP_NUM_THREADS": "2"}])
def test_a_command_trains_a_small_network_on_one_thread_unless_told(tmp_path, given):
    (tmp_path / "notes_threads.py").write_text(NOTES_THREADS)
    quick = (*SMALL, "~baselines", "logger=none", "verdict.draws=0", "report=false")
    command = ["train", *quick, "+callbacks.mine._target_=notes_threads.Callback"]
    then = "import notes_threads, torch; print(json.dumps([*notes_threads.seen, torch.get_num_threads()]))"
    (training, afterwards), _ = python(COMMANDS + then, [command], folder=tmp_path, **given)
    if afterwards == 1:
        pytest.skip("needs two cores")
    assert training == (2 if given else 1)


@pytest.mark.parametrize(
    ("default", "step_bytes", "expected"), [(3, 10**6, [1, 3]), (3, 10**8, []), (3, None, []), (8, 10**6, [])]
)
def test_only_a_small_step_on_the_default_threads_gets_one(monkeypatch, default, step_bytes, expected):
    monkeypatch.setattr(threads, "_default_threads", default)
    monkeypatch.setattr(torch, "get_num_threads", lambda: 3)
    monkeypatch.setattr(torch, "set_num_threads", (asked := []).append)
    with threads.threads_for_step(step_bytes):
        pass
    assert asked == expected


@pytest.mark.parametrize(("hidden", "expected"), [(8, [1, "row", "row", 3]), (1000, ["row", "row"])])
def test_a_small_network_is_streamed_on_one_thread(monkeypatch, tmp_path, hidden, expected):
    rows = np.random.default_rng(0).normal(size=(20, 2))
    fit("lstm_vae", rows, overrides=["trainer.max_epochs=0"], window=2, hidden=hidden).save(tmp_path / "vae.ckpt")
    monkeypatch.setattr(threads, "_default_threads", 3)
    monkeypatch.setattr(torch, "get_num_threads", lambda: 3)
    monkeypatch.setattr(torch, "set_num_threads", (asked := []).append)
    overrides = [f"ckpt={tmp_path / 'vae.ckpt'}"]
    serve(compose_config("stream", overrides), overrides, [b"1,2\n3,4\n"], lambda _: asked.append("row"))
    assert asked == expected


@pytest.mark.parametrize(("model", "expected"), [("lstm_ae", [1, 3]), ("usad", [])])
def test_a_small_lstm_is_fitted_and_scores_on_one_thread(monkeypatch, model, expected):
    monkeypatch.setattr(threads, "_default_threads", 3)
    monkeypatch.setattr(torch, "get_num_threads", lambda: 3)
    monkeypatch.setattr(torch, "set_num_threads", (asked := []).append)
    monkeypatch.setattr(MemoryCheck, "check_step", lambda *_: 10**8)
    rows = np.random.default_rng(0).normal(size=(20, 2))
    detector = fit(model, rows, overrides=["trainer.max_epochs=1"], window=2)
    assert asked[:2] == expected
    asked.clear()
    detector.score(rows)
    assert asked[:2] == expected


def test_fitting_from_python_leaves_the_threads_alone(monkeypatch):
    monkeypatch.setattr(torch, "set_num_threads", (asked := []).append)
    fit("usad", np.random.default_rng(0).normal(size=(60, 2)), overrides=["trainer.max_epochs=1"])
    assert not asked
