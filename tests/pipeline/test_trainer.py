"""Each argument of Lightning's Trainer works or is refused, and so do the user's callbacks and loggers."""

import inspect
import logging

import numpy as np
import pandas as pd
import pytest
import torch
from commands import SMALL, run_evaluate, run_train, stored_scores
from lightning import Trainer
from own_lightning import Watch

from tsadlab.pipeline import fit
from tsadlab.pipeline.detection.training import bundles
from tsadlab.pipeline.errors import RunError
from tsadlab.pipeline.settings.trainer import REFUSED, SUPPORTED

pytestmark = pytest.mark.slow

ROWS = np.random.default_rng(0).normal(size=(200, 3)).cumsum(0)
RUN = (*SMALL, "~baselines", "protocols=pointwise", "chance.shifts=0")
WATCH = "+callbacks.watch._target_=own_lightning.Watch"
CHATTY = ("model=standard_norm", "model._target_=own_lightning.Chatty", "data.batch_size=32")


def trained(model, *overrides):
    """Ten batches an epoch. Returns the history and the scores."""
    Watch.norms.clear()
    detector = fit(model, ROWS, overrides=["trainer.max_epochs=2", "data.batch_size=16", *overrides])
    return detector._checkpoint.history, detector.score(ROWS)


@pytest.fixture(scope="module")
def plain():
    return trained("gdn")


def test_every_argument_is_supported_or_refused():
    assert set(inspect.signature(Trainer).parameters) == {*SUPPORTED, *REFUSED}


@pytest.mark.parametrize(
    "setting",
    [
        *(f"{name}=3" for name in REFUSED),
        *("max_epoch=3", "val_check_interval=1", "check_val_every_n_epoch=null", "min_epochs=9"),
        *("gradient_clip_val=-1", "gradient_clip_algorithm=value", "profiler={a:1}", "accumulate_grad_batches=2"),
    ],
)
def test_a_refusal_names_the_argument(setting):
    with pytest.raises(RunError, match=f"trainer.{setting.partition('=')[0]} "):
        trained("usad", f"+trainer.{setting}")


def test_a_checkpoint_with_an_argument_that_is_now_refused_still_opens(tmp_path):
    record = run_train(tmp_path / "run", *SMALL, "model=pca_error")
    path = tmp_path / "run/checkpoints/synthetic.ckpt"
    content = torch.load(path)
    content["config"]["trainer"]["limit_test_batches"] = 2
    torch.save(content, path)
    assert run_evaluate(tmp_path / "out", f"ckpt={path}")["baselines"] == record["baselines"]


@pytest.mark.parametrize("model", ["usad", "gdn", "dagmm"])
def test_bundled_batches_train_the_model_that_lightnings_own_steps_train(model, monkeypatch):
    monkeypatch.setattr(bundles, "BATCHES", 3)
    (history, scores), (one_by_one, expected) = trained(model), trained(model, WATCH)
    assert len(Watch.norms) == (40 if model == "usad" else 20)
    assert history == one_by_one and np.array_equal(scores, expected)


