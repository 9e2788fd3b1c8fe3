"""`fit`, `load` and `run`."""

import logging
import os
import random
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import torch
from commands import SMALL, run_evaluate, run_train, stored_scores
from hydra import initialize_config_module
from hydra.core.global_hydra import GlobalHydra

from tsadlab.data import DataError
from tsadlab.models import Detector
from tsadlab.pipeline import RunError, fit, load, run
from tsadlab.stream import Stream

ONE_EPOCH = ["trainer.max_epochs=1"]
QUICK = ["protocols=[auc,pa]", "chance.shifts=0", "verdict.draws=0", "~baselines.untrained_lstm_ae"]


class Forecast(Detector):
    def __init__(self, features, window=3, hidden=4):
        super().__init__(features, window, learning_rate=0.05)
        self.network = torch.nn.Sequential(torch.nn.Linear(features, hidden), torch.nn.Linear(hidden, features))

    def score(self, windows):
        return (self.network(windows[:, -2]) - windows[:, -1]).square().mean(1)

    def losses(self, windows):
        return {"loss": self.score(windows).mean()}


@pytest.fixture(scope="module")
def frames():
    """Training and test rows with a jump in time, and the labels of a spike in `level`."""
    times = pd.date_range("2024-01-01", periods=420, freq="min").delete(range(330, 350))
    times = times.where(np.arange(400) < 330, times + pd.Timedelta(days=1))
    values = np.random.default_rng(0).normal(size=(400, 3)).round(4)
    frame = pd.DataFrame(values, pd.Index(times, name="time"), ["flow", "level", "heat"])
    frame.iloc[360:366, 1] += 20
    return frame[:300], frame[300:], (frame.level > 10)[300:]


@pytest.fixture(scope="module")
def pca(frames):
    return fit("pca_error", frames[0], variance=0, overrides=QUICK)


@pytest.mark.parametrize(
    ("model", "settings"), [("usad", {"window": 4}), ("lof", {"window": 4}), ("loda", {"window": 50})]
)
@pytest.mark.slow
def test_a_seed_gives_the_commands_scores_and_either_checkpoint_serves_both(tmp_path, frames, model, settings):
    train, test, labels = frames
    train.to_csv(tmp_path / "train.csv")
    test.assign(label=labels).to_csv(tmp_path / "test.csv")
    files = ("data=custom", f"data.train={tmp_path / 'train.csv'}", f"data.test={tmp_path / 'test.csv'}")
    record = run_train(
        tmp_path / "run", *files, f"model={model}", f"model.window={settings['window']}", "seed=3", *ONE_EPOCH, *QUICK
    )
    expected = stored_scores(tmp_path / "run")

    detector = fit(model, train, seed=3, overrides=ONE_EPOCH + QUICK, **settings)
    detector.save(tmp_path / "own.ckpt")
    for each in (detector, load(tmp_path / "own.ckpt"), load(tmp_path / "run")):
        assert np.array_equal(each.score(test), expected)
    assert np.array_equal(detector.alarms(test), expected > record["metrics"]["pa/threshold_at_val"])
    result = detector.evaluate(test, labels)
    assert (result.metrics, result.baselines) == (record["metrics"], record["baselines"])
    run_evaluate(tmp_path / "out", f"ckpt={tmp_path / 'own.ckpt'}", files[2], *QUICK[:3])
    assert np.array_equal(stored_scores(tmp_path / "out"), expected)
    if model != "lof":
        assert Stream.from_checkpoint(tmp_path / "own.ckpt").update(test.iloc[0].to_numpy()).score == pytest.approx(
            expected[0], rel=1e-4
        )


def test_results_come_back_in_the_inputs_form(frames, pca):
    train, test, labels = frames
    scores = pca.score(test)
    assert isinstance(scores, pd.Series) and scores.index.equals(test.index)
    assert set(scores.nlargest(6).index) == set(test.index[labels]) and pca.alarms(test)[labels].all()
    assert pca.channel_errors(test)[labels].idxmax(axis=1).eq("level").all()
    assert pca.score(test[["heat", "level", "flow"]].assign(note="text")).equals(scores)
    for plain in (test.to_numpy(), torch.tensor(test.to_numpy()), test.to_numpy().tolist()):
        assert type(found := pca.score(plain)) is np.ndarray and np.array_equal(found, scores)
    assert pca.channel_errors(test.to_numpy()).sum(1) == pytest.approx(scores.to_numpy())
    assert fit("input_norm", train.flow, window=1).score(test.level).index.equals(test.index)


def test_a_list_is_separate_recordings():
    detector = fit("input_norm", [np.arange(9.0), np.arange(9.0)], window=2, overrides=["data.scaler=none"])
    first, second = detector.score([np.array([0.0, 3, 4]), pd.Series([0.0, 5], index=["a", "b"])])
    assert (first.tolist(), second.to_dict()) == ([0, 3, 5], {"a": 0, "b": 5})


def test_times_and_labels_among_the_columns_are_no_features(frames, pca, caplog):
    train, test, _ = frames
    as_read = train.reset_index().astype({"time": str}).assign(label=0)
    assert np.array_equal(fit("pca_error", as_read, variance=0).score(test), pca.score(test))
    assert "label is not used" in caplog.text


