"""Sweeps through joblib, and through submitit on stand-ins for Slurm's commands."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import fake_slurm
import hydra
import pandas as pd
import pytest
import submitit
from commands import SMALL

from tsadlab.pipeline.runs.launchers import register_launchers, slurm

LAUNCHERS = {"local": "joblib", "slurm": "submitit_slurm"}


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    """The folder of a cluster whose arrays take three jobs."""
    fake_slurm.install(tmp_path / "slurm", monkeypatch, max_array_size=3)
    # submitit's handlers keep the streams of the test that first imported it.
    monkeypatch.setattr(submitit.core.logger.get_logger(), "handlers", [])
    monkeypatch.setattr(slurm, "QUEUE_POLL_SECONDS", 0)
    monkeypatch.setattr(slurm, "RESULT_DELAY_SECONDS", 0)
    monkeypatch.setenv("PYTHONPATH", str(Path(fake_slurm.__file__).parent), prepend=os.pathsep)
    return tmp_path / "slurm"


@pytest.fixture
def sweep(cluster, typed, tmp_path, monkeypatch, capsys):
    """Runs jobs that need no PyTorch, each of which does its `+job=`. Returns the exit status and what was printed."""

    @hydra.main(config_path="pkg://tsadlab.conf", config_name="command_line", version_base="1.3")
    def main(config):
        start = time.time()
        if config.job == "die":
            os.kill(os.getpid(), signal.SIGKILL)
        elif config.job == "exit":
            sys.exit(0)
        elif config.job == "fail":
            raise ValueError("out of luck")
        time.sleep(0.2)
        (tmp_path / f"{config.job}.json").write_text(json.dumps([start, time.time(), os.getenv("MKL_NUM_THREADS")]))

    def run(launcher, *overrides):
        register_launchers()
        monkeypatch.setattr(sys, "argv", ["app.py", "-m", f"hydra/launcher={LAUNCHERS[launcher]}", *overrides])
        try:
            status = main() or 0
        except SystemExit as stop:
            status = stop.code
        return status, "".join(capsys.readouterr())

    return run


def done(folder):
    return {path.stem: json.loads(path.read_text()) for path in folder.glob("*.json")}


def most_at_once(folder):
    spans = [(start, end) for start, end, _ in done(folder).values()]
    return max(sum(start <= moment < end for start, end in spans) for moment, _ in spans)


def arrays(cluster):
    return re.findall(r"--array=(\S+)", "".join(path.read_text() for path in sorted(cluster.glob("*.sh"))))


@pytest.mark.slow
def test_a_sweep_above_the_largest_array_runs_every_job_within_the_limit(sweep, cluster, tmp_path):
    settings = ("hydra.launcher.array_parallelism=1", "hydra.launcher.partition=gpu", "hydra.launcher.timeout_min=7")
    status, printed = sweep("slurm", "+job=fail,a,die,b,exit,c,d", *settings)
    assert status == 1 and "out of luck" in printed and done(tmp_path).keys() == set("abcd")
    assert arrays(cluster) == ["0-2%1", "0-2%1"] and most_at_once(tmp_path) == 1
    assert re.findall(r"Slurm's job (\S+) ended without a result", printed) == ["1_2", "2_1"]
    scripts = [path.read_text() for path in cluster.glob("*.sh")]
    assert len(scripts) == 3 and all("--partition=gpu" in each and "--time=7" in each for each in scripts)


@pytest.mark.slow
def test_the_size_of_an_array_can_be_set(sweep, cluster, tmp_path):
    status, printed = sweep("slurm", "+job=a,b,c,d", "+hydra.launcher.max_array_size=4")
    assert status == 1 and "Invalid job array specification" in printed and "Traceback" not in printed
    status, printed = sweep("slurm", "+job=a,b,c,d", "+hydra.launcher.max_array_size=0")
    assert status == 1 and "must be 1 or more" in printed and not done(tmp_path)
    assert sweep("slurm", "+job=a,b,c,d", "+hydra.launcher.max_array_size=2")[0] == 0
    assert arrays(cluster) == ["0-1%2", "0-1%2"] and len(done(tmp_path)) == 4


@pytest.mark.parametrize(
    ("config", "size"),
    [
        ("MaxArraySize            = 40001\nMaxJobCount             = 10000", 40001),
        ("MaxArraySize = 40001\nSchedulerParameters = defer,max_array_tasks=500,bf_continue", 500),
        ("MaxArraySize = 0", 1),
        ("", 1001),
    ],
)
def test_the_largest_array_is_read_from_the_cluster(monkeypatch, config, size):
    monkeypatch.setattr(slurm, "_ask", lambda *command: subprocess.CompletedProcess(command, 0, config, ""))
    assert slurm.largest_array() == size


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_a_killed_worker_costs_only_its_job(sweep, tmp_path, monkeypatch, workers):
    from joblib import cpu_count

    for name in ("OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    status, printed = sweep("local", "+job=a,die,b,exit,c,d,e", f"hydra.launcher.n_jobs={workers}")
    assert status == 1 and "SIGKILL" in printed and "told to exit" in printed and "Traceback" not in printed
    assert done(tmp_path).keys() == set("abcde") and most_at_once(tmp_path) <= workers
    assert done(tmp_path)["e"][2] == str(max(cpu_count() // workers, 1))


@pytest.mark.slow
@pytest.mark.parametrize(("launcher", "reason"), [("local", "SIGKILL"), ("slurm", "ended without a result")])
def test_an_experiment_writes_its_tables_after_a_killed_job(cluster, typed, tmp_path, launcher, reason):
    grid = ("model._target_=killed_detector.KilledAtWindow2", "model.window=2,3", "data.scaler=standard")
    small = ("data=synthetic", "logger=none", "verdict.draws=0", *SMALL[:3])
    status, printed = typed("train", "-m", "experiment=kim_figure5", f"launcher={launcher}", *grid, *small)
    assert "1 of 2 jobs failed" in status and "Traceback" not in printed
    folder = tmp_path / "multirun/experiments"
    (model,) = set(pd.read_csv(folder / "kim_figure5/results.csv").model)
    assert "window=3" in model and reason in (folder / "kim_figure5/results.md").read_text()
