"""The check for look-ahead, on detectors that cheat and on detectors that only seem to."""

from typing import ClassVar

import numpy as np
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
        return super().score(windows) + torch.rand(len(windows)) + torch.tensor(np.random.rand(len(windows)))


class UnseededNoise(Windows):
    def score(self, windows):
        return super().score(windows) + torch.tensor(np.random.default_rng().normal(size=len(windows)))


class DrawsByRejection(Windows):
    """The later rows decide how many random numbers the first draw takes, and so the earlier rows' second draw."""

    def score(self, windows):
        rates = 20 * windows[:, -1].abs()
        return (torch.poisson(rates) + torch.poisson(rates)).sum(1)


class TrailingByFourier(Series):
    def score_series(self, recording):
        size = 2 * len(recording)
        spectrum = torch.fft.rfft(super().score_series(recording), size) * torch.fft.rfft(torch.ones(9), size)
        return torch.fft.irfft(spectrum)[: len(recording)]


class RefusesOtherLengths(Series):
    def score_series(self, recording):
        return super().score_series(recording).view(2100)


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
        (RefusesOtherLengths, "not_checked"),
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
