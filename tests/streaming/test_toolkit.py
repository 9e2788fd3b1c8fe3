"""The toolkit against NumPy, pandas and exact sums."""

import io
import math

import numpy as np
import pandas as pd
import pytest

from tsadlab.evaluation import Quantile
from tsadlab.models import ModelError
from tsadlab.models.online.toolkit import (
    Downsampler,
    QuantileCalibrator,
    RunningScaler,
    RunningStatistics,
    SlidingDFT,
    VotingEnsemble,
    WeightedEnsemble,
    WindowStatistics,
    ZScoreCalibrator,
)

MILLION = 1_000_003  # Not a multiple of any window, so the last value falls inside a block.


def noise(*shape, gaps=0.0):
    generator = np.random.default_rng(0)
    return np.where(generator.random(shape) < gaps, np.nan, generator.standard_t(3, shape))


def quantities(seen):
    return [seen.count, seen.minimum, seen.maximum, seen.sum, seen.mean, seen.squared_deviations, seen.std]


def expected_quantities(values):
    return [
        len(values),
        values.min(),
        values.max(),
        values.sum(),
        values.mean(),
        len(values) * values.var(),
        values.std(),
    ]


@pytest.mark.parametrize("window", [None, 1, 2, 7])
def test_statistics_equal_numpys_at_every_step(window):
    statistics = WindowStatistics(window) if window else RunningStatistics()
    assert quantities(statistics) == [0] * 7
    values = np.append([3.0, np.inf, 1e200], noise(60, gaps=0.2))
    for step, value in enumerate(values, 1):
        statistics.update(value)
        known = values[:step][np.abs(values[:step]) < 1e100]
        assert quantities(statistics) == pytest.approx(expected_quantities(known[-(window or step) :]))


@pytest.mark.parametrize("statistics", [RunningStatistics(), WindowStatistics(7)], ids=["running", "window"])
def test_a_constant_has_no_spread_at_all(statistics):
    for _ in range(100):
        statistics.update(0.1)
        assert (statistics.mean, statistics.variance) == (0.1, 0)


@pytest.mark.slow
def test_running_statistics_do_not_drift_over_a_million_points():
    values, statistics = 1e9 + np.random.default_rng(0).normal(size=MILLION), RunningStatistics()
    for value in values.tolist():
        statistics.update(value)
    assert statistics.sum == math.fsum(values) != values.cumsum()[-1]
    assert statistics.variance == pytest.approx((values - 1e9).var(), rel=1e-9)
    at_once = RunningStatistics()
    at_once.extend(values)
    assert quantities(at_once) == quantities(statistics)


@pytest.mark.slow
def test_a_window_forgets_huge_values_and_does_not_drift_over_a_million_points():
    values, statistics, dft = noise(MILLION), WindowStatistics(50), SlidingDFT(50)
    values[:-100:1000] = 1e15
    for value in values.tolist():
        statistics.update(value)
        spectrum = dft.update(value)
    assert quantities(statistics) == pytest.approx(expected_quantities(values[-50:]), rel=1e-13)
    np.testing.assert_allclose(spectrum, np.fft.fft(values[-50:]), rtol=0, atol=1e-12)
    assert sum(array.size for part in (statistics, dft) for array in part.get_state().values()) <= 201


@pytest.mark.parametrize("window", [1, 8, 13])
def test_the_sliding_dft_is_the_windows_fft(window):
    values, dft = noise(50, gaps=0.2), SlidingDFT(window)
    filled = np.append(np.zeros(window), pd.Series(values).ffill().fillna(0))
    for step, value in enumerate(values, 1):
        np.testing.assert_allclose(dft.update(value), np.fft.fft(filled[step : step + window]), atol=1e-12)


@pytest.mark.parametrize("window", [None, 9])
@pytest.mark.parametrize("kind", ["standard", "minmax"])
def test_scalers_equal_pandas(kind, window):
    values, scaler = noise(80, 3, gaps=0.1), RunningScaler(kind, 3, window)
    values[:, 2] = 0.1
    scaled = np.array([scaler.update(point) for point in values])
    assert (np.isnan(scaled) == np.isnan(values)).all()
    assert not scaled[:, 2].any()
    for channel in range(2):
        known = pd.Series(values[:, channel]).dropna()
        past = known.rolling(window or len(known), min_periods=1)
        offset, spread = (
            (past.mean(), past.std(ddof=0)) if kind == "standard" else (past.min(), past.max() - past.min())
        )
        np.testing.assert_allclose(scaled[known.index, channel], ((known - offset) / spread).fillna(0), atol=1e-12)


def test_unit_norm():
    scaler = RunningScaler("unit_norm", 3)
    np.testing.assert_allclose(scaler.update([3, np.nan, -4]), [0.6, np.nan, -0.8])
    assert not scaler.update([0, 0, 0]).any()


