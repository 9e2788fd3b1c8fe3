"""A stored run means the same when it is used again."""

import json
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
from commands import SMALL, run_evaluate, run_train, stored_scores

from tsadlab.pipeline.errors import RunError

pytestmark = pytest.mark.slow

QUICK = ("chance.shifts=0", "protocols=[pa,auc,vus]")
NORM = ("model=input_norm", "model.window=1", "data.scaler=standard", "~baselines", *QUICK)
OWN_DETECTOR = """
from own_helper import WEIGHT
from tsadlab.models import Detector

class Own(Detector):
    def __init__(self, features):
        super().__init__(features, window=1)

    def score(self, windows):
        return WEIGHT * windows[:, -1, 0]
"""


def readings(rows, spikes=()):
    frame = pd.DataFrame(np.random.default_rng(rows).normal(size=(rows, 2)), columns=["flow", "level"])
    frame.loc[list(spikes), "flow"] += 30
    return frame.assign(label=frame.index.isin(spikes).astype(int))


@pytest.fixture
def files(tmp_path):
    readings(200).drop(columns="label").to_csv(tmp_path / "normal.csv", index=False)
    readings(100, range(40, 46)).to_csv(tmp_path / "week.csv", index=False)
    return "data=custom", f"data.train={tmp_path / 'normal.csv'}", f"data.test={tmp_path / 'week.csv'}"


@pytest.fixture
def channels(tmp_path):
    """Two MSL channels at very different levels."""
    rng = np.random.default_rng(0)
    for part in ("train", "test"):
        (tmp_path / "nasa" / part).mkdir(parents=True)
        for name, level in {"A-1": 0, "B-1": 100}.items():
            np.save(tmp_path / "nasa" / part / f"{name}.npy", level + rng.normal(size=(150, 2)))
    labels = {"chan_id": ["A-1", "B-1"], "spacecraft": "MSL", "anomaly_sequences": "[[90, 99]]", "num_values": 150}
    pd.DataFrame(labels).to_csv(tmp_path / "nasa/labeled_anomalies.csv", index=False)
    return "data=msl", f"data.root={tmp_path / 'nasa'}"


def test_a_new_file_is_read_as_the_checkpoints_was_unless_told_otherwise(tmp_path, files):
    week = readings(100, range(40, 46))
    week.assign(ok=1 - week.pop("label")).to_csv(tmp_path / "week.csv", index=False)
    run = run_train(tmp_path / "run", *files, *NORM, "data.label_column=ok", "data.anomalous=0", "data.period=7")

    def again(*overrides):
        return run_evaluate(tmp_path / "out", f"ckpt={tmp_path / 'run'}", *overrides, *QUICK)

    assert (run["metrics"]["auc/roc"], run["metrics"]["vus/window"]) == pytest.approx((1, 7))
    assert again("data=custom", files[2])["metrics"] == again(files[2])["metrics"] == run["metrics"]
    overridden = again("data=custom", files[2], "data.anomalous=1", "+data.period=9")["metrics"]
    assert (overridden["auc/roc"], overridden["vus/window"]) == pytest.approx((0, 9))
    assert again("data=custom", files[2], "data.anomalous=null")["metrics"]["auc/roc"] == pytest.approx(0)
    week.to_csv(tmp_path / "week.csv", index=False)
    assert "has no labels" in again(files[2])["no_metrics"]


def test_naming_the_checkpoints_own_dataset_resets_none_of_its_options(tmp_path):
    run_train(tmp_path / "run", *SMALL, *NORM, "data.seed=5")
    run_evaluate(tmp_path / "out", f"ckpt={tmp_path / 'run'}", "data=synthetic", *QUICK)
    assert np.array_equal(stored_scores(tmp_path / "out"), stored_scores(tmp_path / "run"))


def test_an_option_of_score_files_is_not_ignored_beside_a_checkpoint(tmp_path):
    with pytest.raises(RunError, match="data.anomalous=0"):
        run_evaluate(tmp_path, "ckpt=any", "anomalous=0")


@pytest.mark.parametrize("source", ["ckpt", "run"])
def test_the_runs_threshold_rule_and_buffer_hold_unless_others_are_given(tmp_path, source):
    run = run_train(tmp_path / "run", *SMALL, *NORM, "threshold=maximum", "protocols.vus.window=4")
    stored = f"{source}={tmp_path / 'run'}"
    again = run_evaluate(tmp_path / "again", stored, *QUICK)
    assert (again["metrics"], again["threshold_rule"]) == (run["metrics"], "maximum")
    assert run_evaluate(tmp_path / "twice", f"run={tmp_path / 'again'}", *QUICK)["metrics"] == run["metrics"]
    other = run_evaluate(tmp_path / "other", stored, *QUICK, "threshold=quantile", "protocols.vus.window=auto")
    assert other["threshold_rule"] == "0.99 quantile"
    assert other["metrics"]["vus/window"] == run["data"]["periods"]["synthetic"] != 4


