"""Recipes, the scoring stride, early stopping and the trainer presets, seen through detectors that hide nothing."""

import socket

import numpy as np
import pandas as pd
import pytest
import torch
from commands import SMALL, describe_recipe, fit, run_evaluate, run_train, stored_scores

from tsadlab.data import Dataset, Entity
from tsadlab.data.preparation.datamodule import WindowDataModule
from tsadlab.models import Detector, StepScores
from tsadlab.pipeline.detection.scoring.splits import score
from tsadlab.pipeline.errors import RunError
from tsadlab.pipeline.settings.config import plain


class LastValue(Detector):
    def __init__(self, features):
        super().__init__(features, window=4)

    def score(self, windows):
        return windows[:, -1, 0]


class EveryValue(LastValue):
    def score_steps(self, windows):
        return StepScores(windows[:, :, 0])


class EveryValueCausal(EveryValue):
    causal_steps = True


class Calibrated(LastValue):
    def calibrate(self, train, validation):
        self.seen = torch.cat(list(validation))[:, -1, 0].tolist()


class Drifting(LastValue):
    """Its weight grows by 1 with each batch, and its validation loss is the distance from the last value seen."""

    def __init__(self, features):
        super().__init__(features)
        self.weight = torch.nn.Parameter(torch.zeros(()))

    def losses(self, windows):
        return {"loss": -self.weight if self.training else (self.weight - windows[-1, -1, 0]).abs()}

    def configure_optimizers(self):
        return torch.optim.SGD(self.parameters(), 1)


def counting(*lengths, train=range(-6, 4)):
    """Test values that count up from 0 through the recordings, so that a score tells which step it came from."""
    tests = np.split(np.arange(sum(lengths), dtype=float)[:, None], np.cumsum(lengths)[:-1])
    rows = np.array(train, dtype=float)[:, None]
    return Dataset("toy", tuple(Entity(str(n), rows, test, test[:, 0] > 0) for n, test in enumerate(tests)), True)


@pytest.fixture
def fitted(small_config, monkeypatch):
    def fit_probe(kind, dataset, *overrides):
        monkeypatch.setattr("tsadlab.pipeline.settings.model.detector_class", lambda _: kind)
        return fit(plain(small_config("random", "data.scaler=none", *overrides)), "toy", dataset)

    return fit_probe


@pytest.mark.parametrize(
    ("kind", "test", "validation"),
    [
        (LastValue, [0, 0, 0, 3, 3, 3, 6, 6, 8, 8], [0, 3]),
        (EveryValue, [0, 0, 0, 1, 2, 3, 4, 5, 8, 8], [0, 1]),
        (EveryValueCausal, [0, 1, 2, 3, 4, 5, 6, 7, 8, 9], [2, 3]),
    ],
)
def test_a_stride_holds_or_delays_scores_unless_each_step_is_causal(fitted, kind, test, validation):
    scores = score(fitted(kind, counting(8, 2), "score_stride=3"))
    assert scores.test.tolist() == test
    assert scores.validation.tolist() == 2 * validation


def test_a_stride_is_never_wider_than_the_window(fitted):
    assert score(fitted(LastValue, counting(8), "score_stride=50")).test.tolist() == [0] * 4 + [4] * 4


@pytest.mark.parametrize(
    ("cross_joins", "expected", "leaks"), [(False, [3, 3, 3, 3, 5, 5, 8, 8, 8], 0), (True, [3] * 4 + [7] * 4 + [8], 1)]
)
def test_blocks_look_ahead_and_say_so(fitted, cross_joins, expected, leaks):
    overrides = ("recipe=reference", "recipe.alignment=blocks", f"recipe.cross_joins={cross_joins}")
    result = fitted(LastValue, counting(6, 3), *overrides)
    assert score(result).test.tolist() == expected
    assert describe_recipe(result)["look_ahead"] == 3
    assert len(describe_recipe(result)["leaks"]) == leaks


@pytest.mark.parametrize(
    ("scale_on", "test_range", "validation_top"),
    [("train", [6 / 9, 18 / 9], 1), ("train_and_test", [6 / 18, 1], 9 / 18), ("each_split", [0, 1], 1)],
)
def test_the_scaler_sees_test_data_only_where_a_leak_is_named(fitted, scale_on, test_range, validation_top):
    result = fitted(LastValue, counting(13), "data.scaler=minmax", "recipe=reference", f"recipe.scale_on={scale_on}")
    scores = score(result)
    assert scores.test[[0, -1]] == pytest.approx(test_range)
    assert scores.validation[-1] == pytest.approx(validation_top)
    assert bool(describe_recipe(result)["leaks"]) == (scale_on != "train")


def test_statistics_come_from_validation_unless_the_recipe_says_test(fitted):
    assert fitted(Calibrated, counting(3)).detector.seen == [2, 3]
    assert fitted(Calibrated, counting(3), "recipe=reference", "recipe.calibrate_on=test").detector.seen == [0, 1, 2]