@pytest.mark.parametrize(
    "setting",
    [
        *("num_sanity_val_steps=2", "logger=false", "enable_checkpointing=false", "detect_anomaly=true"),
        *("deterministic=true", "benchmark=true", "enable_progress_bar=true", "max_time='00:01:00:00'"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*[aA]nomaly")
def test_these_change_neither_history_nor_scores(plain, setting):
    history, scores = trained("gdn", f"+trainer.{setting}")
    assert history == plain[0] and np.array_equal(scores, plain[1])


@pytest.mark.parametrize(
    ("setting", "steps", "epochs"),
    [
        ("max_steps=13", 13, 2),
        ("limit_train_batches=3", 6, 2),
        ("fast_dev_run=true", 1, 1),
        ("max_time='00:00:00:00'", 0, 0),
        ("accumulate_grad_batches=4", 6, 2),
    ],
)
def test_these_limit_the_steps_and_the_last_weights_are_validated(setting, steps, epochs):
    history, _ = trained("gdn", f"+trainer.{setting}", WATCH)
    assert (len(Watch.norms), len(history)) == (steps, epochs) and all("val/loss" in each for each in history)


def test_accumulation_does_not_shrink_the_logged_loss():
    frozen = "model.learning_rate=0"
    (history, _), (expected, _) = trained("gdn", frozen, "+trainer.accumulate_grad_batches=4"), trained("gdn", frozen)
    assert history[-1] == pytest.approx(expected[-1])


def test_only_a_validated_epoch_is_kept_or_stops_the_training():
    sparse = ("+trainer.check_val_every_n_epoch=3", "trainer.max_epochs=7", "early_stopping.patience=1")
    history, _ = trained("lstm_ae", "model.window=3", *sparse)
    assert [each["epoch"] for each in history if "val/loss" in each] == [3, 6, 7]


@pytest.mark.parametrize(("least", "epochs"), [("min_epochs=0", 2), ("min_epochs=4", 4), ("min_steps=25", 3)])
def test_a_minimum_delays_early_stopping(least, epochs):
    stalled = ("model.window=3", "model.learning_rate=0", "early_stopping.patience=1", "trainer.max_epochs=6")
    assert len(trained("lstm_ae", *stalled, f"+trainer.{least}")[0]) == epochs


@pytest.mark.parametrize("precision", ["32-true", "bf16-mixed"])
@pytest.mark.parametrize("model", ["usad", "gdn"])
def test_gradients_are_clipped(model, precision):
    trained(model, "+trainer.gradient_clip_val=1e-3", f"trainer.precision={precision}", WATCH)
    assert max(Watch.norms) == pytest.approx(1e-3, rel=0.01)


@pytest.mark.parametrize(
    ("override", "shown"),
    [
        ("+trainer.profiler=simple", "run_training_batch"),
        ("+trainer.enable_model_summary=true", "Trainable params"),
        ("callbacks=model_summary", "Trainable params"),
    ],
)
def test_what_lightning_is_asked_to_print_is_printed(override, shown, caplog, capsys, monkeypatch):
    monkeypatch.setattr(logging.getLogger("lightning.pytorch"), "handlers", [caplog.handler])
    trained("gdn", override)
    assert shown in caplog.text + capsys.readouterr().out


def test_lightnings_callbacks_see_the_validation_loss_and_write_beside_the_runs_own_checkpoint(tmp_path):
    saver = "+callbacks.save={_target_:lightning.pytorch.callbacks.ModelCheckpoint,monitor:val/loss}"
    stopper = "+callbacks.stop={_target_:lightning.pytorch.callbacks.EarlyStopping,monitor:val/loss,min_delta:9}"
    record = run_train(tmp_path / "run", *RUN, "model=gdn", "trainer.max_epochs=9", saver, stopper)
    assert len(record["history"]["synthetic"]) == 4 and len(list(tmp_path.glob("run/lightning/**/*.ckpt"))) == 1
    run_evaluate(tmp_path / "out", f"ckpt={tmp_path / 'run'}")
    assert np.array_equal(stored_scores(tmp_path / "out"), stored_scores(tmp_path / "run"))


@pytest.mark.parametrize(
    "override", ["+callbacks.mine=3", "+callbacks.mine._target_=builtins.dict", "+logger.mine._target_=builtins.dict"]
)
def test_what_is_no_callback_or_logger_is_refused(tmp_path, override):
    with pytest.raises(RunError, match=r"\.mine.* must name a"):
        run_train(tmp_path, *RUN, override)


def test_csv_and_tensorboard_get_the_losses_the_detectors_own_figures_and_the_metrics(tmp_path):
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    logging_on = ("logger=[csv,tensorboard]", "callbacks=learning_rate", "+trainer.log_every_n_steps=5")
    record = run_train(tmp_path, *RUN, *CHATTY, *logging_on, "trainer.max_epochs=2")
    table, events = pd.read_csv(tmp_path / "csv/metrics.csv"), EventAccumulator(str(tmp_path / "tensorboard")).Reload()
    expected = {
        "val/loss": [each["val/loss"] for each in record["history"]["synthetic"]],
        "mine/in_training": [7] * 4,
        "mine/in_validation": [7] * 2,
        "lr-Adam": [1e-3] * 6,
        "pointwise/f1": [record["metrics"]["pointwise/f1"]],
    }
    for name, values in expected.items():
        assert table[name].dropna().tolist() == pytest.approx(values)
        assert [event.value for event in events.Scalars(name)] == pytest.approx(values)
    assert not (tmp_path / "wandb").exists()


def test_two_processes_log_as_they_go(tmp_path):
    wait = f"+callbacks.wait={{_target_:own_lightning.AwaitFirstEpoch,log:{tmp_path / 'csv/metrics.csv'}}}"
    record = run_train(tmp_path, *RUN, *CHATTY, "trainer=ddp", "trainer.max_epochs=2", "logger=csv", wait)
    table = pd.read_csv(tmp_path / "csv/metrics.csv")
    assert table["val/loss"].dropna().tolist() == pytest.approx([x["val/loss"] for x in record["history"]["synthetic"]])
    assert table["mine/in_validation"].dropna().tolist() == [7, 7] and record["resources"]["devices"] == 2


def test_two_processes_end_cleanly_while_their_threads_hold_tensors(tmp_path):
    late = "+callbacks.late._target_=own_lightning.LeaveWorkBehind"
    record = run_train(tmp_path, *RUN, "trainer=ddp", "trainer.accelerator=cpu", "trainer.max_epochs=1", late)
    assert len(record["history"]["synthetic"]) == 1
