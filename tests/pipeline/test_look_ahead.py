"""The check for look-ahead, on detectors that cheat and on detectors that only seem to."""

from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
import torch
from commands import SMALL, run_evaluate
from torch.nn.functional import avg_pool1d

from tsadlab.models import Detector, SeriesDetector, StepScores
from tsadlab.pipeline import run

QUICK = (*SMALL, "~baselines", "protocols=auc", "verdict.draws=0", "report=false")


class Series(SeriesDetector):
    def __init__(self, features):
        super().__init__(features, window=1)

    def score_series(self, recording):
        return recording.norm(dim=1)


class Centred(Series):
    def score_series(self, recording):
        return avg_pool1d(super().score_series(recording)[None], 11, 1, 5)[0]


class OneStepEarly(Series):
    def score_series(self, recording):
        return super().score_series(torch.cat([recording[1:], recording[-1:]]))


class Normalised(Series):
    def score_series(self, recording):
        return super().score_series((recording - recording.mean(0)) / recording.std(0))


class NoisyNormalised(Normalised):
    def score_series(self, recording):
        return super().score_series(recording) + 0.01 * torch.rand(len(recording))


class LongWarmUp(Centred):
    def score_series(self, recording):
        return super().score_series(recording) * (torch.arange(len(recording)) > 300)


class Windows(Detector):
    def __init__(self, features):
        super().__init__(features, window=8)

    def score(self, windows):
        return windows[:, -1].norm(dim=1)


class BatchNormalised(Windows):
    def score(self, windows):
        return super().score(windows - windows.mean(0))


class FalselyCausal(Windows):
    causal_steps: ClassVar = True

    def score_steps(self, windows):
        return StepScores((windows - windows.mean(1, keepdim=True)).norm(dim=2))


class GlobalNoise(Windows):
    def score(self, windows):
        noise = torch.rand_like(windows[:, 0, 0]) + windows.new_tensor(np.random.rand(len(windows)))
        return super().score(windows) + noise


class UnseededNoise(Windows):
    def score(self, windows):
        return super().score(windows) + windows.new_tensor(np.random.default_rng().normal(size=len(windows)))


class DrawsByRejection(Windows):
    """The later rows decide how many random numbers the first draw takes, and so the earlier rows' second draw."""

    def score(self, windows):
        rates = 20 * windows[:, -1].abs().cpu()
        return (torch.poisson(rates) + torch.poisson(rates)).sum(1).to(windows)


class TrailingByFourier(Series):
    def score_series(self, recording):
        size = 2 * len(recording)
        spectrum = torch.fft.rfft(super().score_series(recording), size) * torch.fft.rfft(torch.ones(9), size)
        return torch.fft.irfft(spectrum)[: len(recording)]


class RefusesOtherLengths(Series):
    def score_series(self, recording):
        return super().score_series(recording).view(2100)


def after(change):
    """A detector that applies `change` to the Series of its rows' sizes, which are about 1."""

    class Changed(Series):
        default_scaler = "standard"

        def score_series(self, recording):
            return torch.tensor(change(pd.Series(recording.double().square().mean(1).numpy())).to_numpy())

    return Changed


def merged(size, within=10):
    at = size.index.to_series().where(size > 8)
    return size.mask((at.bfill() - at.ffill()).between(1, within), 8)


def without_short_alarms(size):
    is_high = size > 8
    return size.mask(is_high & (is_high.groupby((~is_high).cumsum()).transform("sum") < 4), 1)


