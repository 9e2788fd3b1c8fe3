"""An ensemble is its members, each as it runs alone, under a rule that is written out again here."""

import json
import logging

import numpy as np
import pandas as pd
import pytest
import torch
from commands import SMALL, config, run_evaluate, run_train, stored_scores
from commands import fit as fit_config
from released_interface import TEST, TRAIN
from sklearn.ensemble import IsolationForest

from tsadlab.data import Dataset, Entity
from tsadlab.models import Detector, RowScores, SeriesDetector
from tsadlab.models.combining import Calibration
from tsadlab.models.ensemble import Ensemble
from tsadlab.pipeline import RunError, fit, load, run
from tsadlab.pipeline.commands.stream import serve
from tsadlab.pipeline.detection import fitting
from tsadlab.pipeline.detection.scoring.splits import score
from tsadlab.pipeline.detection.training.history import History
from tsadlab.pipeline.settings.config import compose_config, plain
from tsadlab.pipeline.settings.fitting import FitSettings

CHEAP = ["pca_error", "ridge_forecaster"]
RUN = (*SMALL, "model=ensemble", "~baselines", "protocols=pointwise")


class Scaled(Detector):
    """Negative scores, from frozen weights."""

    frozen_weights = ("layer",)

    def __init__(self, features, window=2, gain=1.0):
        super().__init__(features, window)
        self.gain, self.layer = gain, torch.nn.Linear(features, 1, bias=False).requires_grad_(False)
        torch.nn.init.ones_(self.layer.weight)

    def score(self, windows):
        return self.gain * self.layer(windows).mean((1, 2)) - 100


class Whole(SeriesDetector):
    def score_series(self, recording):
        return recording.cummax(0).values.sum(1)


def plain_calibration(validation, scores):
    median, high = np.quantile(validation.astype(float), [0.5, 0.99], method="nearest")
    return np.log1p(np.logaddexp(0, 4 * ((scores - median) / (high - median) - 1)) / 4)


def streamed(rows, *overrides):
    lines = []
    serve(compose_config("stream", overrides), overrides, [rows.to_csv().encode()], lines.append)
    return pd.DataFrame(map(json.loads, lines))


@pytest.mark.parametrize(
    "members",
    [["zscore", "random", "ridge_forecaster"], pytest.param(["usad", "lof", "telemanom"], marks=pytest.mark.slow)],
)
def test_it_is_the_weighted_mean_of_its_members_calibrated_scores_alone(members):
    rng = np.random.default_rng(0)
    # Float32 could not hold these rows before they are scaled, and each entity has a level of its own.
    entities = [Entity(str(n), *(1e9 + 3 * n + rng.normal(size=(rows, 2)) for rows in (400, 90)), None) for n in (0, 1)]
    data, options = Dataset("toy", tuple(entities), joined=True), ("seed=3", "trainer.max_epochs=1", "~baselines")

    def scores(*overrides):
        return score(fit_config(plain(config("train", *options, *overrides)), "toy", data))

    scalers = [f"+model.{name}.run.scaler=standard" for name in members]
    found = scores("model=ensemble", f"model.members=[{','.join(members)}]", "model.weights=[1,2,5]", *scalers)
    alone = [scores(f"model={name}", "data.scaler=standard") for name in members]
    for split in ("validation", "test"):
        shares = np.stack([plain_calibration(x.validation, getattr(x, split)) for x in alone], 1) * [1, 2, 5] / 8
        np.testing.assert_allclose(getattr(found, split), shares.sum(1), rtol=1e-4)
    np.testing.assert_allclose(np.column_stack([found.shares[name] for name in members]), shares, 1e-4, 1e-30)


def test_calibration_ignores_level_and_scale_and_copes_with_scores_that_hardly_move():
    held_out, later = torch.randn(500, generator=torch.Generator().manual_seed(0)), torch.linspace(-3, 40, 50)
    rare = torch.zeros(500).index_fill(0, torch.tensor(7), 0.25)
    calibration = Calibration(4)
    is_flat = calibration.fit(torch.stack([held_out, 1e6 * held_out - 5e6, rare, torch.full((500,), -2.0)], 1))
    assert is_flat.tolist() == [False, False, False, True]
    found = calibration(torch.stack([later, 1e6 * later - 5e6, later / 4, later - 2], 1).double())
    torch.testing.assert_close(found[:, 0], found[:, 1], rtol=1e-4, atol=0)
    torch.testing.assert_close(found[:, 2], found[:, 3], rtol=1e-4, atol=0)
    assert (found > 0).all() and (found.diff(dim=0) > 0).all()