def test_dropped_channels_gaps_and_blocks_are_prepared_as_in_training(frames):
    train, test, labels = frames
    overrides = ["data.drop=[heat]", "data.downsample=4", "data.scaler=none", "data.downsample_by=last", *QUICK]
    detector = fit("input_norm", train, window=1, overrides=overrides)
    gappy = test.drop(columns="heat")
    gappy.iloc[3, 0] = np.nan
    scores = detector.score(gappy)
    assert scores.index[:2].equals(test.index[[3, 7]])
    assert scores.iloc[0] == pytest.approx(np.hypot(test.flow.iloc[2], test.level.iloc[3]))
    assert np.array_equal(detector.evaluate(gappy, labels).scores.score, scores)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda pca, test: pca.score(test.to_numpy()[:, :2]), "has 2 columns, but the detector was fitted on 3"),
        (lambda pca, test: pca.score(test.flow), "has 1 columns"),
        (lambda pca, test: pca.score(test.drop(columns="heat")), "lacks the feature columns 'heat'"),
        (lambda pca, test: pca.score(test.assign(flow="high")), "row 0, column 'flow': 'high' is not a finite"),
        (lambda pca, test: pca.score(test[:0]), "is empty"),
        (lambda pca, test: pca.score(np.full((5, 3), np.inf)), "infinite in row 0, column 0"),
        (lambda pca, test: pca.score(np.zeros((2, 5, 3))), r"not \(2, 5, 3\)"),
        (lambda pca, test: pca.score([[1, 2, "x"]]), "real numbers only"),
        (lambda pca, test: pca.score("week.csv"), "not name a file"),
        (lambda _, test: fit("lstm_ae", test), "too few rows.*at least 120"),
        (lambda _, test: fit("pca_error", test[:1]), "too few"),
        (lambda _, test: fit("usd", test), "Did you mean usad"),
        (lambda _, test: fit("usad", test, windw=3), "windw"),
        (lambda _, test: fit("usad", test, overrides=["data.test=x.csv"]), "no effect on fit"),
        (lambda _, test: fit("gdn", test, overrides=["recipe=reference"]), "with the test data"),
        (lambda _, test: fit(Forecast(2), test), "made for 2 features, and the data has 3"),
        (lambda _, test: fit(Forecast(3), test, window=5), "already built"),
        (lambda _, test: fit("random", test).channel_errors(test), "no errors by channel"),
        (lambda *_: run("model=usad,gdn"), "sweep"),
        (lambda *_: run("experiment=kim_table2"), "belongs to the command line"),
        (lambda *_: run("logger=offline"), "needs a folder"),
    ],
)
def test_bad_input_gets_a_clear_error(frames, pca, call, message):
    with pytest.raises((DataError, RunError), match=message):
        call(pca, frames[1])


def test_a_detector_of_ones_own_is_copied_trained_and_saved(tmp_path, frames):
    train, test, labels = frames
    own = Forecast(3, hidden=7)
    before = own.network[0].weight.clone()
    detector = fit(own, train)
    assert torch.equal(own.network[0].weight, before)
    assert not torch.equal(detector.module.network[0].weight.cpu(), before)
    assert detector.score(test).equals(fit(own, train).score(test))
    assert fit(Forecast, train, hidden=2, overrides=ONE_EPOCH).module.network[0].out_features == 2
    assert labels[detector.score(test).idxmax()]

    class Local(Forecast):
        pass

    with pytest.raises(RunError, match="inside a function"):
        fit(Local(3), train, overrides=ONE_EPOCH).save(tmp_path / "local.ckpt")
    detector.save(tmp_path / "own.ckpt")
    assert load(tmp_path / "own.ckpt").score(test).equals(detector.score(test))


def test_run_is_the_train_command(tmp_path):
    record = run_train(tmp_path / "command", *SMALL, *QUICK, "model=gdn")
    in_memory = run(*SMALL, *QUICK, "model=gdn")
    written = run(*SMALL, *QUICK, "report=false", f"hydra.run.dir={tmp_path / 'python'}", model="gdn")
    for result in (in_memory, written):
        assert result.metrics == record["metrics"] and "gdn on synthetic" in repr(result)
        assert result.scores.equals(pd.read_parquet(tmp_path / "command/scores.parquet"))
    assert (tmp_path / "python/checkpoints/synthetic.ckpt").exists()
    assert run(*SMALL, *QUICK, model=Forecast(3)).baselines == record["baselines"]


def test_nothing_is_written_and_no_global_state_changes(tmp_path, monkeypatch, frames):
    def state():
        loggers = [logging.getLogger(name) for name in (None, "tsadlab", "lightning.pytorch", "lightning.fabric")]
        return (
            (random.getstate(), np.random.get_state()[1].tolist(), torch.get_rng_state().tolist()),
            (dict(os.environ), torch.is_grad_enabled(), torch.get_default_dtype(), GlobalHydra.instance().hydra),
            [(logger.level, list(logger.handlers), logger.propagate) for logger in loggers],
        )

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TSADLAB_CACHE", str(tmp_path / "cache"))
    with initialize_config_module("tsadlab.conf", version_base="1.3"), torch.no_grad():
        before = state()
        fit("usad", frames[0], overrides=ONE_EPOCH + QUICK).evaluate(*frames[1:])
        run(*SMALL, *QUICK, "model=random")
        assert state() == before
    assert list(tmp_path.iterdir()) == []


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, tsadlab.pipeline; sys.exit(bool({'torch', 'hydra', 'pandas'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