@pytest.mark.parametrize("by", ["median", "mean", "last"])
def test_downsampling_equals_pandas(by):
    values, downsampler = noise(62, 2, gaps=0.6), Downsampler(3, by, 2)
    blocks = [downsampler.update(point) for point in values]
    assert [block is not None for block in blocks] == [step % 3 == 2 for step in range(62)]
    expected = pd.DataFrame(values).groupby(np.arange(62) // 3).agg(by)
    assert expected.isna().any(axis=None)
    np.testing.assert_allclose([*blocks[2::3], downsampler.flush()], expected)
    assert downsampler.flush() is None


@pytest.mark.parametrize("window", [None, 30])
@pytest.mark.parametrize("as_streamad", [False, True])
def test_the_z_score_calibrator_follows_its_definition(as_streamad, window):
    scores, expected = noise(400), np.zeros(400)
    for step in range(20, 400):
        past = scores[: step + as_streamad][-(window or 400) :]
        z = (scores[step] - past.mean()) / past.std()
        z = abs(z) if as_streamad else z
        place = min((scores[step] - past.min()) / np.ptp(past), 1)
        expected[step] = 1 if z > 3 else place if z > 1 else 0
    assert 0 < (expected == 1).sum() < (expected > 0).sum()
    assert (expected[scores < -4] == 1).any() == as_streamad
    calibrator = ZScoreCalibrator(1, 3, 20, window, as_streamad)
    np.testing.assert_allclose([calibrator.update(score) for score in scores], expected)


@pytest.mark.parametrize("as_streamad", [False, True])
def test_replaying_in_pieces_equals_updating_to_the_last_bit(as_streamad):
    scores = np.concatenate([[np.nan, np.inf], np.full(30, 0.1), np.arange(50) % 2, noise(500, gaps=0.1), [np.inf]])
    one, other = (ZScoreCalibrator(1, 3, 20, as_streamad=as_streamad) for _ in range(2))
    replayed = np.concatenate([other.replay(piece) for piece in np.split(scores, [0, 1, 10, 200])])
    assert replayed.tolist() == [one.update(score) for score in scores]
    assert (replayed[1], replayed[-1]) == (0, 1)


def test_the_quantile_calibrator_uses_the_exact_quantile_of_its_window():
    scores = noise(300).round(1)
    expected = [step >= 10 and scores[step] > Quantile(0.9)(scores[:step][-50:]) for step in range(300)]
    assert QuantileCalibrator(0.9, 10, 50).replay(scores).tolist() == expected


def test_the_quantile_calibrator_flags_its_share_and_only_high_scores():
    scores = noise(20_000)
    flagged = scores[QuantileCalibrator(0.99, window=1000).replay(scores) == 1]
    assert len(flagged) == pytest.approx(200, rel=0.2)
    assert flagged.min() > 0


@pytest.mark.parametrize("kind", [ZScoreCalibrator, QuantileCalibrator])
def test_calibrators_count_zeros_but_not_gaps_and_flag_a_rise_above_a_constant(kind):
    calibrator = kind(warm_up=3)
    assert not calibrator.replay([0, np.nan, 0, np.nan]).any()
    assert calibrator.warming_up
    assert calibrator.replay([0, 0, np.nan, 0.5]).tolist() == [0, 0, 0, 1]


def test_ensembles():
    scores = [[1, 0.8, 0], [1, 0.5, 0], [1, np.nan, 0], [np.nan, np.nan, 0.9], [np.nan] * 3]
    assert VotingEnsemble()(scores).tolist() == [1, 0, 0, 1, 0]
    np.testing.assert_allclose(WeightedEnsemble([2, 1, 1])(scores), [0.7, 0.625, 2 / 3, 0.9, 0])
    assert WeightedEnsemble()([1, 0.5, 0]) == 0.5


PARTS = {
    "running": RunningStatistics,
    "window": lambda: WindowStatistics(7),
    "dft": lambda: SlidingDFT(7),
    "scaler": RunningScaler,
    "window_scaler": lambda: RunningScaler("minmax", window=7),
    "downsampler": lambda: Downsampler(4),
    "zscore": lambda: ZScoreCalibrator(0, 2, 10),
    "window_zscore": lambda: ZScoreCalibrator(0, 2, 10, 7),
    "quantile": lambda: QuantileCalibrator(0.7, 10, 7),
}


@pytest.mark.parametrize("stop", [0, 5, 14, 33])
@pytest.mark.parametrize("name", PARTS)
def test_a_saved_state_continues_exactly(name, stop):
    values, first, second, file = noise(60, gaps=0.1), PARTS[name](), PARTS[name](), io.BytesIO()
    for value in values[:stop]:
        first.update(value)
    np.savez(file, **first.get_state())
    file.seek(0)
    second.set_state(dict(np.load(file, allow_pickle=False)))
    for value in values[stop:]:
        np.testing.assert_equal(second.update(value), first.update(value))
        if hasattr(first, "mean"):
            assert quantities(second) == quantities(first)


MISUSES = {
    "window must be a whole number": lambda: WindowStatistics(0),
    "inner must be a number from 0 to 3": lambda: ZScoreCalibrator(5, 3),
    "q must be a number from 0 to 1": lambda: QuantileCalibrator(95),
    "kind must be one of": lambda: RunningScaler("robust"),
    "by must be one of": lambda: Downsampler(2, "mode"),
    "one value for each channel": lambda: RunningScaler().update([1, 2]),
    "2 weights for 3 members": lambda: WeightedEnsemble([1, 1])([0, 0, 0]),
    "a positive number": lambda: WeightedEnsemble([0, 0]),
    "through a calibrator": lambda: VotingEnsemble()([3.5, 0]),
}


@pytest.mark.parametrize("message", MISUSES)
def test_misuse_is_named(message):
    with pytest.raises(ModelError, match=message):
        MISUSES[message]()
