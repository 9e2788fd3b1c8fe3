"""The tune command, as it is typed."""

import json
import os
import re
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import fake_slurm
import pandas as pd
import pytest
import submitit
from wandb_server import wandb_server

from tsadlab.data import load
from tsadlab.evaluation import evaluate
from tsadlab.pipeline.runs.launchers import slurm

pytestmark = pytest.mark.slow

CHECKOUT = Path(__file__).parents[2]
LIGHT = ("~baselines", "report=false", "chance.shifts=0", "protocols=auc", "verdict.measure=auc/pr")
SERIES = ("data.train_rows=400", "data.test_rows=1000", "data.features=3", "hydra.sweep.dir=out", *LIGHT)
FLEET = ("data=custom", "data.train=fleet", "data.split=400", "data.joined=false", "hydra.sweep.dir=out", *LIGHT)
RIDGE = ("model=ridge_forecaster", "logger=none", "seed=0")


def write_fleet(seeds, labelled=True):
    Path("fleet").mkdir(exist_ok=True)
    for name, seed in seeds.items():
        (entity,) = load("synthetic", seed=seed, features=3, train_rows=400, test_rows=600).entities
        rows = pd.DataFrame([*entity.train, *entity.test], columns=["flow", "level", "heat"])
        rows = rows.assign(label=[0] * 400 + entity.labels.astype(int).tolist()) if labelled else rows
        rows.to_csv(f"fleet/{name}.csv", index=False)


def records(pattern):
    return [json.loads(path.read_text()) for path in sorted(Path().glob(f"{pattern}/metrics.json"))]


def times(pattern="out/**"):
    return {path: path.stat().st_mtime_ns for path in Path().glob(f"{pattern}/metrics.json")}


def trials(sweep="out"):
    return pd.read_csv(f"{sweep}/tuning/trials.csv")


def mean_of_stored_scores(pattern):
    tables = [pd.read_parquet(path) for path in Path().glob(f"{pattern}/scores.parquet")]
    values = [evaluate(x.score, x.label)["auc/pr"] for table in tables for _, x in table.groupby("entity")]
    return sum(values) / len(values)


def test_equal_trials_on_some_entities_give_a_sweep_on_the_others(typed):
    write_fleet({"a": 0, "b": 1, "c": 2, "d": 3})
    command = ("model=ridge_forecaster,standard_norm", "trials=5", "seed=0,1", "logger=none", *FLEET)
    status, printed = typed("tune", *command)
    assert status == 0 and "Warning" not in printed, printed
    assert trials().groupby("model").size().tolist() == [5, 5]
    assert ",20,10,0.001,\n" in Path("out/tuning/trials.csv").read_text()

    finals, (tuned_on,) = records("out/*"), {tuple(x["groups"]) for x in records("out/tuning/trials/*")}
    assert len(finals) == 4 and len(tuned_on) == 1
    assert all(len(x["groups"]) == 3 and tuned_on[0] not in x["groups"] for x in finals)
    own, tuning = trials().query("model == 'ridge_forecaster'"), finals[0]["tuning"]
    assert own.iloc[0][["lags", "smoothing", "ridge"]].tolist() == [20, 10, 1e-3]
    assert tuning["settings"] == own.loc[own.value.idxmax(), ["lags", "smoothing", "ridge"]].to_dict()
    assert tuning["settings"].items() <= finals[0]["config"]["model"].items() and tuning["best_trial"] > 0
    assert (tuning["trials"], tuning["entities"], tuning["space"]["lags"]["high"]) == (5, list(tuned_on), 100)
    assert "in 5 trials" in tuning["sentence"] and tuned_on[0] in tuning["sentence"]

    gain = pd.read_csv("out/tuning/gains.csv").iloc[0]
    held_out = mean_of_stored_scores("out/ridge*") - mean_of_stored_scores("out/tuning/defaults/ridge*")
    assert gain.held_out_gain == pytest.approx(held_out) and gain.held_out_low < held_out < gain.held_out_high
    assert gain.survived == pytest.approx(held_out / (own.value.max() - own.value[0]))
    assert f"survived is {gain.survived:.0%} ({gain.survived_low:.0%} to {gain.survived_high:.0%})" in printed

    for source in ("run", "ckpt"):
        status, printed = typed("evaluate", f"{source}=out", f"hydra.run.dir={source}", "logger=none", *LIGHT[1:])
        board = Path(source, "leaderboard.csv").read_text()
        assert status == 0 and "never started" not in printed and "lags" not in board, printed
        assert set(pd.read_csv(Path(source, "leaderboard.csv")).model) == {"ridge_forecaster", "standard_norm"}
    assert [x["tuning"] for x in records("ckpt/*")] == [x["tuning"] for x in finals]

    # A final run is one that train.py knows as its own.
    folder = min(Path("out").glob("ridge*"))
    overrides = json.loads((folder / "job.json").read_text())["overrides"]
    assert "Already finished" in typed("train", *overrides, f"hydra.run.dir={folder}")[1]


