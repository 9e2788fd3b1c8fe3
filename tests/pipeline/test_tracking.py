"""W&B, with the real client: offline, and against a server on loopback."""

import json
import re
import shlex
import struct
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import wandb
from commands import SMALL, config, run_train
from wandb.proto.wandb_internal_pb2 import Record
from wandb_server import wandb_server

from tsadlab import pipeline
from tsadlab.pipeline.detection import resumable
from tsadlab.pipeline.errors import RunError
from tsadlab.pipeline.runs.tracking import tracking, wandb_session
from tsadlab.pipeline.runs.tracking.weights_and_biases import WeightsAndBiases, chosen_mode
from tsadlab.pipeline.settings.config import plain
from tsadlab.pipeline.settings.tracking import TrackingSettings

QUICK = (*SMALL, "~baselines", "protocols=pointwise")


def logged(folder, kind):
    """The records of one kind in the folder's only offline run."""
    (path,) = folder.glob("wandb/offline-run-*/*.wandb")
    # A LevelDB log: 7-byte headers, blocks of 32 KiB, and a record in one chunk (type 1) or in several (2, 3, 4).
    content, position, pending, records = path.read_bytes(), 7, b"", []
    while position + 7 <= len(content):
        _, length, part = struct.unpack_from("<IHB", content, position)
        pending += content[position + 7 : (position := position + 7 + length)]
        if part in (1, 4):
            records.append(Record.FromString(pending))
            pending = b""
        if -position % 2**15 < 7:
            position += -position % 2**15
    return [getattr(record, kind) for record in records if record.HasField(kind)]


def values(items):
    return {item.key or ".".join(item.nested_key): json.loads(item.value_json) for item in items}


@pytest.mark.slow
def test_config_losses_metrics_table_and_plot_are_logged(tmp_path):
    record = run_train(tmp_path, *SMALL, "logger=offline", "seed=3")
    assert values(logged(tmp_path, "run")[0].config.update)["seed"] == 3
    history = values(item for row in logged(tmp_path, "history") for item in row.item)
    assert history.items() >= record["metrics"].items()
    assert history["val/loss"] == record["history"]["synthetic"][-1]["val/loss"]
    assert history["baselines/random/pa/f1"] == record["baselines"]["random"]["pa/f1"]
    tables = {
        path.name.split("_")[0]: json.loads(path.read_text())
        for path in tmp_path.glob("wandb/off*/files/**/*.table.json")
    }
    assert tables["results"]["columns"][2:4] == ["usad", "random"]
    assert len(tables["scores"]["data"]) == 2 * 400
    summary = values(item for update in logged(tmp_path, "summary") for item in update.update)
    assert (
        next(key for key in summary if key[0] != "_") == "verdict"
        and record["verdict"]["sentence"] in summary["verdict"]
    )
    assert wandb.run is None


def test_without_a_key_it_goes_offline_and_a_failed_run_is_closed(tmp_path, monkeypatch, caplog):
    def fail(*_):
        raise RunError("out of luck")

    monkeypatch.setattr(resumable, "fit", fail)
    with pytest.raises(RunError, match="out of luck"):
        run_train(tmp_path, *SMALL, "logger=wandb")
    assert "no API key" in caplog.text
    assert logged(tmp_path, "exit")[0].exit_code == 1
    assert wandb.run is None


def test_a_failure_of_wandb_costs_no_result(tmp_path, monkeypatch, caplog):
    def fail(*_, **__):
        raise wandb.errors.CommError("the server is down")

    monkeypatch.setattr(wandb.Run, "log", fail)
    run_train(tmp_path, *SMALL, "logger=offline")
    assert "the server is down" in caplog.text
    assert (tmp_path / "metrics.json").exists()


def test_logger_none_writes_nothing(tmp_path):
    run_train(tmp_path, *SMALL, "model=random", "logger=none")
    assert not (tmp_path / "wandb").exists()