@pytest.mark.parametrize(
    ("overrides", "epochs", "kept"),
    [
        ((), 10, 3),
        (("early_stopping.patience=2",), 5, 3),
        (("early_stopping.keep_best=false",), 10, 10),
        (("recipe=reference", "recipe.stop_on=test"), 10, 7),
    ],
)
def test_training_ends_with_the_weights_of_the_epoch_kept(fitted, overrides, epochs, kept):
    result = fitted(Drifting, counting(8), *overrides)
    assert (len(result.history), result.epoch_kept, result.detector.weight.item()) == (epochs, kept, kept)


def test_each_epoch_draws_its_windows_afresh_and_validation_thins_to_match():
    data = WindowDataModule(counting(5, train=range(100)), 1, "none", epoch_windows=20, batch_size=8)
    loader, drawn = data.train_dataloader(), []
    for epoch in range(2):
        loader.sampler.set_epoch(epoch)
        drawn.append(set(torch.cat(list(loader)).flatten().tolist()))
    assert [len(windows) for windows in drawn] == [20, 20]
    assert drawn[0] != drawn[1]
    assert torch.cat(list(data.val_dataloader())).flatten().tolist() == [80, 84, 88, 92, 96]


def test_leaks_and_channels_are_recorded_and_survive_evaluation(tmp_path):
    run = run_train(tmp_path / "run", *SMALL, "~baselines", "model=gdn", "recipe=reference")
    again = run_evaluate(tmp_path / "ckpt", f"ckpt={tmp_path / 'run'}")
    run_evaluate(tmp_path / "stored", f"run={tmp_path / 'run'}")
    leak = "The statistics that normalise the scores came from the test data."
    assert run["recipe"] == again["recipe"] == {"name": "reference", "leaks": [leak], "look_ahead": 0}
    first, *others = (pd.read_parquet(tmp_path / name / "channels.parquet") for name in ("run", "ckpt", "stored"))
    assert np.sort(first[["channel_1", "channel_2", "channel_3"]]).tolist() == [[0, 1, 2]] * 400
    assert all(first.equals(other) for other in others)


@pytest.mark.slow
def test_two_processes_give_the_scores_of_one_each_once_and_in_order(tmp_path, monkeypatch):
    monkeypatch.setenv("GLOO_SOCKET_IFNAME", next(name for _, name in socket.if_nameindex() if name.startswith("lo")))
    # Even batches, so that both halves weigh the same; and an odd number of test steps, which no sampler can halve.
    settings = (*SMALL, "~baselines", "data.test_rows=401", "epoch_windows=128", "trainer.max_epochs=2")
    settings += ("trainer.accelerator=cpu", "early_stopping.keep_best=false")
    one = run_train(tmp_path / "one", *settings)
    noting = ("+callbacks.note._target_=own_lightning.NoteDraws", f"+callbacks.note.folder={tmp_path}")
    two = run_train(tmp_path / "two", *settings, "trainer=ddp", *noting)
    first, second = ((tmp_path / f"draws_{rank}").read_text().split() for rank in range(2))
    assert len({*first, *second}) == 6, "both processes would draw the same dropout and noise"
    assert pd.read_parquet(tmp_path / "two/scores.parquet").step.tolist() == list(range(401))
    assert stored_scores(tmp_path / "two") == pytest.approx(stored_scores(tmp_path / "one"), rel=1e-3)
    assert two["history"]["synthetic"] == [pytest.approx(epoch, rel=1e-3) for epoch in one["history"]["synthetic"]]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("+recipe.stop_on=test", "recipe=strict allows no leak"),
        ("recipe=reference recipe.scale_on=all", "recipe.scale_on must be one of train, train_and_test"),
        ("+recipe.leak=true", "no setting leak"),
        ("score_stride=0", "score_stride must be a whole number"),
        ("epoch_windows=0.5", "epoch_windows must be a whole number"),
        ("trainer=cpu trainer.devices=2", "several devices need trainer=ddp"),
        ("trainer.precision=64-true", "trainer.precision must be one of"),
        ("model=anomaly_transformer model.heads=7", "multiple of model.heads"),
        ("model=thoc model.skips=[1,2]", "one entry for each of model.centers"),
        ("model=mscred model.scales=10", "must be a list of whole numbers"),
        ("model=dagmm model.hidden=[8,0]", r"model.hidden\[1\] must be a whole number"),
    ],
)
@pytest.mark.slow
def test_a_bad_setting_gets_one_message(tmp_path, overrides, message):
    with pytest.raises(RunError, match=message):
        run_train(tmp_path, *SMALL, *overrides.split())


@pytest.mark.parametrize("preset", ["gpu", "mps"])
def test_a_missing_accelerator_gets_one_message(tmp_path, preset):
    if torch.accelerator.is_available():
        pytest.skip("this machine has an accelerator")
    with pytest.raises(RunError, match="the trainer settings cannot be used"):
        run_train(tmp_path, *SMALL, f"trainer={preset}")