def test_a_stored_threshold_rule_never_calls_other_code(tmp_path, caplog):
    run_train(tmp_path / "run", *SMALL, *NORM)
    record = json.loads((tmp_path / "run/metrics.json").read_text())
    record["config"]["threshold"] = {"_target_": "os.mkdir", "path": str(tmp_path / "called")}
    (tmp_path / "run/metrics.json").write_text(json.dumps(record))
    assert run_evaluate(tmp_path / "out", f"run={tmp_path / 'run'}", *QUICK)["threshold_rule"] == "0.99 quantile"
    assert "your own" in caplog.text and not (tmp_path / "called").exists()


def test_anomalies_that_touch_across_a_join_within_an_entity_are_two(tmp_path):
    (tmp_path / "hai").mkdir()
    first, second = readings(50, range(45, 50)), readings(60)
    second.loc[:4, "label"] = 1
    for name, frame in {"train1": readings(200), "test1": first, "test2": second}.items():
        frame.rename(columns={"label": "attack"}).to_csv(tmp_path / f"hai/{name}.csv", index=False)
    root = f"data.root={tmp_path / 'hai'}"
    run = run_train(tmp_path / "run", "data=hai", root, *NORM, "threshold=maximum", "data.validation=0.9")
    assert (run["metrics"]["pa/recall_at_val"], run["data"]["segments"]) == (0.5, 2)
    assert pd.read_parquet(tmp_path / "run/segments.parquet").start.tolist() == [45, 50]
    for source in ("run", "ckpt"):
        assert run_evaluate(tmp_path / "out", f"{source}={tmp_path / 'run'}", *QUICK)["metrics"] == run["metrics"]
    np.save(tmp_path / "alarms.npy", stored_scores(tmp_path / "run") > 10)
    foreign = run_evaluate(tmp_path / "foreign", f"scores={tmp_path / 'alarms.npy'}", "labels=hai", root, *QUICK)
    assert foreign["metrics"]["pa/recall"] == 0.5


@pytest.mark.parametrize(
    ("baseline", "first", "second"),
    [("poly", "data.period=8", "data.period=20"), ("dagmm", "trainer.max_epochs=0", "trainer.max_epochs=1")],
)
def test_a_cached_baseline_is_never_that_of_other_settings(tmp_path, monkeypatch, baseline, first, second):
    def scores(name, cache, setting):
        monkeypatch.setenv("TSADLAB_CACHE", str(tmp_path / cache))
        added = (f"+model@baselines.own={baseline}", "baseline_seeds=1", "~baselines.untrained_lstm_ae")
        run_train(tmp_path / name, *SMALL, "model=random", *QUICK, *added, setting)
        return pd.read_parquet(tmp_path / name / "baseline_scores.parquet")["own/0"]

    before, after = scores("before", "shared", first), scores("after", "shared", second)
    assert after.equals(scores("fresh", "empty", second)) and not after.equals(before)


def test_a_baseline_has_its_own_settings_and_schedule(tmp_path, channels):
    alone = run_train(
        tmp_path / "alone", *channels, *QUICK, "model=usad", "~baselines", "model.schedule.laptop.epochs=2"
    )
    beside = ("+model@baselines.usad=usad", "baselines.usad.schedule.laptop.epochs=2", "~baselines.untrained_lstm_ae")
    run = run_train(tmp_path / "run", *channels, *QUICK, "model=random", "baseline_seeds=1", *beside)
    assert run["config"]["baselines"]["usad"]["latent"] == alone["config"]["model"]["latent"] == 33
    column = pd.read_parquet(tmp_path / "run/baseline_scores.parquet")["usad/0"]
    assert np.array_equal(column, stored_scores(tmp_path / "alone"))


