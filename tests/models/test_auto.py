"""`model=auto`: its members against plain NumPy, and the whole on planted faults."""

from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
import torch
from scipy.signal import lfilter

from tsadlab.models import Auto, ModelError
from tsadlab.models.auto.levels import Season
from tsadlab.models.auto.neighbours import BLOCK, RESOLUTION, Windows
from tsadlab.models.auto.period import find_period
from tsadlab.models.auto.regressions import Forecast, OtherChannels
from tsadlab.models.auto.stretch import Stretch, trailing_ninther
from tsadlab.pipeline import fit, load


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def tensor(values):
    return torch.tensor(np.asarray(values), dtype=torch.float32)


def fitted(*recordings, **settings):
    detector = Auto(recordings[0].shape[1], **settings)
    detector.calibrate_series(list(map(tensor, recordings)), list(map(len, recordings)))
    return detector


def scored(detector, rows):
    return detector.advance(tensor(rows), detector.start())[0]


def errors_of(member, train, test):
    """The member's held-out training errors and its test errors, for rows (channels, steps)."""
    held_out = member.fit(Stretch.at_start(tensor(train), member.past), np.arange(train.shape[1]))
    return held_out.numpy(), member.errors(Stretch.at_start(tensor(test), member.past), {}).numpy()


def heartbeat(steps, seed=0):
    phase = 2 * np.pi * np.arange(steps)[:, None] / 50
    return np.sin(phase) + 0.5 * np.sin(2 * phase + 1) + 0.02 * noise(steps, 1, seed=seed)