def test_the_evaluated_entities_have_no_part_in_the_choice(typed):
    def searched(out, **seeds):
        write_fleet(seeds)
        assert typed("tune", *RIDGE, *FLEET, "trials=3", "tuning.entities=[a]", f"hydra.run.dir={out}")[0] == 0
        return trials(out), records(f"{out}/*")[0]["metrics"]["auc/pr"]

    first, other_results, other_tuning = searched("x", a=0, b=1), searched("y", b=2), searched("z", a=3)
    assert first[0].equals(other_results[0]) and first[1] != other_results[1]
    assert not first[0].equals(other_tuning[0])


def test_one_series_is_tuned_on_its_earlier_part_also_from_its_checkpoint(typed):
    assert typed("tune", *RIDGE, *SERIES, "trials=2")[0] == 0
    labels = load("synthetic", features=3, train_rows=400, test_rows=1000).entities[0].labels.tolist()
    (trial,), (final,) = Path("out/tuning/trials").glob("*trial0"), Path("out").glob("ridge*")
    early, late = (pd.read_parquet(folder / "scores.parquet") for folder in (trial, final))
    assert [*early.label, *late.label] == labels and 300 <= len(early) < 320
    assert typed("evaluate", f"ckpt={final}", "hydra.run.dir=again", "logger=none", *LIGHT[1:])[0] == 0
    assert pd.read_parquet("again/scores.parquet").equals(late)


def test_without_labels_it_tunes_on_injected_anomalies_and_claims_no_gain(typed):
    write_fleet({"a": 0}, labelled=False)
    status, printed = typed("tune", *RIDGE, *FLEET, "trials=3")
    assert status == 0 and "whether tuning helped is not known" in printed and "survived" not in printed
    (final,) = records("out/*")
    assert final["tuning"]["split"] == "injected" and "alarms" in final and final["data"]["test_rows"] == 600
    assert {(x["data"]["train_rows"], x["data"]["labels"]) for x in records("out/tuning/trials/*")} == {
        (320, "injected")
    }


def test_a_killed_search_ends_as_an_uninterrupted_one(typed):
    command = (*RIDGE, *SERIES, "trials=11")
    with subprocess.Popen([sys.executable, CHECKOUT / "tune.py", *command], stderr=subprocess.DEVNULL) as process:
        while len(times()) < 6 and process.poll() is None:
            time.sleep(0.02)
        process.kill()
    before = times()
    assert process.returncode == -signal.SIGKILL and 6 <= len(before) < 11
    assert typed("tune", *command)[0] == 0 and typed("tune", *command, "hydra.sweep.dir=whole")[0] == 0
    assert before.items() <= times().items() and trials().equals(trials("whole"))
    before = times()
    status, printed = typed("tune", *command)
    assert status == 0 and "Launching" not in printed and times() == before


def test_more_trials_keep_the_earlier_and_replace_the_final_runs(typed):
    assert typed("tune", *RIDGE, *SERIES, "trials=2")[0] == 0
    before = times("out/tuning/trials/*")
    assert typed("tune", *RIDGE, *SERIES, "trials=3")[0] == 0
    assert before.items() < times().items()
    assert [[x["tuning"]["trials"] for x in records(where)] for where in ("out/*", "out/tuning/earlier/*/*")] == [
        [3],
        [2],
    ]
    for other, named in [("tuning.share=0.5", "the tuning data of synthetic"), ("data.clip=3", "data.clip=3")]:
        status, printed = typed("tune", *RIDGE, *SERIES, other)
        assert status == 1 and f"differs in {named}" in printed