def by_block(size, steps):
    blocks = size.groupby(size.index // steps)
    return size / blocks.transform("mean").where(blocks.transform("size") == steps, 1)


PEEKS = {
    "merged alarms": merged,
    "merged alarms after a long mean": lambda size: merged(size.rolling(30, min_periods=1).max(), 3),
    "short alarms dropped": without_short_alarms,
    "centred median": lambda size: size.rolling(289, center=True).median().fillna(size),
    "centred mean": lambda size: size.rolling(1501, center=True).mean().fillna(size),
    "blocks": lambda size: by_block(size, 500),
    "one long block": lambda size: by_block(size, 2500),
    "offset": lambda size: 100_000 + np.tanh(size.shift(-5).fillna(size) / 3),
    "trend": lambda size: size.index.to_series() + np.tanh(size.shift(-5).fillna(size) / 3),
    "faint": lambda size: size + 0.001 * size.shift(-2).fillna(0),
}
TRAILING = {
    "alarms held": lambda size: size.rolling(10, min_periods=1).max(),
    "long median": lambda size: size.rolling(289).median().fillna(size),
    "earlier block": lambda size: size / size.groupby(size.index // 500).transform("mean").shift(500).fillna(1),
    "offset": lambda size: 100_000 + size.cumsum() / (size.index + 1),
    "centred for stability": lambda size: (size - size.mean()).rolling(5, min_periods=1).mean() + size.mean(),
}
LONG = (*QUICK, "data.test_rows=3000")


@pytest.mark.parametrize("name", PEEKS)
def test_look_ahead_is_found_whatever_its_size_and_whatever_sets_it_off(name):
    assert run(*LONG, model=after(PEEKS[name])).record["look_ahead_check"] == "found"


@pytest.mark.parametrize("lead", [288, 1000, 2999])
def test_a_lead_is_found_at_any_distance(lead):
    record = run(*LONG, model=after(lambda size: size.shift(-lead).fillna(size))).record
    assert record["recipe"]["look_ahead"] == min(lead, round(0.37 * 3000))


@pytest.mark.parametrize("name", TRAILING)
def test_their_trailing_forms_pass_over_the_whole_recording(name):
    record = run(*LONG, model=after(TRAILING[name])).record
    assert record["look_ahead_check"] == "passed"
    assert record["look_ahead_coverage"] == {"models": 1, "horizon": 2999, "longest_recording": 3000}


def test_a_lead_within_a_large_batch_is_found():
    class FarInTheBatch(Windows):
        def score(self, windows):
            return super().score(torch.cat([windows[700:], windows[-700:]]))

    assert run(*LONG, "data.batch_size=1024", model=FarInTheBatch).record["look_ahead_check"] == "found"


def test_a_pass_claims_only_the_distances_that_could_be_checked():
    class RefusesLongInventedRows(Series):
        def score_series(self, recording):
            assert len(recording) <= 256 or (len(recording) in (400, 3000) and recording.abs().mean() < 0.7)
            return super().score_series(recording)

    record = run(*LONG, model=RefusesLongInventedRows).record
    assert (record["look_ahead_check"], record["look_ahead_coverage"]["horizon"]) == ("passed", 255)


def test_the_model_with_the_longest_recording_is_checked_even_if_it_comes_late(tmp_path):
    rows = np.random.default_rng(0).normal(size=(3000, 2))
    np.savetxt(tmp_path / "train.csv", rows[:300], delimiter=",")
    for number, steps in enumerate((60, 50, 40, 30, 900)):
        np.savetxt(tmp_path / f"test_{number}.csv", rows[-steps:], delimiter=",")
    files = ("data=custom", f"data.train={tmp_path}/train.csv", f"data.test={tmp_path}/test_*.csv", "data.joined=false")
    assert run(*files, model=Series).record["look_ahead_coverage"]["models"] == 4
    assert run(*files, model=after(lambda size: size.shift(-200).fillna(size))).record["recipe"]["look_ahead"] == 200


@pytest.mark.parametrize(
    ("kind", "steps"),
    [
        (Centred, 5),
        (OneStepEarly, 1),
        (LongWarmUp, 5),
        (Normalised, None),
        (NoisyNormalised, None),
        (BatchNormalised, None),
        (FalselyCausal, None),
    ],
)
def test_a_detector_that_looks_ahead_is_caught(kind, steps, caplog):
    result = run(*QUICK, "data.test_rows=1000", "score_stride=8" if kind is FalselyCausal else "seed=0", model=kind)
    found = result.record["recipe"]["look_ahead"]
    assert result.record["look_ahead_check"] == "found" and found > 0 and found == (steps or found)
    assert "looks ahead" in caplog.text and "look ahead" in result.verdict["sentence"]


@pytest.mark.parametrize(
    ("kind", "check"),
    [
        (Series, "passed"),
        (Windows, "passed"),
        (GlobalNoise, "passed"),
        (TrailingByFourier, "passed"),
        (UnseededNoise, "not_checked"),
        (DrawsByRejection, "not_checked"),
        (RefusesOtherLengths, "passed"),
    ],
)
def test_a_causal_detector_is_never_accused(kind, check):
    result = run(*QUICK, "data.train_rows=2100", "data.test_rows=2100", model=kind)
    assert (result.record["look_ahead_check"], result.record["recipe"]["look_ahead"]) == (check, 0)
    assert ("Look-ahead: not checked" in repr(result)) == (check == "not_checked")


def test_the_finding_survives_evaluation_and_foreign_scores_are_not_checked(tmp_path, capsys):
    run(*QUICK, model=Centred, folder=tmp_path / "run")
    for source in ("run", "ckpt"):
        again = run_evaluate(tmp_path / "out", f"{source}={tmp_path / 'run'}", "protocols=auc")
        assert again["recipe"]["look_ahead"] == again["verdict"]["look_ahead"] == 5
    capsys.readouterr()
    run_evaluate(tmp_path / "out", f"scores={tmp_path / 'run/scores.parquet'}", "protocols=auc")
    assert "look-ahead: not checked" in capsys.readouterr().out