def test_after_its_data_has_changed_a_run_is_made_again_and_the_earlier_one_kept(tmp_path, files, caplog):
    first = run_train(tmp_path / "run", *files, *NORM)
    (tmp_path / "run/notes.txt").write_text("mine")
    scores = stored_scores(tmp_path / "run")
    readings(120, range(10, 13)).to_csv(tmp_path / "week.csv", index=False)
    assert run_train(tmp_path / "run", *files, *NORM)["data"]["test_rows"] == 120
    assert "because the data has changed" in caplog.text
    earlier = tmp_path / "run/earlier/1"
    assert np.array_equal(stored_scores(earlier), scores) and (earlier / "checkpoints/custom.ckpt").exists()
    assert run_evaluate(tmp_path / "out", f"run={earlier}", *QUICK)["metrics"] == first["metrics"]

    run_train(tmp_path / "run", *files, *NORM)
    (tmp_path / "week.csv").unlink()
    assert run_train(tmp_path / "run", *files, *NORM)["data"]["test_rows"] == 120
    assert "cannot be checked" in caplog.text
    assert [path.name for path in (tmp_path / "run/earlier").iterdir()] == ["1"]
    assert (tmp_path / "run/notes.txt").read_text() == "mine"


@pytest.mark.parametrize("finished", [True, False])
def test_after_an_edit_to_the_detector_or_what_it_imports_a_run_is_made_again(tmp_path, monkeypatch, caplog, finished):
    def scores_with(detector, weight):
        (tmp_path / "own_detector.py").write_text(detector)
        (tmp_path / "own_helper.py").write_text(f"WEIGHT = {weight}")
        for module in ("own_detector", "own_helper"):
            sys.modules.pop(module, None)
        monkeypatch.syspath_prepend(tmp_path)
        run_train(tmp_path / "run", *SMALL, "~baselines", *QUICK, "model=random", "model._target_=own_detector.Own")
        if not finished:
            (tmp_path / "run/metrics.json").unlink()
        return stored_scores(tmp_path / "run")

    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    first = scores_with(OWN_DETECTOR, 1)
    scores_with(OWN_DETECTOR, 1)
    assert not (tmp_path / "run/earlier").exists()
    assert np.array_equal(scores_with(OWN_DETECTOR, 2), 2 * first)
    assert "the source of own_helper has changed" in caplog.text
    assert np.array_equal(scores_with(OWN_DETECTOR.replace("WEIGHT *", "-WEIGHT *"), 2), -2 * first)
    assert "the source of own_detector has changed" in caplog.text
    assert np.array_equal(stored_scores(tmp_path / "run/earlier/1"), first)


def test_after_an_edit_to_its_config_file_the_same_command_runs_again(typed, tmp_path):
    def command(window):
        (tmp_path / "model/mine.yaml").write_text(f"_target_: tsadlab.models.InputNorm\nwindow: {window}\n")
        mine = ("--config-dir", str(tmp_path), "model=mine", "~baselines", "logger=none", "report=false")
        return typed("train", *mine, *SMALL, *QUICK, "hydra.run.dir=run")

    (tmp_path / "model").mkdir()
    command(2)
    status, printed = command(3)
    assert not status and "model.window is 2 there and 3 here" in printed
    assert json.loads((tmp_path / "run/metrics.json").read_text())["windows"] == {"synthetic": 3}
    assert json.loads((tmp_path / "run/earlier/1/metrics.json").read_text())["windows"] == {"synthetic": 2}


def test_scoring_the_training_rows_is_a_leak(tmp_path, files):
    shutil.copy(tmp_path / "week.csv", tmp_path / "001_toy_tr_30_1st_40.csv")
    series = ("data=tsb", f"data.root={tmp_path / '001_toy_tr_30_1st_40.csv'}", *NORM)
    assert run_train(tmp_path / "split", *series)["recipe"]["leaks"] == []
    (leak,) = run_train(tmp_path / "whole", *series, "data.score_training_rows=true")["recipe"]["leaks"]
    assert "trained on" in leak
    twice = run_train(tmp_path / "twice", *files, f"data.train={tmp_path / 'week.csv'}", *NORM)
    assert twice["recipe"]["leaks"] == [leak]

    record = json.loads((tmp_path / "whole/metrics.json").read_text())
    record["recipe"]["leaks"] = []  # As the first release wrote it.
    (tmp_path / "whole/metrics.json").write_text(json.dumps(record))
    assert run_evaluate(tmp_path / "out", f"run={tmp_path / 'whole'}", *QUICK)["recipe"]["leaks"] == [leak]


def test_an_online_detector_starts_each_entity_from_its_own_training_rows(tmp_path, channels):
    online = (*channels, "model=zscore", "model.window=20", "data.scaler=none", "~baselines", *QUICK)
    run_train(tmp_path / "joined", *online)
    run_train(tmp_path / "apart", *online, "data.joined=false")
    run_evaluate(tmp_path / "again", f"ckpt={tmp_path / 'joined'}", *QUICK)
    for name in ("joined", "again"):
        assert np.array_equal(stored_scores(tmp_path / name), stored_scores(tmp_path / "apart"))
