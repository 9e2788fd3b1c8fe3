"""`start` and `advance` of a fitted detector, and what a user's own detector declares."""

import copy
import logging

import numpy as np
import pandas as pd
import pytest
import torch
from commands import SMALL, run_train
from torch import nn

from tsadlab.data import DataError
from tsadlab.models import Detector, RowScores, SeriesDetector, StepScores
from tsadlab.models.online import ZScore
from tsadlab.models.states import RecentRows
from tsadlab.pipeline import RunError, fit, load
from tsadlab.stream import Stream

TRAIN, TEST = (pd.DataFrame(x, columns=list("abc")) for x in np.random.default_rng(0).normal(size=(2, 120, 3)))
CPU = ["trainer=cpu", "trainer.max_epochs=1"]


class Noisy(Detector):
    """It draws random numbers, and has attributes with the names of the contract's methods."""

    def __init__(self, features):
        super().__init__(features, window=4)
        self.start, self.advance, self.history = 2, 1.0, []

    def score(self, windows):
        return windows[:, self.start :].sum((1, 2)) + self.advance * torch.rand(len(windows)).to(windows)


class RunningSum(SeriesDetector):
    def __init__(self, features):
        super().__init__(features, window=1)

    def score_series(self, recording):
        return recording.sum(1).cumsum(0)


class StartToken(Detector):
    """Its parameter and its layer have the names of the contract's methods."""

    def __init__(self, features):
        super().__init__(features, window=3)
        self.start, self.advance = nn.Parameter(torch.ones(features)), nn.Linear(features, features)

    def score(self, windows):
        return (self.advance(windows[:, 0] + self.start) - windows[:, -1]).square().mean(1)

    def losses(self, windows):
        return {"loss": self.score(windows).mean()}


class Remembers(SeriesDetector):
    def __init__(self, features):
        super().__init__(features, window=1)
        self.register_buffer("history", torch.empty(0))

    def calibrate_series(self, recordings, fit_rows):
        self.history = recordings[0][: fit_rows[0]]

    def score_series(self, recording):
        return (recording[:, None] - self.history).norm(dim=2).amin(1)


class Step(SeriesDetector):
    """It carries a state of its own."""

    history = 0

    def __init__(self, features):
        super().__init__(features, window=1)

    def start(self):
        return RecentRows(self.features, window=2, length=1)

    def advance(self, rows, state):
        known = state.extend(rows)
        errors = known.diff(dim=0, prepend=known[:1]).abs()[-len(rows) :]
        return RowScores(errors.sum(1), errors), state


class Squared(ZScore):
    def score_series(self, recording):
        return super().score_series(recording) ** 2


class Pretrained(Detector):
    frozen_weights = ("backbone",)
    release = 0

    def __init__(self, features):
        super().__init__(features, window=1)
        self.backbone, self.head = nn.Linear(features, 20_000), nn.Linear(features, features)
        generator = torch.Generator().manual_seed(self.release)
        for weights in self.backbone.parameters():
            nn.init.normal_(weights, generator=generator)

    def score(self, windows):
        return (self.backbone(self.head(windows[:, -1])) ** 2).mean(1)

    def losses(self, windows):
        return {"loss": self.score(windows).mean()}


class StepsWithoutChannels(Detector):
    def __init__(self, features):
        super().__init__(features, window=1)

    def score_steps(self, windows):
        return StepScores(windows.sum(2))


def in_pieces(detector, rows, cuts=(1, 2, 2, 30, 31)):
    state, scores = detector.start(), []
    for first, stop in zip((0, *cuts), (*cuts, len(rows)), strict=True):
        found, state = detector.advance(rows[first:stop], state)
        scores.append(found.scores)
    return torch.cat(scores).numpy()


