"""What W&B holds of a run, and what comes back from there: with the real client, against a server on loopback."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import wandb
import yaml
from commands import SMALL, run_evaluate, run_train, stored_scores
from sklearn.metrics import precision_recall_curve
from wandb_server import MANIFEST, wandb_server

from tsadlab.evaluation import PAK, PAdf, evaluate
from tsadlab.pipeline import load
from tsadlab.pipeline.detection.training.resuming import SaveProgress
from tsadlab.pipeline.errors import RunError
from tsadlab.pipeline.runs.tracking import fetched, run_name, wandb_session
from tsadlab.pipeline.runs.tracking.naming import artifact_title
from tsadlab.pipeline.runs.tracking.wandb_charts import by_detector
from tsadlab.pipeline.settings.tracking import TrackingSettings, swept_settings
from tsadlab.stream import Stream

CHECKOUT = Path(__file__).parents[2]
QUICK = (*SMALL, "~baselines", "protocols=pointwise")
EVALUATED = ("protocols=padf", "chance.shifts=0")


@pytest.fixture
def server(monkeypatch, tmp_path):
    monkeypatch.setenv("TSADLAB_CACHE", str(tmp_path / "cache"))
    with wandb_server(monkeypatch) as server:
        yield server


def sync(folder):
    (run,) = folder.glob("wandb/offline-run-*")
    subprocess.run([sys.executable, "-m", "wandb", "sync", run], cwd=run, capture_output=True, timeout=120, check=True)


def names(server):
    return [run["displayName"] for run in server.runs.values()]


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("+logger.projct=x", r"logger.projct is no setting. Did you mean logger.project"),
        ("+logger.save_dir=x", r"Did you mean \+logger.dir"),
        ("+logger.csv.version=1", "logger.csv is no setting"),
        ("+logger.settings.init_timout=1", "Did you mean logger.settings.init_timeout"),
        ("+logger.settings.init_timeout=soon", "cannot use logger.settings.init_timeout"),
        ("+logger.project=a/b", "cannot use logger.project"),
        ("+logger.log_model=all", "logger.log_model must be true or false"),
    ],
)
def test_a_bad_setting_is_refused_before_any_work(tmp_path, override, message):
    with pytest.raises(RunError, match=message):
        run_train(tmp_path / "run", *QUICK, "data.features=0", override)
    with pytest.raises(RunError, match=message):
        run_evaluate(tmp_path / "again", "ckpt=nowhere", override)


@pytest.mark.parametrize("logger", ["csv", pytest.param("tensorboard", marks=pytest.mark.slow)])
def test_a_lightning_loggers_unknown_setting_is_refused_before_training(tmp_path, logger):
    with pytest.raises(RunError, match=f"logger.{logger}: .*colour"):
        run_train(tmp_path, *QUICK, f"logger={logger}", f"+logger.{logger}.colour=red")
    assert not (tmp_path / "checkpoints").exists()


def test_numbers_and_a_single_tag_are_taken_as_text():
    given = {"mode": "offline", "group": 2024, "tags": "paper", "entity": None}
    assert TrackingSettings.from_config(given).arguments == {"group": "2024", "tags": ["paper"]}


def test_swept_settings_are_those_with_several_values_in_the_preset_or_the_command(tmp_path):
    task = ["model=glob(u*)", "+rate=interval(0,1)", "seed=choice(0)", "data.scaler=minmax", "logger.project=a,b"]
    preset = {"model.window": "1,2", "data.scaler": "minmax,standard"}
    plan = {"hydra": {"overrides": {"task": task}, "sweeper": {"params": preset}}}
    (tmp_path / "multirun.yaml").write_text(yaml.safe_dump(plan))
    job = ["model=usad", "+rate=0.5", "seed=0", "data.scaler=minmax", "logger.project=a", "model.window=2"]
    assert swept_settings(job, tmp_path) == ["rate=0.5", "model.window=2", "model=usad"]
    assert swept_settings(job, None) == []


def test_an_artifacts_name_is_valid_and_its_own_whatever_the_settings():
    def title(file):
        config = {"data": {"test": file}, "logger": {"swept": [f"data.test={file}", "seed=0"]}}
        return artifact_title(run_name({"command": "train", "model": "a", "seed": 0, "config": config}, "b"), config)

    titles = [title(file) for file in ("x/y.csv", "x:y.csv", "Пульс 1", "Пульс 2", "z" * 200, "z" * 201)]
    assert len(set(titles)) == 6 and titles[0].startswith("a-b-seed0-data.test_x_y.csv-")
    assert all(wandb.Artifact(each, "model").name == each for each in titles)


@pytest.mark.parametrize(
    "address", ["wandb://", "wandb://name", "wandb://a/b/c/d", "wandb://a/b/c:", "wandb://a/b:c:d"]
)
def test_a_malformed_address_is_refused(address):
    with pytest.raises(RunError, match="is no address of an artifact"):
        fetched(Path(address))


def test_fetching_without_a_login_says_so(tmp_path, monkeypatch, server):
    monkeypatch.delenv("WANDB_API_KEY")
    with pytest.raises(RunError, match=r"wandb://team/tsadlab/x:v0 needs W&B's API key. Run `wandb login`"):
        run_evaluate(tmp_path, "ckpt=wandb://team/tsadlab/x:v0")


@pytest.mark.slow
def test_a_wrong_name_a_wrong_key_and_a_silent_server_each_get_their_message(tmp_path, monkeypatch, server):
    with pytest.raises(RunError, match=r"project 'lost' not found under entity 'team'.*wandb sync"):
        run_evaluate(tmp_path, "ckpt=wandb://team/lost/x")
    monkeypatch.setenv("WANDB_API_KEY", "1" * 40)
    with pytest.raises(RunError, match="W&B refused the API key"):
        run_evaluate(tmp_path, "ckpt=wandb://team/lost/x")
    monkeypatch.setattr(wandb_session, "SILENCE_SECONDS", 1)
    server.is_silent = True
    with pytest.raises(RunError, match=r"127.0.0.1:\d+ does not answer"):
        run_evaluate(tmp_path, "ckpt=wandb://team/lost/x")


@pytest.mark.slow
def test_a_sweeps_jobs_come_back_from_their_artifacts_with_their_lineage(typed, tmp_path, server):
    sweep = ("-m", "model.latent=10,40", "seed=3", "hydra.sweep.dir=grid", "verdict.draws=0")
    status, printed = typed("train", *sweep, *QUICK, "logger=wandb", "logger.log_model=true")
    assert status == 0 and names(server) == [f"usad-synthetic-seed3-model.latent={each}" for each in (10, 40)]
    first, second = server.of_type("model")
    assert first.collection != second.collection
    assert re.findall(r"wandb://\S+", printed) == [first.address, second.address]
    (job,) = (path.parent for path in tmp_path.glob("grid/*/job.json") if "model.latent=40" in path.read_text())
    assert second.files.keys() >= {"checkpoints/synthetic.ckpt", "scores.parquet", "report.html", "metrics.json"}
    assert all(content == (job / name).read_bytes() for name, content in second.files.items() if name != MANIFEST)
    scores, latest = stored_scores(job), second.address.replace(":v0", ":latest")
    shutil.rmtree(tmp_path / "grid")

    record = run_evaluate(tmp_path / "again", f"ckpt={latest}", *EVALUATED, "logger=wandb")
    assert np.array_equal(stored_scores(tmp_path / "again"), scores)
    assert record["artifact"] == {"address": second.address, "digest": second.given["digest"]}
    run_id, run = list(server.runs.items())[-1]
    assert server.used == [(run_id, second.address)]
    assert (run["displayName"], run["groupName"]) == ("usad-synthetic-seed3-model.latent=40-evaluate", "grid")
    assert json.loads(server.configs[run_id])["seed"]["value"] == 3

    server.downloaded.clear()
    assert run_evaluate(tmp_path / "stored", f"run={latest}", *EVALUATED)["metrics"] == record["metrics"]
    assert load(latest).module.encoder[-2].out_features == 40 and Stream.from_checkpoint(latest)
    further = run_train(tmp_path / "on", *QUICK, "model.latent=40", f"ckpt_path={latest}", "trainer.max_epochs=2")
    assert further["artifact"] == record["artifact"] and set(server.downloaded) == {MANIFEST}
    with pytest.raises(RunError, match=r"artifact '\S+:v7' not found in 'team/tsadlab'"):
        load(latest.replace(":latest", ":v7"))

    (cached,) = tmp_path.glob("cache/wandb/*/checkpoints/*.ckpt")
    cached.write_bytes(b"cut short")
    whole, second.files["scores.parquet"] = second.files["scores.parquet"], b"damaged"
    with pytest.raises(RunError, match="arrived damaged"):
        load(latest)
    second.files["scores.parquet"] = whole
    assert load(latest)
    try:
        assert [each.digest for each in wandb.Api().artifacts("model", "/".join(first.collection))] == [
            first.given["digest"]
        ]
    finally:
        wandb.teardown()


@pytest.mark.slow
def test_each_evaluation_of_a_sweep_has_its_models_name_and_group(typed, tmp_path, server):
    quiet = ("report=false", "verdict.draws=0")
    typed("train", "-m", "model=pca_error", "seed=0,1", "logger=none", "hydra.sweep.dir=grid", *QUICK, *quiet)
    online = ("logger=wandb", "logger.log_model=true", *EVALUATED, *quiet)
    assert typed("evaluate", "ckpt=grid", *online)[0] == 0
    assert names(server) == [*(f"pca_error-synthetic-seed{seed}-evaluate" for seed in (0, 1)), "grid-leaderboard"]
    assert [run["groupName"] for run in server.runs.values()][:2] == ["grid", "grid"]
    *jobs, board = server.of_type("evaluation")
    assert len(jobs) == 2 and "scores.parquet" in jobs[0].files and "leaderboard.csv" in board.files
    typed("evaluate", "-m", f"run={min(tmp_path.glob('grid/pca*'))}", *online, "protocols.padf.decay=0.5,0.7")
    assert names(server)[3:] == [f"pca_error-synthetic-seed0-evaluate-protocols.padf.decay={x}" for x in (0.5, 0.7)]


@pytest.mark.slow
def test_an_offline_runs_artifact_arrives_by_syncing_as_it_was_logged(tmp_path, monkeypatch, server):
    monkeypatch.chdir(tmp_path)
    run_train(folder := Path("run"), *QUICK, "logger=offline", "logger.log_model=true")
    checkpoint = (folder / "checkpoints/synthetic.ckpt").read_bytes()
    (folder / "checkpoints/synthetic.ckpt").unlink()
    assert not server.runs
    sync(folder.absolute())
    (artifact,) = server.of_type("model")
    assert artifact.files["checkpoints/synthetic.ckpt"] == checkpoint and (folder / "scores.parquet").exists()
    run_evaluate(tmp_path / "again", f"ckpt={artifact.address}", *EVALUATED)
    assert np.array_equal(stored_scores(tmp_path / "again"), stored_scores(folder))


@pytest.mark.slow
def test_a_finished_run_gives_its_artifact_to_its_own_run_and_only_once(tmp_path, server):
    run_train(tmp_path, *QUICK, "logger=wandb")
    assert not server.of_type("model")
    run_train(tmp_path, *QUICK, "logger=wandb", "logger.log_model=true")
    (artifact,), (run_id,) = server.of_type("model"), server.runs
    assert artifact.given["runName"] == run_id and "None yet" not in server.lines(run_id, "summary")[-1]
    server.streamed.clear()
    run_train(tmp_path, *QUICK, "logger=wandb", "logger.log_model=true")
    assert not server.streamed


@pytest.mark.slow
@pytest.mark.parametrize("lost_epochs", [0, 1])
def test_a_resumed_run_continues_with_each_epoch_once(tmp_path, monkeypatch, server, lost_epochs):
    """A killed job may have saved an epoch that never reached the server."""
    for name in "ab":
        rows = np.random.default_rng(ord(name)).normal(size=(2, 200, 38))
        for part, values in {"train": rows[0], "test": rows[1], "test_label": np.arange(200) // 20 == 5}.items():
            (tmp_path / part).mkdir(exist_ok=True)
            np.savetxt(tmp_path / part / f"machine-1-{ord(name) - 96}.txt", values, "%.4g", ",")
    command = ("data=smd", f"data.root={tmp_path}", "trainer.max_epochs=4", "~baselines", "logger=wandb", *EVALUATED)
    save, log = SaveProgress._save, wandb.Run.log

    def save_and_stop(self, trainer, batches):
        save(self, trainer, batches)
        if (self.path.stem, trainer.current_epoch) == ("machine-1-2", 1):
            raise RunError("stopped")

    with monkeypatch.context() as patch, pytest.raises(RunError, match="stopped"):
        patch.setattr(SaveProgress, "_save", save_and_stop)
        reached = 2 - lost_epochs
        patch.setattr(wandb.Run, "log", lambda run, row: row.get("machine-1-2/epoch", 0) > reached or log(run, row))
        run_train(tmp_path / "run", *command)
    record = run_train(tmp_path / "run", *command)
    (run_id,) = server.runs
    rows = server.history(run_id)
    assert [row["_step"] for row in rows] == list(range(len(rows)))
    for group, epochs in record["history"].items():
        logged = [(row["epoch"], row[key]) for row in rows if (key := f"{group}/val/loss") in row]
        assert logged == [(each["epoch"], each["val/loss"]) for each in epochs] and len(logged) == 4

    np.savetxt(tmp_path / "test/machine-1-1.txt", np.ones((200, 38)), "%.4g", ",")
    run_train(tmp_path / "run", *command)
    assert len(server.runs) == 2


@pytest.mark.slow
def test_the_charts_have_the_values_of_the_stored_scores(tmp_path):
    run_train(tmp_path, *SMALL, "model=pca_error", "logger=offline")
    test = pd.read_parquet(tmp_path / "scores.parquet")

    def line(chart, name):
        (path,) = tmp_path.glob(f"wandb/off*/files/**/{chart}_table_*.table.json")
        return {x: y for x, key, y in json.loads(path.read_text())["data"] if key == name}

    expected = evaluate(test.score, test.label, [PAdf(0.7), PAK(40)])
    assert line("f1_against_decay", "pca_error")[0.7] == pytest.approx(expected["padf_0.7/f1"])
    assert line("f1_against_k", "pca_error")[40] == pytest.approx(expected["pak_40/f1"])
    assert len(line("f1_against_k", "random")) == 11
    precision, recall, _ = precision_recall_curve(test.label, test.score)
    drawn = line("precision_recall", "Point-wise")
    assert len(drawn) > 5
    assert all(np.hypot(recall - x, precision - y).min() < 1e-4 for x, y in drawn.items())


def test_a_leaderboard_has_a_row_for_each_detector_and_a_column_for_each_metric():
    means = [("usad", "vus/pr", 0.5), ("random", "vus/pr", 0.1), ("usad", "pa/f1", 0.9), ("random", "pa/f1", 0.8)]
    long = pd.DataFrame(means, columns=["model", "key", "mean"])
    long = long.assign(data="msl", is_baseline=long.model == "random", is_lead=long.key == "pa/f1", seeds=3)
    wide = by_detector(long.assign(finding=[None, None, "no_evidence", None], tied_with_best=None, caveats=""))
    assert wide[["model", "vus/pr", "pa/f1"]].to_numpy().tolist() == [["usad", 0.5, 0.9], ["random", 0.1, 0.8]]
    assert wide.finding[0] == "no_evidence"


@pytest.mark.slow
def test_the_documented_search_runs_under_a_real_agent(tmp_path, server):
    search = yaml.safe_load((CHECKOUT / "docs/wandb_sweep.yaml").read_text())
    # The file's own dataset is a download.
    search["command"] = [each for part in search["command"] for each in (QUICK if part == "data=msl" else [part])]
    (tmp_path / "search.yaml").write_text(yaml.safe_dump(search))
    shutil.copy(CHECKOUT / "train.py", tmp_path)
    server.trials = [
        (f"trial{size}", {"data.batch_size": size, "model.learning_rate": rate})
        for size, rate in ((32, 0.00012345678901234), (64, 1e-05))
    ]
    values = dict(server.trials)
    environment = os.environ | {"PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])}

    def command(*arguments):
        options = {"cwd": tmp_path, "env": environment, "capture_output": True, "text": True, "timeout": 400}
        return subprocess.run([sys.executable, "-m", "wandb", *arguments], check=True, **options).stderr

    address = re.search(r"wandb agent (\S+)", command("sweep", "search.yaml"))[1]
    printed = command("agent", "--count", "2", address)
    records = [json.loads(path.read_text()) for path in sorted(tmp_path.glob("outputs/*/*/metrics.json"))]
    assert server.runs.keys() == values.keys() and len(records) == 2 and "WARNING" not in printed, printed
    for (run_id, run), record in zip(server.runs.items(), records, strict=True):
        size, rate = values[run_id].values()
        assert (record["config"]["data"]["batch_size"], record["config"]["model"]["learning_rate"]) == (size, rate)
        assert run["sweep"] == "search" and f"data.batch_size={size}" in run["displayName"]
        summary = json.loads(server.lines(run_id, "summary")[-1])
        assert summary[search["metric"]["name"]] == record["history"]["synthetic"][0]["val/loss"]