def test_wandbs_environment_variables_hold_unless_the_config_says_otherwise(tmp_path, monkeypatch):
    environment = {"TAGS": "a,b", "NAME": "mine", "JOB_TYPE": "try", "NOTES": "why", "RUN_GROUP": "all"}
    for name, value in (environment | {"DIR": str(tmp_path), "PROJECT": "theirs"}).items():
        monkeypatch.setenv(f"WANDB_{name}", value)
    run_train(tmp_path / "run", *QUICK, "logger=offline", "logger.project=ours")
    run = logged(tmp_path, "run")[-1]
    assert (list(run.tags), run.display_name, run.job_type, run.notes) == (["a", "b"], "mine", "try", "why")
    assert (run.run_group, run.project) == ("all", "ours")


@pytest.mark.parametrize(
    ("logger", "variable", "mode"),
    [
        *(("default", each, each) for each in ("online", "offline", "disabled")),
        ("offline", "online", "offline"),
        ("offline", "disabled", "disabled"),
        ("wandb", "dryrun", "offline"),
        ("none", "online", "disabled"),
    ],
)
@pytest.mark.slow
def test_wandb_mode_decides_by_default_and_can_always_hold_a_run_back(monkeypatch, logger, variable, mode):
    monkeypatch.setenv("WANDB_MODE", variable)
    assert chosen_mode(TrackingSettings.from_config(plain(config("train", f"logger={logger}"))["logger"]).mode) == mode


def test_what_a_detector_logs_reaches_wandb(tmp_path):
    own = ("model=standard_norm", "model._target_=own_lightning.Chatty", "+trainer.log_every_n_steps=1")
    run_train(tmp_path, *QUICK, *own, "logger=offline")
    history = values(item for row in logged(tmp_path, "history") for item in row.item)
    assert history["mine/in_training"] == history["mine/in_validation"] == 7 and history["trainer/global_step"] == 1


def sync(printed):
    """Give each `wandb sync` command that was printed."""
    commands = re.findall(r"`(wandb sync .+?)` uploads", printed)
    for command in commands:
        subprocess.run(
            [sys.executable, "-m", *shlex.split(command)],
            cwd=Path(shlex.split(command)[-1]),
            capture_output=True,
            timeout=120,
            check=True,
        )
    return len(commands)


def run_ids(folder):
    return [path.stem.removeprefix("run-") for path in sorted(folder.glob("**/wandb/*run-*/run-*.wandb"))]


def is_whole(server, run_id):
    """Whether the server has the run's figures, its table and its end."""
    parts = str(server.streamed.get(run_id))
    has_table = any(name.startswith(f"{run_id}/media/table/results") for name in server.uploaded)
    return has_table and all(name in parts for name in ("pointwise/f1", "results", "verdict", "'complete': True"))


@pytest.fixture
def server(monkeypatch):
    """W&B's server, which is taken to be out after 3 s of silence."""
    monkeypatch.setattr(wandb_session, "SILENCE_SECONDS", 3)
    with wandb_server(monkeypatch) as server:
        yield server


@pytest.fixture
def under_agent(tmp_path, monkeypatch):
    """The environment in which `wandb agent` starts a trial."""
    (tmp_path / "trial.yaml").write_text("wandb_version: 1\nseed: {value: 7}\n")
    for name, value in {"RUN_ID": "trial", "SWEEP_ID": "search", "SWEEP_PARAM_PATH": tmp_path / "trial.yaml"}.items():
        monkeypatch.setenv(f"WANDB_{name}", str(value))
    monkeypatch.setattr(wandb_session, "_taken_ids", set())


def fall_silent(server, monkeypatch, before, when=lambda: True):
    original = getattr(WeightsAndBiases, before)

    def step(*arguments):
        server.is_silent |= when()
        return original(*arguments)

    monkeypatch.setattr(WeightsAndBiases, before, step)


def sweep_of(typed, seeds):
    return typed("train", "-m", seeds, "model=random", *QUICK, "logger=wandb", "report=false", "hydra.sweep.dir=sweep")