@pytest.mark.parametrize("model", [Noisy, StartToken, Remembers, RunningSum, Step, Squared(3, window=8)])
def test_a_detector_of_ones_own_scores_pieces_as_it_scores_the_whole(model, tmp_path):
    detector = fit(model, TRAIN, overrides=CPU)
    detector.save(tmp_path / "own.ckpt")
    assert in_pieces(load(tmp_path / "own.ckpt"), TEST) == pytest.approx(detector.score(TEST).to_numpy(), rel=1e-5)


def test_an_online_detector_keeps_its_own_score_series():
    squared, plain = (fit(kind(3, window=8), TRAIN).score(TEST) for kind in (Squared, ZScore))
    assert squared.to_numpy() == pytest.approx(plain.to_numpy() ** 2, rel=1e-5)


def test_a_detector_with_its_own_state_has_channel_errors_and_is_streamed(tmp_path):
    detector = fit(Step, TRAIN, overrides=["data.scaler=none"])
    assert detector.channel_errors(TEST).to_numpy() == pytest.approx(TEST.diff().fillna(0).abs().to_numpy(), abs=1e-6)
    detector.save(tmp_path / "step.ckpt")
    stream = Stream.from_checkpoint(tmp_path / "step.ckpt")
    assert [stream.update(row).score for row in TEST.to_numpy()] == detector.score(TEST).tolist()


def test_one_module_serves_many_states_and_matches_columns_by_name():
    detector = fit(Noisy, TRAIN, overrides=["data.drop=[b]"])
    states, scores = {"train": detector.start(), "test": detector.start()}, {"train": [], "test": []}
    for first in range(0, 120, 40):
        for name, frame in {"train": TRAIN, "test": TEST[["c", "a"]]}.items():
            found, states[name] = detector.advance(frame[first : first + 40], states[name])
            scores[name] += found.scores.tolist()
    assert scores == {"train": detector.score(TRAIN).tolist(), "test": detector.score(TEST).tolist()}


def test_a_fitted_detector_is_a_module_that_another_can_hold():
    first, second = (fit("usad", rows, window=4, overrides=CPU) for rows in (TRAIN, 5 + 3 * TRAIN))
    holder = copy.deepcopy(nn.ModuleList([second])).train()
    assert not holder[0].module.training
    holder.load_state_dict(nn.ModuleList([first]).state_dict())
    assert holder[0](TEST).tolist() == holder[0].score(TEST).tolist() == first.score(TEST).tolist()
    assert second.score(TEST).tolist() != first.score(TEST).tolist()


def test_what_cannot_be_scored_in_pieces_is_refused():
    with pytest.raises(RunError, match=r"up to \d+ later steps"):
        fit("usad", TRAIN, overrides=[*CPU, "recipe=reference", "recipe.alignment=centred"]).start()
    detector = fit(RunningSum, TRAIN)
    with pytest.raises(DataError, match="another recording starts at row 120"):
        detector.advance([TEST, TEST], detector.start())


def test_frozen_weights_are_not_trained_or_stored_and_a_change_of_them_is_refused(tmp_path, monkeypatch):
    detector, path = fit(Pretrained, TRAIN, overrides=CPU), tmp_path / "small.ckpt"
    assert torch.equal(detector.module.backbone.weight, Pretrained(3).backbone.weight)
    detector.save(path)
    assert path.stat().st_size < 20_000
    assert load(path).score(TEST).equals(detector.score(TEST))
    monkeypatch.setattr(Pretrained, "release", 1)
    with pytest.raises(RunError, match="frozen weights of Pretrained are not those"):
        load(path)


def test_a_baseline_that_turns_out_to_have_no_channel_errors_scores_all_channels(tmp_path, caplog):
    own = f"+baselines.own._target_={__name__}.StepsWithoutChannels"
    with caplog.at_level(logging.WARNING, "tsadlab"):
        record = run_train(tmp_path, *SMALL, "model=pca_error", "data.targets=[0]", own)
    assert "own" in record["baselines"]
    assert "The baseline own has no errors by channel" in caplog.text
