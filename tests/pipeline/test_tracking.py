"""W&B, with the real client: offline, and against a server on loopback."""

import json
import re
import struct
import subprocess
import sys

import pytest
import wandb
from commands import SMALL, config, run_train
from wandb.proto.wandb_internal_pb2 import Record
from wandb_server import wandb_server

from tsadlab.pipeline.detection import resumable
from tsadlab.pipeline.errors import RunError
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


@pytest.mark.slow
@pytest.mark.parametrize("silent_from", ["start", "tables", "finish"])
def test_a_sweep_of_four_ends_with_all_results_when_the_server_stops_halfway(typed, tmp_path, monkeypatch, silent_from):
    hook = {"start": "__init__", "tables": "log_outcome", "finish": "close"}[silent_from]
    original = getattr(WeightsAndBiases, hook)

    def in_the_third_job(*arguments):
        server.is_silent |= len(list(tmp_path.glob("sweep/*/job.json"))) == 3
        return original(*arguments)

    monkeypatch.setattr(WeightsAndBiases, hook, in_the_third_job)
    with wandb_server(monkeypatch) as server:
        sweep = ("-m", "seed=0,1,2,3", "model=gdn", *QUICK, "logger=wandb", "report=false", "hydra.sweep.dir=sweep")
        status, printed = typed("train", *sweep)
        folders = sorted((tmp_path / "sweep").glob("gdn*"))
        assert status == 0 and [(folder / "metrics.json").exists() for folder in folders] == [True] * 4
        assert sum("pointwise/f1" in str(parts) for parts in server.streamed.values()) in (2, 3)
        assert [bool(list(folder.glob("wandb/offline-run-*"))) for folder in folders] == [False, False, True, True]
        # The last job does not try again.
        assert not list(folders[3].glob("wandb/run-*")) and "an earlier job of this sweep" in printed

        server.is_silent = False
        server.streamed.clear()
        kept = re.findall(r"`wandb sync (\S+)` uploads it", printed)
        assert len(kept) == 2
        subprocess.run([sys.executable, "-m", "wandb", "sync", *kept], capture_output=True, timeout=120)
        for parts in map(str, server.streamed.values()):
            assert all(name in parts for name in ("val/loss", "pointwise/f1", "results", "verdict"))
        assert len(server.streamed) == 2
