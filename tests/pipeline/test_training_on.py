"""`ckpt_path=`: training on from a checkpoint, into a new folder."""

import hashlib
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from commands import SMALL, run_evaluate, run_train, stored_scores

from tsadlab import pipeline
from tsadlab.pipeline.detection.checkpoint import Checkpoint
from tsadlab.pipeline.detection.training.resuming import SaveProgress
from tsadlab.pipeline.errors import RunError
from tsadlab.pipeline.records import SCORED_TRAINING_ROWS

pytestmark = pytest.mark.slow

RELEASED = Path(__file__).parents[1] / "released"
OTHERS_RELEASED = ("gdn", "lstm_vae", "lstm_ae", "dagmm", "mscred", "omni_anomaly", "thoc", "anomaly_transformer")
BARE = ("~baselines", "protocols=pointwise", "chance.shifts=0")
QUICK = (*SMALL, *BARE)
STATELESS = (*QUICK, "model=standard_norm", "model._target_=stateless_detector.Stateless", "data.batch_size=64")
FILE = "checkpoints/synthetic.ckpt"


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """USAD after two epochs."""
    run_train(folder := tmp_path_factory.mktemp("source"), *QUICK, "trainer.max_epochs=2")
    return folder


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def own_data(folder, name, columns=("a", "b", "c"), scale=1):
    rows = np.random.default_rng(list(name.encode())).normal(size=(300, len(columns))) * scale
    pd.DataFrame(rows, columns=list(columns)).to_csv(path := folder / f"{name}.csv", index=False)
    return path


def on_files(train, test, epochs):
    return "data=custom", f"data.train={train}", f"data.test={test}", f"trainer.max_epochs={epochs}", *BARE


@pytest.mark.parametrize(
    "more",
    [
        pytest.param(("+model.interval=epoch",), marks=pytest.mark.slow),
        ("+model.interval=step", "+trainer.accumulate_grad_batches=2"),
        pytest.param(("trainer=ddp", "trainer.accelerator=cpu"), marks=pytest.mark.slow),
    ],
)
def test_two_epochs_and_two_more_are_four_if_the_optimiser_has_no_state(tmp_path, more):
    whole = run_train(tmp_path / "whole", *STATELESS, *more, "trainer.max_epochs=4")
    run_train(tmp_path / "half", *STATELESS, *more, "trainer.max_epochs=2")
    rest = run_train(tmp_path / "rest", *STATELESS, *more, "trainer.max_epochs=4", f"+ckpt_path={tmp_path}/half")
    assert rest["history"] == whole["history"] and rest["epoch_kept"] == {"synthetic": 4}
    assert np.array_equal(stored_scores(tmp_path / "rest"), stored_scores(tmp_path / "whole"))


def test_the_history_goes_on_and_the_source_is_recorded_and_unchanged(tmp_path, source):
    before, earlier = contents(source), Checkpoint.read(source / FILE).history
    record = run_train(tmp_path, *QUICK, f"ckpt_path={source / FILE}", "trainer.max_epochs=3")
    *first, last = record["history"]["synthetic"]
    assert first == earlier and last["epoch"] == 3 and contents(source) == before
    digest = hashlib.sha256(before[source / FILE]).hexdigest()
    assert record["started_from"] == {"digest": digest, "epochs": {"synthetic": 2}}


def test_the_sources_best_epoch_stays_unless_it_is_beaten_and_patience_starts_anew(tmp_path, source, caplog):
    worse = ("model.learning_rate=1", "early_stopping.patience=2", "trainer.max_epochs=9")
    record = run_train(tmp_path, *QUICK, f"ckpt_path={source}", *worse)
    assert len(record["history"]["synthetic"]) == 4 and "still those of ckpt_path" in caplog.text
    assert np.array_equal(stored_scores(tmp_path), stored_scores(source))


def test_an_interrupted_run_ends_as_an_unbroken_one(tmp_path, source, monkeypatch):
    command, save = (*QUICK, f"ckpt_path={source}", "trainer.max_epochs=5"), SaveProgress._save

    def save_and_stop(*arguments):
        save(*arguments)
        raise RunError("stopped")

    with monkeypatch.context() as patch, pytest.raises(RunError, match="stopped"):
        patch.setattr(SaveProgress, "_save", save_and_stop)
        run_train(tmp_path / "broken", *command)
    with pytest.raises(RunError, match="progress of an interrupted run"):
        run_train(tmp_path / "other", *QUICK, f"ckpt_path={tmp_path}/broken/resume/synthetic.ckpt")
    assert run_train(tmp_path / "broken", *command)["history"] == run_train(tmp_path / "whole", *command)["history"]
    assert np.array_equal(stored_scores(tmp_path / "broken"), stored_scores(tmp_path / "whole"))


def test_another_file_at_the_same_path_is_another_run(tmp_path, source, caplog, capsys):
    start, folder = Path(shutil.copy(source / FILE, tmp_path)), tmp_path / "run"
    command = (*QUICK, f"ckpt_path={start}", "trainer.max_epochs=3")
    first = run_train(folder, *command)
    start.unlink()
    run_train(folder, *command)
    assert "Already finished" in capsys.readouterr().out and "Whether ckpt_path has changed" in caplog.text
    run_train(tmp_path / "other", *QUICK, "seed=1")
    shutil.copy(tmp_path / "other" / FILE, start)
    assert run_train(folder, *command)["started_from"] != first["started_from"]
    assert "the checkpoint of ckpt_path has changed" in caplog.text and (folder / "earlier/1/metrics.json").exists()


