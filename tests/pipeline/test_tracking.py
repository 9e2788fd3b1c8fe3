"""W&B, with the real client in offline mode."""

import json
import struct

import pytest
import wandb
from commands import SMALL, run_train
from wandb.proto.wandb_internal_pb2 import Record

from tsadlab.pipeline.detection import resumable
from tsadlab.pipeline.errors import RunError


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