@pytest.mark.slow
@pytest.mark.parametrize("silent_from", ["__init__", "log_outcome", "close"])
def test_after_an_outage_syncing_gives_one_whole_run_for_each_job(typed, tmp_path, monkeypatch, server, silent_from):
    fall_silent(server, monkeypatch, silent_from, lambda: len(list(tmp_path.glob("sweep/*/job.json"))) == 2)
    status, printed = sweep_of(typed, "seed=0,1,2")
    assert status == 0 and len(list(tmp_path.glob("sweep/*/metrics.json"))) == 3 and "Traceback" not in printed
    ids = run_ids(tmp_path)
    assert len(ids) == len(set(ids)) == 3 and [is_whole(server, each) for each in ids] == [True, False, False]
    server.is_silent = False
    assert sync(printed) == 2
    assert server.runs.keys() == set(ids) and all(is_whole(server, each) for each in ids)


@pytest.mark.slow
def test_a_sweep_goes_online_again_when_the_server_is_back(typed, tmp_path, monkeypatch, server):
    server.is_silent = True
    monkeypatch.setattr(WeightsAndBiases, "log_outcome", lambda *_: setattr(server, "is_silent", False))
    sweep_of(typed, "seed=0,1")
    assert list(server.runs) == run_ids(tmp_path)[1:] and len(server.runs) == 1


@pytest.mark.slow
def test_a_slow_upload_is_no_outage(typed, tmp_path, monkeypatch, server):
    monkeypatch.setattr(wandb_session, "SILENCE_SECONDS", 10)
    server.upload_seconds = 14
    status, printed = sweep_of(typed, "seed=0")
    (run_id,) = run_ids(tmp_path)
    assert status == 0 and "wandb sync" not in printed and not (tmp_path / "sweep/.wandb_outage").exists()
    assert is_whole(server, run_id)


@pytest.mark.slow
def test_an_upload_past_the_users_limit_is_completed_by_syncing(typed, tmp_path, monkeypatch, server):
    monkeypatch.setenv("WANDB_FINISH_TIMEOUT", "1")
    server.upload_seconds = 600
    status, printed = sweep_of(typed, "seed=0,1")
    assert status == 0 and not list(tmp_path.glob("sweep/*/wandb/offline-run-*"))
    server.upload_seconds = 0
    assert sync(printed) == 2 and len(server.runs) == 2 and all(is_whole(server, each) for each in server.runs)


@pytest.mark.slow
def test_a_start_that_fails_leaves_no_second_run(tmp_path, monkeypatch, server, caplog):
    monkeypatch.setattr(wandb_session.Server, "is_up", lambda _: True)
    monkeypatch.setenv("WANDB_INIT_TIMEOUT", "1")
    server.is_silent = True
    run_train(tmp_path, *QUICK, "model=random", "logger=wandb")
    server.is_silent = False
    (run_id,) = set(run_ids(tmp_path))
    assert sync(caplog.text) == 1 and list(server.runs) == [run_id] and is_whole(server, run_id)


@pytest.mark.slow
def test_a_trials_id_serves_one_run_through_an_outage(typed, tmp_path, monkeypatch, server, under_agent):
    fall_silent(server, monkeypatch, "close")
    # As if each job had a process of its own.
    monkeypatch.setattr(WeightsAndBiases, "log_metrics", lambda *_: wandb_session._taken_ids.clear())
    _, printed = sweep_of(typed, "seed=0,1")
    first, second = run_ids(tmp_path)
    assert first == "trial" != second
    server.is_silent = False
    assert sync(printed) == 2 and server.runs.keys() == {first, second} and is_whole(server, first)