def test_on_new_data_the_scaler_stays_and_earlier_training_rows_still_count(tmp_path):
    old, new, test = own_data(tmp_path, "old"), own_data(tmp_path, "new", "cab", 5), own_data(tmp_path, "test")
    run_train(tmp_path / "first", *on_files(old, test, 1))
    second = run_train(tmp_path / "second", *on_files(new, test, 2), f"ckpt_path={tmp_path}/first")
    before, after = (Checkpoint.read(tmp_path / name / "checkpoints/custom.ckpt") for name in ("first", "second"))
    assert torch.equal(before.scaler.spread, after.scaler.spread) and after.channels.kept_names == ["a", "b", "c"]
    # The loss on other data is far higher, and is not compared with the earlier one.
    assert after.history[1]["val/loss"] > after.history[0]["val/loss"] and after.epoch_kept == 2
    assert second["recipe"]["leaks"] == []
    third = run_train(tmp_path / "third", *on_files(new, old, 3), f"ckpt_path={tmp_path}/second")
    again = run_evaluate(tmp_path / "again", f"ckpt={tmp_path}/third", "protocols=pointwise")
    assert third["recipe"]["leaks"] == again["recipe"]["leaks"] == [SCORED_TRAINING_ROWS]
    with pytest.raises(RunError, match=r"does not suit the data: custom lacks .*c.*trained on\.$"):
        renamed = own_data(tmp_path, "renamed", "abd")
        run_train(tmp_path / "fourth", *on_files(renamed, renamed, 3), f"ckpt_path={tmp_path}/first")


def test_each_entity_goes_on_from_its_own_model(tmp_path):
    for seed, name in enumerate(("machine-1-1", "machine-1-2", "machine-1-3")):
        rows = np.random.default_rng(seed).normal(size=(2, 100, 38))
        for part, values in {"train": rows[0], "test": rows[1], "test_label": np.arange(100) // 10 == 5}.items():
            (tmp_path / part).mkdir(exist_ok=True)
            np.savetxt(tmp_path / part / f"{name}.txt", values, "%.4g", ",")
    data, two = ("data=smd", f"data.root={tmp_path}", *BARE), "data.entities=[machine-1-1,machine-1-2]"
    first = run_train(tmp_path / "first", *data, two, "trainer.max_epochs=1")
    further = (*data, "trainer.max_epochs=2", f"ckpt_path={tmp_path}/first")
    history = run_train(tmp_path / "second", *further, two)["history"]
    assert {group: epochs[:-1] for group, epochs in history.items()} == first["history"]
    with pytest.raises(RunError, match="has no checkpoint for machine-1-3"):
        run_train(tmp_path / "third", *further)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["model=gdn"], "holds usad, and this run trains gdn. Give model=usad"),
        (["model.latent=7", "data.downsample=2"], "Give: model.latent=40 data.downsample=1$"),
        (["data.scaler=standard"], "Give: data.scaler=auto$"),
        (["recipe=reference"], "Give: recipe=strict$"),
        (["data.features=4"], "with 3 channels, and synthetic has 4"),
        (["trainer.max_epochs=2"], "up to epoch 2, and trainer.max_epochs=2 is the total"),
        (["+trainer.max_steps=5"], "has had 76 steps, and trainer.max_steps=5 is the total"),
        ([f"ckpt_path={RELEASED}/pca_error.ckpt", "model=pca_error"], "not trained in epochs"),
        (["ckpt_path=nowhere"], "there is no checkpoint at"),
        (["ckpt_path=[a,b]"], "must name one checkpoint"),
    ],
)
def test_what_cannot_go_on_is_refused(tmp_path, source, overrides, message):
    with pytest.raises(RunError, match=message):
        run_train(tmp_path, *QUICK, f"ckpt_path={source}", "trainer.max_epochs=3", *overrides)
    assert not (tmp_path / "checkpoints").exists()


def test_the_sources_own_folder_and_fit_are_refused(source):
    before = contents(source)
    with pytest.raises(RunError, match="never changes it"):
        run_train(source, *QUICK, f"ckpt_path={source / FILE}", "trainer.max_epochs=3")
    with pytest.raises(RunError, match="ckpt_path has no effect on fit"):
        pipeline.fit("usad", np.zeros((50, 3)), overrides=[f"ckpt_path={source}"])
    assert contents(source) == before


@pytest.mark.parametrize("model", ["usad", *(pytest.param(name, marks=pytest.mark.slow) for name in OTHERS_RELEASED)])
def test_a_released_checkpoint_trains_on_with_the_settings_that_the_message_gives(tmp_path, model):
    path = RELEASED / f"{model}.ckpt"
    earlier = Checkpoint.read(path).history
    command = [*QUICK, f"model={model}", f"ckpt_path={path}", f"trainer.max_epochs={len(earlier) + 1}"]
    with pytest.raises(RunError, match="other settings") as refusal:
        run_train(tmp_path, *command)
    record = run_train(tmp_path, *command, *shlex.split(re.sub(".*Give: ", "", str(refusal.value))))
    assert record["history"]["synthetic"][:-1] == earlier
