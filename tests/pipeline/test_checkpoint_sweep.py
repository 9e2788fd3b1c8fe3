"""`evaluate.py ckpt=SWEEP`, lists of protocol settings, and evaluations in a leaderboard."""

import json
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import fake_slurm
import numpy as np
import pandas as pd
import pytest
from commands import SMALL, config, run_evaluate, run_train

import tsadlab.conf
from tsadlab.evaluation import PAdf, evaluate
from tsadlab.pipeline import RunError
from tsadlab.pipeline.settings.config import plain
from tsadlab.pipeline.settings.protocols import build_protocols
from tsadlab.pipeline.workflow import models, steps

DECAYS = (0.7, 0.9, 0.99)
PADF = ("protocols=padf", "protocols.padf.decay=[0.7,0.9,0.99]", "chance.shifts=0")
FEW_BASELINES = [f"~baselines.{name}" for name in ("input_norm", "untrained_lstm_ae", "standard_norm", "pca_error")]
JOBS = {"usad0": ("model=usad", "seed=0"), "usad1": ("model=usad", "seed=1"), "range": ("model=sensor_range",)}


def write_theirs(run, path, seed=0, rows=slice(None)):
    table = pd.read_parquet(run / "scores.parquet")[rows]
    noise = np.random.default_rng(seed).normal(size=len(table))
    table.assign(score=table.label + noise / 2)[["score", "label"]].to_csv(path, index=False)
    return f"scores={path}"


def cells(rows):
    return {(row["model"], row["key"]): row["mean"] for row in rows}


def expected(*folders, decay):
    tables = [pd.read_parquet(folder / "scores.parquet") for folder in folders]
    return np.mean([evaluate(each.score, each.label, [PAdf(decay)])[f"padf_{decay}/f1"] for each in tables])


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    for name, own in JOBS.items():
        run_train(folder / name, *SMALL, *FEW_BASELINES, "protocols=pointwise", *own)
    return folder


@pytest.fixture
def sweep(trained, tmp_path):
    return Path(shutil.copytree(trained, tmp_path / "sweep"))


@pytest.fixture
def calls(monkeypatch):
    """How often data was read, and a model scored."""
    counts = {"load_dataset": 0, "score": 0}

    def counted(name, function, *arguments):
        counts[name] += 1
        return function(*arguments)

    for module, name in ((models, "load_dataset"), (steps, "score")):
        monkeypatch.setattr(module, name, partial(counted, name, getattr(module, name)))
    return counts


def test_each_checkpoint_is_scored_once_and_each_cell_is_what_evaluate_gives(sweep, tmp_path, calls):
    for seed in (0, 1):
        theirs = write_theirs(sweep / "range", tmp_path / f"{seed}.csv", seed)
        run_evaluate(sweep / f"theirs{seed}", theirs, "name=theirs", f"seed={seed}", "chance.shifts=0")
    found = run_evaluate(tmp_path / "out", f"ckpt={sweep}", *PADF)

    assert calls == {"load_dataset": 1, "score": 3}
    rows = {"usad": ("usad0", "usad1"), "sensor_range": ("range",), "theirs": ("theirs0", "theirs1")}
    baselines = {f"{name} (baseline)" for name in ("random", "position", "ridge_forecaster")}
    assert {(row["data"], row["model"]) for row in found["leaderboard"]} == {
        ("synthetic", name) for name in rows.keys() | baselines
    }
    for name, jobs in rows.items():
        for decay in DECAYS:
            value = expected(*(sweep / job for job in jobs), decay=decay)
            assert cells(found["leaderboard"])[name, f"padf_{decay}/f1"] == pytest.approx(value)
    assert np.isnan(cells(found["leaderboard"])["theirs", "padf_0.9/f1_at_val"])
    assert not found["missing_runs"]
    again = run_evaluate(tmp_path / "again", f"run={tmp_path / 'out'}", *PADF)
    assert cells(again["leaderboard"]) == pytest.approx(cells(found["leaderboard"]), nan_ok=True)


