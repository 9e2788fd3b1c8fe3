import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import torch
import yaml
from commands import SMALL, config, run_train

from tsadlab.pipeline.commands.train import train
from tsadlab.pipeline.detection.baselines import cached as baselines
from tsadlab.pipeline.detection.scoring.split_scores import SplitScores
from tsadlab.pipeline.errors import RunError
from tsadlab.pipeline.reports.sweep.jobs import planned_jobs
from tsadlab.pipeline.runs import sweeps
from tsadlab.pipeline.runs.sweeps import Launch
from tsadlab.pipeline.runs.tracking import Tracker
from tsadlab.pipeline.settings.overrides import left_to_jobs

CHECKOUT = Path(__file__).parents[2]


@pytest.mark.slow
def test_a_failing_job_stops_no_other_and_the_same_command_runs_only_what_is_missing(tmp_path):
    def sweep(*overrides):
        grid = ("-m", "model=input_norm", "model.window=0,2,3", "~baselines", "logger=none", *SMALL, *overrides)
        return subprocess.run(
            [sys.executable, CHECKOUT / "train.py", *grid], cwd=tmp_path, capture_output=True, text=True
        )

    first = sweep("launcher=local")
    assert first.returncode != 0
    assert "model.window must be" in first.stderr and "Traceback" not in first.stderr
    jobs = {path.parent: json.loads(path.read_text()) for path in tmp_path.glob("multirun/*/*/job.json")}
    folders = {job["config"]["model"]["window"]: folder for folder, job in jobs.items()}
    assert "model.window must be" in jobs[folders[0]]["error"]
    assert [(folders[window] / "metrics.json").exists() for window in (0, 2, 3)] == [False, True, True]

    (folders[3] / "metrics.json").unlink()
    second = sweep()
    assert (second.stdout.count("Already finished"), second.stdout.count("Saved in")) == (1, 1)
    assert (folders[3] / "metrics.json").exists()


@pytest.mark.slow
def test_a_setting_need_only_exist_in_the_swept_models(tmp_path):
    def sweep(setting):
        grid = ("-m", "model=lstm_vae,thoc", setting, "trainer.max_epochs=1", "~baselines", "logger=none", *SMALL)
        return subprocess.run(
            [sys.executable, CHECKOUT / "train.py", *grid], cwd=tmp_path, capture_output=True, text=True
        )

    mistyped = sweep("model.hiden=8")
    assert mistyped.returncode != 0 and "Did you mean model.hidden" in mistyped.stderr
    assert "hidden" not in config("train").model and sweep("model.hidden=8").returncode == 0
    records = [json.loads(path.read_text()) for path in tmp_path.glob("multirun/*/*/metrics.json")]
    assert [record["config"]["model"]["hidden"] for record in records] == [8, 8]


@pytest.mark.parametrize("setting", ["data.joined=false", "data.targets=[0]", "data.root='1'", "data.period=null"])
def test_a_setting_left_to_the_jobs_gives_the_same_jobs(setting):
    typed = ["data=msl,smap", setting, "model.window=9", "seed=0,1"]
    given = left_to_jobs(["-m", *typed])[1:]
    assert given[2] == typed[2] and planned_jobs(given) == planned_jobs(typed)


def test_settings_are_left_to_the_jobs_of_a_glob_too():
    assert left_to_jobs(["-m", "model=glob(lstm*)", "model.hidden=8"])[2] == "model.hidden=choice(8)"


@pytest.mark.parametrize("launcher", ["BasicLauncher", "JoblibLauncher"])
def test_ddp_is_refused_in_a_local_sweep(tmp_path, launcher):
    with pytest.raises(RunError, match="replay the whole sweep"):
        train(config("train", "trainer=ddp"), tmp_path / "job", Launch((), tmp_path, launcher))


def test_workers_take_the_visible_gpus_in_turn(tmp_path, monkeypatch):
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)
    locks, taken = [], []
    for _ in range(3):
        monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "4,6")
        locks.append(sweeps._take_gpu.__wrapped__(tmp_path))
        taken.append(os.environ["CUDA_VISIBLE_DEVICES"])
    assert taken == ["4", "6", "4"]


def test_a_job_is_grouped_by_its_sweep(tmp_path):
    overrides = (*SMALL, "model=random", "logger=offline", "logger.mode=disabled")
    record = train(config("train", *overrides), tmp_path / "job", Launch((), tmp_path, "BasicLauncher"))
    assert record["config"]["logger"]["group"] == tmp_path.name


def test_the_wandb_search_sets_real_keys_and_watches_the_kept_validation_loss(tmp_path, monkeypatch):
    search, logged = yaml.safe_load((CHECKOUT / "docs" / "wandb_sweep.yaml").read_text()), {}
    monkeypatch.setattr(Tracker, "log_metrics", lambda self, group, figures: logged.update(figures))
    chosen = [f"{key}={space.get('max') or space['values'][0]}" for key, space in search["parameters"].items()]
    record = run_train(tmp_path, *SMALL, "trainer.max_epochs=3", *chosen)
    assert logged[search["metric"]["name"]] == min(epoch["val/loss"] for epoch in record["history"]["synthetic"])


def test_jobs_that_share_a_cached_baseline_only_ever_read_it_whole(tmp_path):
    path = tmp_path / "baseline.npz"

    def write_and_read(job):
        scores = np.full(200_000, job)
        baselines._write_cached(path, SplitScores(scores, scores))
        read = baselines._read_cached(path)
        return len(np.unique([read.validation, read.test]))

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(write_and_read, range(24))) == {1}
    assert list(tmp_path.iterdir()) == [path]