def test_channel_errors_divide_the_shares_of_the_members_that_have_them():
    ensemble = Ensemble(3, {name: Scaled(3) for name in "abc"})
    ensemble.targets = [0, 2]
    errors = [torch.tensor([[1, -torch.inf, 3]]), torch.tensor([[-2, -torch.inf, -7]]), None]
    found = ensemble.combined([RowScores(torch.tensor([x]), e) for x, e in zip((4.0, 9.0, 20.0), errors, strict=True)])
    first, second, _ = found.shares[0].tolist()
    assert found.channels[0].tolist() == pytest.approx([first / 4 + second, -np.inf, 3 * first / 4])


@pytest.mark.slow
def test_a_members_settings_come_from_itself_then_the_run_then_its_tables():
    members = "model.members=[usad,{name:usad,window:9},telemanom]"
    given = (
        "model=ensemble",
        members,
        "+model.usad_2.run.max_epochs=7",
        "+model.usad.latent=3",
        "trainer.max_epochs=2",
    )
    settings = FitSettings.from_config(plain(config("train", *given, "data=swat", "smoothing=4", "~baselines")))
    first, second, third = settings.members
    assert settings.model.name == "ensemble(usad+usad_2+telemanom)"
    assert [(x.model.arguments["window"], x.model.arguments["latent"]) for x in (first, second)] == [(12, 3), (9, 40)]
    assert [x.trainer.max_epochs for x in settings.members] == [2, 7, 2]
    assert first.seed == third.seed == 0 != second.seed
    alone = FitSettings.from_config(plain(config("train", "model=telemanom", "data=swat", "~baselines")))
    assert (settings.smoothing, first.smoothing, third.smoothing) == (4, None, alone.smoothing)
    assert third.batches == alone.batches != first.batches


REFUSED = {
    "two or more": {"members": ["usad"]},
    "no model 'gnd'. Did you mean gdn": {"members": ["usad", "gnd"]},
    "names no detector": {"members": ["usad", {"window": 3}]},
    "cannot be a member of another": {"members": ["usad", "ensemble"]},
    r"model.window is no setting.*\+model.usad.window": {"window": 9},
    "model.lof is no setting of an ensemble of usad, gdn": {"lof": {"window": 9}},
    "settings of gdn do not fit": {"gdn": {"lag": 9}},
    "Did you mean max_epochs": {"gdn": {"run": {"epochs": 9}}},
    "2 weights for 3 members": {"weights": [1, 2]},
    "no effect on a vote": {"weights": [1, 2, 3], "combine": "vote"},
    "must be mean or vote": {"combine": "max"},
    "dagmm has no errors by channel": {"members": ["usad", "dagmm"], "overrides": ["data.targets=[0]"]},
    "with the test data": {"overrides": ["recipe=reference"]},
    "paano cannot be a member.*later steps": {"members": ["usad", "paano"], "overrides": ["recipe=reference"]},
    "Scaled is an object": {"members": ["usad", Scaled], "Scaled": {"gain": 2}},
}


@pytest.mark.slow
@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_work_is_refused_before_any_training(message, monkeypatch):
    monkeypatch.setattr(fitting, "train_weights", lambda *_: pytest.fail("it trained"))
    with pytest.raises(RunError, match=message):
        fit("ensemble", TRAIN, **REFUSED[message])


@pytest.mark.slow
def test_own_detectors_are_saved_loaded_and_streamed_across_a_restart(tmp_path):
    members = [Scaled(3, gain=2.0), {"name": Scaled, "window": 5}, "lof", {"name": "zscore", "window": 20}, "usad"]
    detector = fit("ensemble", TRAIN, members=members, overrides=["trainer.max_epochs=1"])
    assert detector.member_names == ("Scaled", "Scaled_2", "lof", "zscore", "usad")
    detector.save(path := tmp_path / "all.ckpt")
    assert detector.module.state_dict().keys() - torch.load(path, weights_only=True)["state_dict"].keys() == {
        f"members.{position}.layer.weight" for position in (0, 1)
    }
    scores = detector.score(TEST)
    assert load(path).score(TEST).equals(scores)
    assert detector.channel_errors(TEST).iloc[105].idxmax() == "flow"

    options = f"ckpt={path}", f"state={tmp_path / 'state.npz'}"
    lines = pd.concat([streamed(TEST[:70], *options), streamed(TEST[70:], *options)])
    np.testing.assert_allclose(lines.score, scores, rtol=1e-3)
    np.testing.assert_allclose(pd.DataFrame(list(lines.shares)), detector.member_shares(TEST), 1e-2, 1e-6)
    assert lines.alarm.tolist() == detector.alarms(TEST).tolist()


