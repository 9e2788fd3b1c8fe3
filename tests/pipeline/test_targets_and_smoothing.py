"""`data.targets`, `smoothing`, and the placings of scores that some authors' code uses."""

import numpy as np
import pandas as pd
import pytest
from commands import SMALL, run_evaluate, run_train, stored_scores

from tsadlab.data import DataError
from tsadlab.pipeline import RunError, fit, load
from tsadlab.pipeline.detection.scoring.aggregating import spread_back
from tsadlab.pipeline.streaming.stream import Stream

RNG = np.random.default_rng(0)
TRAIN, TEST = (pd.DataFrame(RNG.normal(size=(200, 3)), columns=["flow", "command", "heat"]) for _ in range(2))
QUICK = ["trainer.max_epochs=1", "epoch_windows=16"]


def streamed(path, rows):
    stream = Stream.from_checkpoint(path)
    return [stream.update(row).score for row in rows]


def test_only_the_targets_are_scored_and_named_from_a_checkpoint_and_in_a_stream(tmp_path):
    fit("standard_norm", TRAIN, window=1, overrides=["data.targets=[heat]", "data.drop=[flow]"]).save(
        tmp_path / "a.ckpt"
    )
    detector, expected = load(tmp_path / "a.ckpt"), ((TEST.heat - TRAIN.heat.mean()) / TRAIN.heat.std(ddof=0)).abs()
    assert detector.score(TEST).to_numpy() == pytest.approx(expected, abs=1e-5)
    assert set(detector.channel_errors(TEST).idxmax(axis=1)) == {"heat"}
    assert streamed(tmp_path / "a.ckpt", TEST.to_numpy()) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("model", "settings"),
    [("gdn", {}), ("telemanom", {"lags": 4}), ("anomaly_transformer", {"window": 4, "width": 8, "layers": 1})],
)
def test_another_channel_is_an_input_and_no_more(model, settings):
    whole, aimed = (fit(model, TRAIN, overrides=[*QUICK, *more], **settings) for more in ([], ["data.targets=2"]))
    odd = TEST.assign(command=TEST.command + 30)
    assert not np.array_equal(aimed.score(odd), aimed.score(TEST))
    assert aimed.score(odd).mean() < whole.score(odd).mean() / 2


def test_the_baselines_score_the_targets_too_and_are_cached_apart(tmp_path):
    for targets in ("null", "[1]"):
        run_train(tmp_path / targets, *SMALL, "model=standard_norm", f"data.targets={targets}", "protocols=auc")
        beside = pd.read_parquet(tmp_path / targets / "baseline_scores.parquet")["standard_norm/0"]
        assert np.array_equal(stored_scores(tmp_path / targets), beside)
    assert not np.array_equal(stored_scores(tmp_path / "null"), beside)
    assert set(pd.read_parquet(tmp_path / "[1]/channels.parquet").filter(like="channel").stack()) == {1}


@pytest.mark.parametrize("model", ["thoc", "dagmm", "iforest"])
def test_a_detector_without_errors_by_channel_says_so_before_it_trains(model):
    with pytest.raises(RunError, match=f"{model} has no errors by channel"):
        fit(model, TRAIN, overrides=["data.targets=[0]"])


@pytest.mark.parametrize(
    ("targets", "message"), [("[hat]", "no channel 'hat'"), ("[flow]", "leaves out"), ("[]", "one")]
)
def test_targets_that_are_not_there_are_refused(targets, message):
    with pytest.raises(DataError, match=message):
        fit("pca_error", TRAIN, overrides=[f"data.targets={targets}", "data.drop=[0]"])


def test_smoothing_is_pandas_average_within_each_recording_from_a_checkpoint_and_in_a_stream(tmp_path):
    raw = fit("standard_norm", TRAIN, overrides=["threshold.q=0.5"])
    fit("standard_norm", TRAIN, overrides=["smoothing=9", "threshold.q=0.5"]).save(tmp_path / "a.ckpt")
    smooth, parts = load(tmp_path / "a.ckpt"), [TEST[:70], TEST[70:]]
    for found, part in zip(smooth.score(parts), parts, strict=True):
        assert found.to_numpy() == pytest.approx(raw.score(part).ewm(span=9).mean(), rel=1e-6)
    assert streamed(tmp_path / "a.ckpt", TEST.to_numpy()) == pytest.approx(smooth.score(TEST), rel=1e-6)
    assert smooth.threshold == pytest.approx(raw.score(TRAIN)[160:].ewm(span=9).mean().sort_values().iloc[19])


def test_a_run_with_both_scores_the_same_from_its_checkpoint(tmp_path):
    run_train(tmp_path / "run", *SMALL, "~baselines", "model=pca_error", "smoothing=20", "data.targets=[0,2]")
    run_evaluate(tmp_path / "again", f"ckpt={tmp_path / 'run'}", "protocols=auc")
    assert np.array_equal(stored_scores(tmp_path / "run"), stored_scores(tmp_path / "again"))


def test_spread_scores_are_means_over_the_windows_that_hold_a_step():
    scores = RNG.random(12)
    windows = {end: scores[end] for end in range(3, 10)}
    expected = [np.mean([x for end, x in windows.items() if end - 3 <= step <= end]) for step in range(10)]
    assert spread_back(scores, [10, 2], 4, [0, 0]) == pytest.approx([*expected, scores[11], scores[11]])