@pytest.mark.parametrize("adaptation", [0, 0.7, 1])
def test_the_nearest_window_is_that_of_a_plain_search(adaptation):
    train, test, memory = noise(1, 100), noise(1, 900, seed=1) + 1, 30
    _, errors = errors_of(Windows(4, memory, adaptation, fades=False), train, test)

    def nearest(step, series, ends):
        squares = [np.mean((test[0, step - 3 : step + 1] - series[0, end - 3 : end + 1]) ** 2) for end in ends]
        return np.sqrt(min(squares, default=np.inf) + RESOLUTION**2)

    for step in range(3, 900, 7):
        trained = nearest(step, train, range(3, 100, 3))
        since = nearest(step, test, range(3, step // BLOCK * BLOCK - BLOCK, 3)[-2 * memory :])
        expected = trained ** (1 - adaptation) * min(trained, since) ** adaptation
        assert errors[0, 0, step] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("member", "channels"), [(Windows(16, 400, 1), 8), (Forecast(1), 40), (OtherChannels(1), 40)])
def test_training_errors_are_as_large_as_those_of_new_rows(member, channels):
    held_out, new = errors_of(member, noise(channels, 120), noise(channels, 120, seed=1))
    assert 0.97 < held_out[..., 20:].mean() / new[..., 20:].mean() < 1.12


def test_the_regressions_are_ridge_regressions():
    train, test = (lfilter([1], [1, -0.8], noise(3, 300, seed=seed)).cumsum(0) for seed in (0, 1))
    past, now = (np.lib.stride_tricks.sliding_window_view(x[1], 21) for x in (train, test))
    weights = np.linalg.solve(past[:, :-1].T @ past[:, :-1] + 1e-3 * 280 * np.eye(20), past[:, :-1].T @ past[:, -1])
    errors = errors_of(Forecast(1), train, test)[1]
    assert errors[0, 1, 20:] == pytest.approx(np.abs(now[:, -1] - now[:, :-1] @ weights), abs=1e-4)

    mean, covariance = train.mean(1, keepdims=True), np.cov(train, bias=True)
    penalty = np.diag((0.02 + 0.5 * 3 / 300) * covariance.diagonal()[1:] + 1e-3)
    weights = np.linalg.solve(covariance[1:, 1:] + penalty, covariance[1:, 0])
    errors = errors_of(OtherChannels(1), train, test)[1]
    assert errors[0, 0] == pytest.approx(np.abs(np.r_[1, -weights] @ (test - mean)), abs=1e-4)


@pytest.mark.parametrize("start", range(6))
def test_the_recent_level_ignores_any_four_blocks_in_a_row(start):
    values = torch.ones(1, 18)
    values[0, 2 * start : 2 * start + 8] = 100
    assert trailing_ninther(values, 2).tolist() == [[1]]


def test_an_anomaly_does_not_return_a_period_later():
    days = np.tile(noise(1, 30), 8)
    spiked = days.copy()
    spiked[0, 100] += 4
    errors = errors_of(Season(4, 30), days, spiked)[1][0, 0]
    assert (63 + np.flatnonzero(errors[63:] > 1e-3)).tolist() == [100, 101, 102, 103]


@pytest.mark.parametrize("period", [7, 24, 288, 1440])
def test_the_period_is_found_under_noise_a_trend_and_a_spike(period):
    steps = np.arange(max(9 * period, 400))
    values = np.sin(2 * np.pi * steps / period) ** 3 + steps / len(steps) + 0.3 * noise(len(steps))
    values[50] = 9
    assert find_period((values[None] - values.mean()) / values.std()) == pytest.approx(period, rel=0.01)


@pytest.mark.parametrize("smoothness", [0, 0.9, 0.99, 1])
def test_noise_seldom_has_a_period(smoothness):
    series = lfilter([1], [1, -smoothness], noise(40, 2000))
    assert sum(find_period((x[None] - x.mean()) / x.std()) > 0 for x in series) <= 2


def test_pieces_equal_one_call_while_the_memory_fills_and_forgets():
    rows = np.c_[heartbeat(3200), heartbeat(3200, seed=1) ** 2]
    rows[1500:1900, 0] += 300
    detector, rows = fitted(rows[:700], memory=100), rows[700:]
    assert detector.fitted.period == pytest.approx(50, abs=1)
    assert detector.fitted.repetition > 0.1
    found, sizes, state = [], [], detector.start()
    for piece in tensor(rows).tensor_split([1, 2, 13, 255, 256, 257, 700, 1024, 1025, 2100]):
        part, state = detector.advance(piece, state)
        found.append(part)
        saved, state = state.get_state(), detector.start()
        state.set_state(saved)
        sizes.append(sum(array.size for array in saved.values()))
    whole = scored(detector, rows)
    for pieces, expected in zip(zip(*found, strict=True), whole, strict=True):
        assert torch.cat(pieces).numpy() == pytest.approx(expected.numpy(), rel=1e-3, abs=1e-4)
    assert sizes[-1] == sizes[-2]
    assert whole.shares.sum(1).numpy() == pytest.approx(whole.scores.numpy(), rel=1e-4)
    assert whole.channels.sum(1).numpy() == pytest.approx(whole.scores.numpy(), rel=1e-4)


def test_in_noise_the_wake_of_a_huge_spike_ranks_below_a_small_one():
    test = noise(1500, 1, seed=1)
    test[400:403] += 200
    test[1100:1103] += 7
    detector = fitted(noise(3000, 1))
    scores = scored(detector, test).scores
    assert detector.fitted.repetition == 0
    assert scores[450:1000].max() < scores[1100:1103].min()


def test_in_a_repeating_signal_a_changed_shape_within_the_usual_range_ranks_first():
    test = heartbeat(1500, seed=1)
    test[700:760] = np.interp(np.arange(60) * 11 / 6 + 700, np.arange(1500), test[:, 0])[:, None]
    detector = fitted(heartbeat(4000))
    found = scored(detector, test)
    assert detector.fitted.repetition > 0.7
    assert found.scores[720:760].min() > torch.cat([found.scores[:700], found.scores[1000:]]).max()


def test_in_a_repeating_signal_a_plain_anomaly_leaves_no_wake():
    test = heartbeat(1500, seed=1)
    test[700:705] += 2
    scores = scored(fitted(heartbeat(4000)), test).scores
    assert scores[750:1000].max() < 1.5 * scores[:700].max() < scores[700:705].min() / 5


def test_a_broken_relation_and_a_stuck_sensor_are_found_and_named():
    rows = noise(1600, 1) + 0.05 * noise(1600, 5, seed=1)
    test = rows[1000:]
    test[200:230, 2] = -test[200:230, 2]
    test[450:, 4] = test[450, 4]
    detector = fitted(rows[:1000])
    found = scored(detector, test)
    assert found.scores[205:230].min() > found.scores[:200].max()
    assert detector.member_names[found.shares[205:230].sum(0).argmax()] == "other_channels"
    assert (found.channels[205:230].argmax(1) == 2).all()
    assert (found.channels[480:].argmax(1) == 4).all()


def test_no_window_crosses_a_join_and_a_start_is_no_anomaly():
    parts = [heartbeat(700, seed)[first:] for seed, first in enumerate([0, 17, 31])]
    detector = fitted(*parts)
    scores = scored(detector, heartbeat(900, seed=9)[8:]).scores
    assert scores[:250].max() < 1.5 * scores[250:].max()
    # The same jump within a recording is one, so the joins were not learned.
    assert scored(detector, np.concatenate(parts[:2])).scores[700:760].max() > 3 * scores.max()


@pytest.mark.parametrize("channels", [3, pytest.param(1000, marks=pytest.mark.slow)])
def test_200_rows_with_gaps_and_a_constant_channel_find_a_fault_in_one_channel(channels, tmp_path):
    frame = pd.DataFrame(noise(500, channels)).add_prefix("s").assign(s0=5.0)
    frame.iloc[[20, 21, 22, 150, 260, 261], 1] = np.nan
    frame.iloc[400:410, 2] += 15
    detector, test = fit("auto", frame[:200], overrides=["trainer=cpu"]), frame[200:]
    scores = detector.score(test)
    assert scores.loc[401:409].min() > scores.loc[:399].max()
    assert detector.channel_errors(test).loc[405].idxmax() == "s2"
    detector.save(tmp_path / "auto.ckpt")
    assert load(tmp_path / "auto.ckpt").score(test).equals(scores)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"members": ["usad"]}, "model=ensemble combines"),
        ({"members": ["season"]}, "season needs a period"),
        ({"period": 200}, "about three periods"),
        ({"period": 10, "members": ["level"]}, "needs the member season"),
        ({"memory": 1}, "at least 16"),
    ],
)
def test_a_setting_that_cannot_take_effect_is_refused(settings, message):
    with pytest.raises(ModelError, match=message):
        fitted(noise(300, 1), **settings)


def test_the_validation_scores_of_the_fitted_rows_take_no_second_fit_and_those_of_others_do():
    rows, others = tensor(noise(300, 2)), tensor(noise(300, 2, seed=1))
    detector, elsewhere = fitted(rows.numpy()), fitted(others.numpy())
    with patch("tsadlab.models.auto.detector.FittedMembers", side_effect=AssertionError):
        kept = detector.score_validation([rows], [240])
    assert torch.equal(kept, elsewhere.score_validation([rows], [240]))