def test_the_same_command_does_only_what_is_unfinished_or_has_changed(sweep, tmp_path, calls):
    out = tmp_path / "out"

    def scored(*more):
        calls["score"] = 0
        run_evaluate(out, f"ckpt={sweep}", "protocols=pointwise", "chance.shifts=0", *more)
        return calls["score"]

    assert scored() == 3
    (out / "usad1/metrics.json").unlink()
    assert scored() == 1
    shutil.copy(sweep / "usad0/checkpoints/synthetic.ckpt", sweep / "usad1/checkpoints")
    assert scored() == 1
    assert scored("device=cpu") == 0
    assert scored("smoothing=5") == 3


def test_a_damaged_checkpoint_costs_only_its_own_row_and_leaves_no_earlier_result(sweep, tmp_path):
    command = (tmp_path / "out", f"ckpt={sweep}", "protocols=pointwise", "chance.shifts=0")
    run_evaluate(*command)
    (sweep / "range/checkpoints/synthetic.ckpt").write_bytes(b"cut")
    (sweep / "usad1/metrics.json").unlink()
    with pytest.raises(RunError, match="lacks range, which failed"):
        run_evaluate(*command)
    table, missing = (pd.read_csv(tmp_path / f"out/{name}.csv") for name in ("leaderboard", "missing_runs"))
    assert table[~table.is_baseline].set_index("model").seeds.to_dict() == {"usad": 1}
    assert {("range", "failed"), ("usad1", "unfinished")} <= set(zip(missing.job, missing.state, strict=True))


@pytest.mark.slow
def test_new_data_is_scored_by_each_checkpoint_and_follows_an_edit(sweep, tmp_path):
    run_evaluate(sweep / "theirs", write_theirs(sweep / "range", tmp_path / "theirs.csv"), "chance.shifts=0")
    new = pd.DataFrame(np.random.default_rng(0).normal(size=(300, 3)), columns=list("abc"))
    for period in (30, 20):
        new.assign(label=(new.index % period == 7).astype(int)).to_csv(tmp_path / "new.csv", index=False)
        found = run_evaluate(tmp_path / "out", f"ckpt={sweep}", f"data.test={tmp_path / 'new.csv'}", *PADF)
        assert pd.read_parquet(tmp_path / "out/range/scores.parquet").label.sum() == 300 // period
        value = expected(tmp_path / "out/usad0", tmp_path / "out/usad1", decay=0.7)
        assert cells(found["leaderboard"])["usad", "padf_0.7/f1"] == pytest.approx(value)
    assert [(row["job"], row["state"]) for row in found["missing_runs"]] == [("theirs", "unusable")]


def test_no_training_run_is_ever_written_over(sweep, trained):
    before = (sweep / "usad0/metrics.json").read_bytes()
    for source in (sweep, trained):
        with pytest.raises(RunError, match="holds a run, which evaluating never changes"):
            run_evaluate(sweep, f"ckpt={source}")
    assert (sweep / "usad0/metrics.json").read_bytes() == before


def test_an_evaluation_is_a_row_of_its_own_only_if_its_scores_or_name_differ(sweep, tmp_path, caplog):
    quick = ("protocols=pointwise", "chance.shifts=0")
    run_evaluate(sweep / "again", f"ckpt={sweep / 'range'}", *quick)
    run_evaluate(sweep / "smooth", f"ckpt={sweep / 'range'}", "smoothing=9", *quick)
    run_evaluate(sweep / "named", f"run={sweep / 'range'}", "name=mine", *quick)
    short = write_theirs(sweep / "range", tmp_path / "short.csv", rows=slice(50, None))
    run_evaluate(sweep / "short", short, *quick)
    found = run_evaluate(tmp_path / "out", f"run={sweep}", *quick)
    assert {(row["data"], row["model"]) for row in found["leaderboard"] if not row["is_baseline"]} == {
        *(
            ("synthetic", name)
            for name in ("usad", "mine", "sensor_range (smoothing=null)", "sensor_range (smoothing=9)")
        ),
        ("short.csv", "short.csv"),
    }
    assert [(row["job"], row["reason"]) for row in found["missing_runs"]] == [("again", "It repeats range.")]
    assert "No run has exactly the test steps and labels of short" in caplog.text