@pytest.fixture
def own_detector(tmp_path, monkeypatch):
    """The class and the file of docs/own_detector.md, with the space of docs/tuning.md."""
    pages = [(CHECKOUT / "docs" / name).read_text(encoding="utf-8") for name in ("own_detector.md", "tuning.md")]
    (tmp_path / "my_conf/model").mkdir(parents=True)
    files = [re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1] for page in pages]
    (tmp_path / "my_conf/model/linear_forecast.yaml").write_text("".join(files))
    (tmp_path / "my_detectors.py").write_text(re.search(r"```python\n(.*?)```", pages[0], re.DOTALL)[1])
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)

    def run(*more):
        own = ["--config-dir", "my_conf", "model=linear_forecast", "logger=none", "seed=0", "trials=2", *SERIES]
        command = shlex.join([sys.executable, str(CHECKOUT / "tune.py"), *own, *more])
        subprocess.run(command, shell=True, cwd=tmp_path, check=True)

    monkeypatch.chdir(tmp_path)
    return run


def test_a_users_detector_is_tuned_and_again_after_an_edit(own_detector):
    own_detector("launcher=local")
    first = trials()
    assert first.window[0] == 4 and first.value.nunique() == 2
    Path("my_detectors.py").write_text(Path("my_detectors.py").read_text().replace("square()", "abs()"))
    own_detector()
    assert trials().window.equals(first.window) and (trials().value != first.value).all() and len(times("out/*")) == 1


def test_trials_go_through_slurm_where_a_killed_one_costs_only_itself(typed, tmp_path, monkeypatch):
    fake_slurm.install(tmp_path / "slurm", monkeypatch, max_array_size=3)
    monkeypatch.setattr(submitit.core.logger.get_logger(), "handlers", [])
    monkeypatch.setattr(slurm, "QUEUE_POLL_SECONDS", 0)
    monkeypatch.setattr(slurm, "RESULT_DELAY_SECONDS", 0)
    monkeypatch.setenv("PYTHONPATH", str(Path(fake_slurm.__file__).parent), prepend=os.pathsep)
    model = ("model=position", "model._target_=killed_detector.KilledAtWindow2", "+model.window=1")
    command = (*model, "+model.search_space.window=[1,2]", "logger=none", "seed=0", "launcher=slurm", *SERIES)
    status, printed = typed("tune", *command)
    assert status == 0 and "best of 2, 1 failed: the defaults" in printed, printed
    assert "ended without a result" in trials().error[1] and len(list(tmp_path.glob("slurm/*.sh"))) == 2
    assert [x["tuning"]["failed"] for x in records("out/*")] == [1]


def test_all_runs_are_one_group_in_wandb(typed, monkeypatch):
    with wandb_server(monkeypatch) as server:
        command = ("model=standard_norm", "model.window=300", "model.search_space.window=[2]", "seed=0")
        status, printed = typed("tune", *command, "logger=wandb", *SERIES)
    assert status == 0, printed
    assert {run["groupName"] for run in server.runs.values()} == {"out"}
    assert sorted((run["jobType"], run["displayName"]) for run in server.runs.values()) == [
        ("defaults", "standard_norm-synthetic-defaults-seed0"),
        ("train", "standard_norm-synthetic-seed0"),
        ("trial", "standard_norm-synthetic-trial0"),
        ("trial", "standard_norm-synthetic-trial1"),
    ]
    assert sum("best_trial" in config for config in server.configs.values()) == 1


def test_failing_defaults_cost_only_their_model(typed):
    models = ("model=standard_norm,zscore", "model.window=1", "logger=none", "seed=0")
    status, printed = typed("tune", *models, *SERIES)
    assert status == 1 and "trial 0 of zscore_synthetic: model.window must be at least 2" in printed
    assert [x["model"] for x in records("out/*")] == ["standard_norm"] and "Traceback" not in printed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("trials=0", "trials must be a whole number of at least 1"),
        ("seed=a,b", "seed must be a whole number"),
        ("model.window=3,4", "only model, data and seed may"),
        ("model=usad,gnd", "Did you mean model=gdn"),
        ("+model.search_space.widow=[1,2]", "Did you mean window"),
        ("tuning.shares=0.2", "Did you mean tuning.share"),
        ("data.inject=0", "Give tuning.split"),
        ("ckpt_path=any", "cannot be tuned"),
        ("experiment=vus", "plans its own runs"),
        ("hydra.sweep.subdir=x", "plans its own runs"),
        ("hydra.sweep.dir=taken", "holds runs that were not tuned"),
    ],
)
def test_a_bad_command_is_refused_before_anything_is_written(typed, arguments, message):
    Path("taken/run").mkdir(parents=True)
    Path("taken/run/job.json").touch()
    status, printed = typed("tune", "logger=none", *arguments.split())
    assert status == 1 and message in printed and "Traceback" not in printed, printed
    assert len(list(Path().rglob("*"))) == 3