def test_two_runs_in_one_trial_have_two_ids(tmp_path, under_agent):
    for name in "ab":
        with tracking(TrackingSettings("offline", {}), {}, tmp_path / name, name, "train"):
            pass
    first, second = run_ids(tmp_path)
    assert first == "trial" != second


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [("offline", "offline"), *(pytest.param(each, "wandb", marks=pytest.mark.slow) for each in ("offline", "online"))],
)
def test_the_callers_own_run_goes_on_undisturbed(tmp_path, server, under_agent, theirs, ours):
    own = wandb.init(mode=theirs, dir=tmp_path / "own", settings={"silent": True, "console": "off"})
    try:
        pipeline.run("model=random", *QUICK, f"logger={ours}", "report=false", "seed=3", folder=tmp_path / "run")
        assert wandb.run is own and dict(own.config) == {"seed": 7} and wandb.setup().settings.sweep_id == "search"
        wandb.log({"afterwards": 1})
        assert "pointwise/f1" not in dict(own.summary) and own.summary["afterwards"] == 1
        own.finish()
    finally:
        wandb.teardown()
    (run_id,) = run_ids(tmp_path / "run")
    assert run_id != own.id == "trial"
    if ours == "offline":
        record = logged(tmp_path / "run", "run")[0]
        assert values(record.config.update)["seed"] == 3 and not record.sweep_id
    else:
        assert is_whole(server, run_id) and not server.runs[run_id].get("sweep")
        assert ("afterwards" in str(server.streamed.get("trial"))) == (theirs == "online")


@pytest.mark.slow
def test_a_long_table_is_not_cut(tmp_path):
    with tracking(TrackingSettings("offline", {}), {}, tmp_path, "board", "leaderboard") as tracker:
        tracker.log_tables({"significance": pd.DataFrame({"row": range(10_500)})})
    (path,) = tmp_path.glob("wandb/off*/files/**/significance_*.table.json")
    assert len(json.loads(path.read_text())["data"]) == 10_500 and wandb.Table.MAX_ROWS == 10_000


@pytest.mark.slow
def test_tensorboards_hparams_tab_has_each_runs_settings_and_metrics(tmp_path):
    from tensorboard.backend.event_processing import data_provider, plugin_event_multiplexer
    from tensorboard.plugins.base_plugin import TBContext
    from tensorboard.plugins.hparams.hparams_plugin import HParamsPlugin
    from werkzeug.test import Client

    models = ("random", "pca_error")
    records = {name: run_train(tmp_path / name, *QUICK, f"model={name}", "logger=tensorboard") for name in models}
    events = plugin_event_multiplexer.EventMultiplexer().AddRunsFromDirectory(str(tmp_path)).Reload()
    routes = HParamsPlugin(TBContext(data_provider=data_provider.MultiplexerDataProvider(events, ""))).get_plugin_apps()
    columns = {each["name"] for each in Client(routes["/experiment"]).post(json={}).json["hparamInfos"]}
    request = {"allowedStatuses": ["STATUS_UNKNOWN", "STATUS_SUCCESS"], "sliceSize": 9}
    rows = Client(routes["/session_groups"]).post(json=request).json["sessionGroups"]
    assert len(rows) == 2
    for row in rows:
        record = records[row["sessions"][0]["name"].partition("/")[0]]
        figures = {each["name"]["tag"]: each["value"] for each in row["metricValues"]}
        assert row["hparams"]["model._target_"] == record["config"]["model"]["_target_"]
        assert row["hparams"].keys() <= columns
        assert figures["pointwise/f1"] == pytest.approx(record["metrics"]["pointwise/f1"])


@pytest.mark.slow
def test_a_stuck_artifact_holds_no_process_and_costs_nothing_of_the_run(tmp_path, monkeypatch, server):
    program = """
import pathlib, pandas
from tsadlab.pipeline.runs.tracking import tracking
from tsadlab.pipeline.settings.tracking import TrackingSettings
with tracking(TrackingSettings("online", {}), {}, pathlib.Path.cwd(), "name", "train") as tracker:
    tracker.log_tables({"results": pandas.DataFrame({"a": [1]})})
    tracker.log_metrics(None, {"pointwise/f1": 1})
"""
    monkeypatch.setenv("WANDB_FINISH_TIMEOUT", "3")
    server.ignores_artifacts = True
    # W&B's helper process shares the pipes, so this waits for that too.
    ended = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True, timeout=120)
    printed = ended.stderr
    assert ended.returncode == 0 and "Traceback" not in printed
    server.ignores_artifacts = False
    assert sync(printed) == 1 and list(server.runs) == run_ids(tmp_path) and is_whole(server, *server.runs)