@pytest.mark.slow
def test_every_number_of_every_protocol_takes_a_list_exactly_if_it_is_part_of_the_name():
    listed = set()
    for path in (Path(tsadlab.conf.__file__).parent / "protocols").glob("*.yaml"):
        for name, node in plain(config("evaluate", f"protocols={path.stem}"))["protocols"].items():
            (one,) = build_protocols(name, node)
            for key in (key for key, value in node.items() if type(value) in (int, float) and value):
                values = [node[key], 2 * node[key] if isinstance(node[key], int) else node[key] / 2]
                try:
                    (other,) = build_protocols(name, node | {key: values[1]})
                except RunError:
                    continue
                if other.prefix == one.prefix:
                    with pytest.raises(RunError, match=f"{key} takes one value"):
                        build_protocols(name, node | {key: values})
                else:
                    assert build_protocols(name, node | {key: values}) == [one, other]
                    listed.add(f"{name}.{key}")
    assert listed >= {"padf.decay", "pak.k", "padf_area.decay"}


def test_a_run_is_trained_with_a_list_and_an_empty_list_is_refused(tmp_path):
    record = run_train(tmp_path, *SMALL, "model=pca_error", "~baselines", "protocols=pak", "protocols.pak.k=[10,50,10]")
    assert {"pak_10/f1", "pak_50/f1"} <= record["metrics"].keys()
    with pytest.raises(RunError, match="needs at least one value"):
        run_evaluate(tmp_path / "out", f"run={tmp_path}", "protocols.padf.decay=[]")


@pytest.mark.parametrize(("override", "message"), [("+seed=1", "Did you mean verdict.seed"), ("job=a", "job has no")])
def test_a_setting_that_one_run_cannot_take_is_refused(trained, tmp_path, override, message):
    with pytest.raises(RunError, match=message):
        run_evaluate(tmp_path, f"ckpt={trained / 'range'}", override)


def test_a_stored_list_never_names_code_to_call(sweep, tmp_path):
    record = json.loads((sweep / "range/metrics.json").read_text())
    record["config"]["protocols"]["pointwise"]["beta"] = [{"_target_": "os.mkdir", "path": str(tmp_path / "called")}]
    (sweep / "range/metrics.json").write_text(json.dumps(record))
    for name, source in {"one": sweep / "range", "all": sweep}.items():
        run_evaluate(tmp_path / name, f"run={source}", "protocols=pointwise", "chance.shifts=0")
    assert not (tmp_path / "called").exists()


@pytest.mark.slow
@pytest.mark.parametrize("launcher", [(), ("launcher=slurm",), ("-m", "launcher=local", "hydra.sweep.dir=out")])
def test_a_sweep_is_evaluated_at_three_decays_beside_another_programs_scores_as_typed(tmp_path, monkeypatch, launcher):
    fake_slurm.install(tmp_path / "slurm", monkeypatch, max_array_size=10)

    def command(name, *arguments):
        line = [sys.executable, "-m", f"tsadlab.{name}", *arguments, "logger=none"]
        done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    command("train", "-m", "model=usad,pca_error", "seed=0,1", *SMALL, *FEW_BASELINES, "hydra.sweep.dir=sweep")
    theirs = write_theirs(next(tmp_path.glob("sweep/usad*")), tmp_path / "theirs.csv")
    command("evaluate", theirs, "name=theirs", "hydra.run.dir='sweep/their run, v=2'")
    arguments = (*launcher, "ckpt=sweep", *PADF[:2])
    assert ("ing 5 jobs" in command("evaluate", *arguments)) == bool(launcher)

    (path,) = tmp_path.rglob("leaderboard.csv")
    assert (path.parent.name == "out") == ("-m" in launcher)
    found = cells(pd.read_csv(path).to_dict("records"))
    for name in ("usad", "pca_error", "theirs"):
        for decay in DECAYS:
            value = expected(*tmp_path.glob(f"sweep/{name[:5]}*/"), decay=decay)
            assert found[name, f"padf_{decay}/f1"] == pytest.approx(value)
    if not launcher:
        assert command("evaluate", *arguments).count("Already finished") == 5
