"""The default baselines against NumPy, pandas and scikit-learn."""

import numpy as np
import pandas as pd
import pytest
import torch
from numpy.lib.stride_tricks import sliding_window_view
from sklearn.linear_model import Ridge

from tsadlab.models import LSTMAE, UntrainedLSTMAE
from tsadlab.pipeline import fit

ROWS = np.random.default_rng(0).normal(size=(700, 2)).cumsum(0) * [1, 50] + [0, 1000]
TRAIN, TEST = ROWS[:500], ROWS[500:]


def test_position_starts_again_with_each_recording():
    assert [list(each) for each in fit("position", TRAIN).score([TEST[:3], TEST[:2]])] == [[0, 1, 2], [0, 1]]


@pytest.mark.parametrize("scaler", ["auto", "minmax", "none"])
def test_standard_norm_is_the_same_under_any_scaler(scaler):
    # Its statistics are of the rows that end a whole window.
    standard = pd.DataFrame((TEST - TRAIN[4:].mean(0)) / TRAIN[4:].std(0))
    expected = np.sqrt(standard.pow(2).sum(axis=1).rolling(5).sum())
    scores = fit("standard_norm", TRAIN, overrides=[f"data.scaler={scaler}"]).score(TEST)
    assert scores[4:] == pytest.approx(expected[4:].to_numpy(), rel=1e-3)


def test_ridge_forecaster_is_scikit_learns_ridge_for_each_channel():
    expected = []
    for channel in ROWS.T:
        steps = sliding_window_view(channel, 4)
        past, target = steps[:, :3], steps[:, 3]
        fitted = slice(2, 397)  # The steps before the validation rows that end a whole window of 3 + 3.
        ridge = Ridge(0.1 * target[fitted].var() * 395).fit(past[fitted], target[fitted])
        errors = pd.Series(np.abs(target - ridge.predict(past)), range(3, 700))
        scale = np.sqrt(errors.loc[400:499].pow(2).mean()) + 0.01 * target[fitted].std()
        expected.append(errors.rolling(3).mean().loc[505:] / scale)
    scores = fit("ridge_forecaster", TRAIN, lags=3, smoothing=3, ridge=0.1).score(TEST)
    assert scores[5:] == pytest.approx(np.sqrt(np.square(expected).mean(0)), rel=1e-3)


@pytest.mark.parametrize(("size", "std"), [(1, 0.02), (300, 0.02), (1, 0.5)])
def test_the_untrained_networks_shortcut_gives_the_whole_networks_scores(size, std):
    short, whole = UntrainedLSTMAE(38, std=std), LSTMAE(38)
    whole.load_state_dict(short.state_dict())
    windows = size * torch.randn(16, 120, 38)
    torch.testing.assert_close(short.score(windows), whole.score(windows), rtol=1e-5, atol=0)


def test_a_short_start_raises_no_alarm_on_a_wave_and_still_finds_a_spike():
    wave = np.sin(np.arange(700) / 8)[:, None] + np.random.default_rng(0).normal(0, 0.05, (700, 2))
    train, test = wave[:500], wave[500:]
    padded, short = (fit("ridge_forecaster", train, short_start=x) for x in (None, True))
    assert padded.alarms(test)[:29].sum() > 20 and not short.alarms(test)[:29].any()
    assert np.array_equal(padded.score(test)[29:], short.score(test)[29:])
    assert short.alarms(test + 2 * (np.arange(200) == 12)[:, None]).argmax() == 12
    monitor = short.monitor()
    pieces = [monitor.update(piece).score for piece in np.split(test, [1, 7, 25, 40])]
    assert np.concatenate(pieces) == pytest.approx(short.score(test), rel=1e-4)