@pytest.mark.slow
def test_a_member_that_cannot_be_stored_or_streamed_is_named(tmp_path):
    detector = fit("ensemble", TRAIN, members=[IsolationForest(n_estimators=20, random_state=0), "pca_error"])
    assert detector.score(TEST).argmax() in range(100, 110)
    with pytest.raises(RunError, match="member IsolationForest, loading an estimator"):
        detector.save(tmp_path / "never.ckpt")

    fit("ensemble", TRAIN, members=["pca_error", Whole(3, 1)]).save(path := tmp_path / "whole.ckpt")
    with pytest.raises(RunError, match="^Whole scores a whole recording"):
        streamed(TEST, f"ckpt={path}")
    content = torch.load(path, weights_only=True)
    content["config"]["model"]["Whole"] = plain(config("train", "model=estimator"))["model"]
    torch.save(content, path)
    with pytest.raises(RunError, match="cannot hold an estimator"):
        load(path)


@pytest.mark.slow
def test_a_vote_needs_most_members_above_all_their_validation_scores():
    names = [*CHEAP, "standard_norm"]
    votes = sum(fit(name, TRAIN, overrides=["threshold=maximum"]).alarms(TEST).astype(int) for name in names)
    assert {1, 2} <= set(votes)
    assert fit("ensemble", TRAIN, members=names, combine="vote").alarms(TEST).tolist() == (votes >= 2).tolist()


@pytest.mark.slow
def test_targets_and_smoothing_hold_for_the_whole_and_a_flat_member_is_told_of(caplog):
    detector = fit("ensemble", TRAIN, members=CHEAP, overrides=["data.targets=[level]", "smoothing=5"])
    assert np.isneginf(detector.channel_errors(TEST)).all().tolist() == [True, False, True]
    np.testing.assert_allclose(detector.score(TEST), detector.member_shares(TEST).sum(axis=1).ewm(span=5).mean(), 1e-5)
    with caplog.at_level(logging.WARNING, "tsadlab"):
        shares = fit("ensemble", TRAIN, members=[Scaled(3, gain=0.0), "pca_error"]).member_shares(TEST)
    assert "no validation score of Scaled" in caplog.text
    assert shares.Scaled.max() < 0.01 < shares.pca_error[100:110].min()


@pytest.mark.slow
def test_a_run_names_its_members_leaks_and_source_and_is_evaluated_again(tmp_path):
    record = run_train(tmp_path / "run", *RUN, "recipe=reference", "model.members=[gdn,pca_error]", "logger=csv")
    assert record["recipe"]["leaks"] == ["gdn: The statistics that normalise the scores came from the test data."]
    assert {"tsadlab.models.deep.gdn", "tsadlab.models.combining"} <= record["source_code"].keys()
    logged = pd.read_csv(tmp_path / "run/csv/metrics.csv")["gdn/val/loss"].dropna()
    assert logged.tolist() == pytest.approx([epoch["gdn/val/loss"] for epoch in record["history"]["synthetic"]])

    again = run_evaluate(tmp_path / "again", f"ckpt={tmp_path / 'run'}", "protocols=pointwise", "chance.shifts=9")
    assert again["metrics"] == record["metrics"] and again["recipe"] == record["recipe"]
    with pytest.raises(RunError, match="calibrated at their own score_stride"):
        run_evaluate(tmp_path / "strided", f"ckpt={tmp_path / 'run'}", "score_stride=2")
    with pytest.raises(RunError, match="cannot be trained on"):
        run_train(tmp_path / "on", *RUN, f"ckpt_path={tmp_path / 'run'}")


@pytest.mark.slow
def test_as_a_baseline_it_has_the_scores_of_its_own_run(tmp_path):
    members = "members=[usad,pca_error]"
    own = run(*SMALL, "~baselines", "protocols=pointwise", "verdict.draws=0", "model=ensemble", f"model.{members}")
    run_train(tmp_path, *SMALL, "model=random", "+model@baselines.both=ensemble", f"baselines.both.{members}")
    assert pd.read_parquet(tmp_path / "baseline_scores.parquet")["both/0"].equals(own.scores.score)


@pytest.mark.slow
def test_an_interrupted_run_goes_on_within_its_second_member(tmp_path, monkeypatch, caplog):
    overrides, add = (*RUN, "trainer.max_epochs=4", "early_stopping.patience=null"), History.add
    expected = run_train(tmp_path / "whole", *overrides)

    def stop(self, *arguments):
        if "gdn" in self.title and len(self.epochs) == 2:
            raise RunError("interrupted")
        return add(self, *arguments)

    with monkeypatch.context() as patch, pytest.raises(RunError, match="interrupted"):
        patch.setattr(History, "add", stop)
        run_train(tmp_path / "cut", *overrides)
    with caplog.at_level("INFO", "tsadlab"):
        assert run_train(tmp_path / "cut", *overrides)["history"] == expected["history"]
    assert [x for x in caplog.messages if "Resuming" in x] == ["Resuming after epoch 3.", "Resuming after epoch 2."]
    assert np.array_equal(stored_scores(tmp_path / "cut"), stored_scores(tmp_path / "whole"))
