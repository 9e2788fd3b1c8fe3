"""The evaluate command."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import torch
from commands import SMALL, run_evaluate, run_train, stored_scores

from tsadlab.evaluation import PAdf, evaluate
from tsadlab.pipeline.errors import RunError

CHECKPOINT = "checkpoints/synthetic.ckpt"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    run_train(folder, *SMALL)
    return folder


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_checkpoint_alone_gives_the_runs_padf_again(run, tmp_path):
    trained = json.loads((run / "metrics.json").read_text())
    alone = shutil.copy(run / CHECKPOINT, tmp_path)
    record = run_evaluate(tmp_path / "out", f"ckpt={alone}", "protocols=padf", "chance.shifts=9")
    assert np.array_equal(stored_scores(tmp_path / "out"), stored_scores(run))
    assert record["metrics"] == {k: x for k, x in trained["metrics"].items() if k.startswith(("padf", "incidents"))}
    assert record["baselines"]["random"]["padf_0.9/f1"] == trained["baselines"]["random"]["padf_0.9/f1"]


@pytest.mark.parametrize(("key", "path"), [("ckpt", CHECKPOINT), ("run", "")])
def test_another_decay_needs_no_training_and_leaves_the_run_alone(run, tmp_path, key, path):
    before = contents(run)
    record = run_evaluate(tmp_path, f"{key}={run / path}", "protocols=padf", "protocols.padf.decay=0.5")
    scores = pd.read_parquet(run / "scores.parquet")
    assert record["metrics"].items() >= evaluate(scores.score, scores.label, [PAdf(0.5)]).items()
    assert contents(run) == before


@pytest.mark.parametrize(("suffix", "save"), [("npy", np.save), ("csv", np.savetxt)])
def test_another_detectors_scores(tmp_path, suffix, save):
    scores, labels = np.random.default_rng(0).random(60), (np.arange(60) % 20 < 4).astype(int)
    for name, values in {"scores": scores, "labels": labels}.items():
        save(tmp_path / f"{name}.{suffix}", values)
    record = run_evaluate(tmp_path / "out", *(f"{name}={tmp_path / name}.{suffix}" for name in ("scores", "labels")))
    assert record["metrics"] == evaluate(scores, labels)
    assert list(record["baselines"]) == ["random", "position"]


def test_leaks_are_printed_whenever_the_run_is_evaluated(tmp_path, capsys):
    run_train(tmp_path / "run", *SMALL, "model=input_norm", "recipe=reference", "recipe.scale_on=each_split")
    run_evaluate(tmp_path / "out", f"run={tmp_path / 'run'}")
    assert capsys.readouterr().out.count("Warning: The test data was scaled by its own statistics.") == 2


def test_a_run_is_never_the_output(run):
    with pytest.raises(RunError, match="evaluating never changes"):
        run_evaluate(run, f"run={run}")


@pytest.mark.parametrize("overrides", [(), ("ckpt=a", "run=b"), ("labels=a",), ("run=a", "labels=b")])
def test_exactly_one_source_is_needed(tmp_path, overrides):
    with pytest.raises(RunError, match="exactly one of"):
        run_evaluate(tmp_path, *overrides)


def cut_short(path):
    path.write_bytes(path.read_bytes()[:200])


@pytest.mark.parametrize(
    ("file", "damage", "message"),
    [
        (CHECKPOINT, cut_short, "cut short"),
        (CHECKPOINT, lambda path: path.write_text("weights"), "not a checkpoint"),
        (CHECKPOINT, lambda path: torch.save({"state_dict": {}}, path), "not written by tsadlab"),
        (CHECKPOINT, lambda path: torch.save({"format": 99}, path), "format 99.*Upgrade"),
        (CHECKPOINT, lambda path: path.unlink(), "no checkpoint"),
        ("metrics.json", cut_short, "damaged"),
        ("metrics.json", lambda path: path.write_text('{"format": 99}'), "format 99.*Upgrade"),
        ("scores.parquet", cut_short, "scores.parquet is missing or damaged"),
    ],
)
def test_a_damaged_file_is_named(run, tmp_path, file, damage, message):
    copy = shutil.copytree(run, tmp_path / "copy")
    damage(copy / file)
    with pytest.raises(RunError, match=message):
        run_evaluate(tmp_path / "out", f"ckpt={copy / file}" if file == CHECKPOINT else f"run={copy}")
