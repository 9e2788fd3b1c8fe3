"""What the classical detectors do with spikes, awkward series, many channels and bad settings."""

import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import torch
from commands import fit
from contract_classical import SHRUNK

from tsadlab.data import Dataset, Entity
from tsadlab.models import ModelError, classical
from tsadlab.pipeline.detection.scoring.splits import score
from tsadlab.pipeline.settings.config import plain

NAMES = sorted(SHRUNK)
BY_SHAPE = ("kmeans", "matrix_profile", "sand")


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def wave(rows):
    return np.sin(2 * np.pi * np.arange(rows) / 12) + 0.05 * noise(rows)


def calibrated(detector, train, fit_rows):
    detector.calibrate_series([torch.tensor(train).float()], [fit_rows])
    return lambda test: detector.score_series(torch.tensor(test).float()).numpy()


@pytest.fixture
def run(small_config):
    def fit_and_score(name, train, test, recipe="strict", epochs=1, **settings):
        config = plain(small_config(name, f"recipe={recipe}"))
        config["model"] |= settings
        config["trainer"]["max_epochs"] = epochs
        entity = Entity("a", train.reshape(len(train), -1), test.reshape(len(test), -1), None)
        fitted = fit(config, "toy", Dataset("toy", (entity,), joined=True))
        return score(fitted), fitted.detector

    return fit_and_score


@pytest.mark.parametrize("name", NAMES)
def test_a_spike_of_12_sigma_ranks_above_99_percent_of_the_other_steps(run, name):
    # Z-normalised, a window of pure noise is as far from all others as one with a spike. And a forest's cuts lie within
    # the training range, so one value of many counts for little. docs/classical.md has the measured rates.
    values, sigma = (wave(1200), 0.05) if name in BY_SHAPE else (noise(1200), 1)
    values[900] += 12 * sigma
    settings = {"window": 1, "trees": 100} if name == "iforest" else {"window": 12}
    scores, detector = run(name, values[:600], values[600:], epochs=2, **settings)
    near = np.arange(300, 300 + detector.span)
    assert scores.test[near].max() > np.quantile(np.delete(scores.test, near), 0.99)


@pytest.mark.parametrize("name", ["lstm_forecaster", "cnn_forecaster"])
def test_a_forecaster_learns_to_beat_the_last_value(run, name):
    values = wave(900)
    scores, _ = run(name, values[:800], values[800:], epochs=8)
    assert scores.test[12:].mean() < 0.5 * np.abs(np.diff(values)).mean() / np.ptp(values)


AWKWARD = {
    "constant": (np.full(60, 0.1), np.full(40, 0.1)),
    "zeros and ones": (1.0 * (noise(60) > 1), 1.0 * (noise(40, seed=1) > 1)),
    "two rows and one": (noise(2), noise(1)),
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("recipe", ["strict", "reference"])
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.slow
def test_awkward_series_get_finite_scores(run, name, recipe):
    for kind, (train, test) in AWKWARD.items():
        scores, _ = run(name, train, test, recipe, window="auto")
        assert scores.test.shape == test.shape and np.isfinite([*scores.test, *scores.validation]).all(), kind
        if kind == "constant":
            assert scores.test == pytest.approx(scores.test[0], rel=1e-4, abs=1e-6)


@pytest.mark.parametrize("name", BY_SHAPE)
def test_a_method_of_shapes_notices_the_jump_of_a_constant_channel(run, name):
    values = np.column_stack([wave(400), np.full(400, 7.0)])
    values[350:, 1] = 27
    scores, detector = run(name, values[:300], values[300:])
    assert scores.test[50 : 50 + detector.window - 1].min() > scores.test[:50].max()


def test_iforest_notices_the_shift_of_a_channel_that_varied_in_training(run):
    values = noise(400, 3)
    values[350:, 1] += 20
    scores = run("iforest", values[:300], values[300:], trees=100)[0].test
    assert np.median(scores[55:]) > np.quantile(scores[:50], 0.9)


def test_steps_before_the_first_whole_window_get_the_median_validation_score(run, caplog):
    values = wave(400)
    scores, detector = run("matrix_profile", values[:300], values[300:])
    assert scores.test[:11] == pytest.approx(np.median(scores.validation))
    assert scores.test[11] != scores.test[10] and not caplog.text
    assert detector.score_series(torch.zeros(11, 1)).numpy() == pytest.approx(scores.test[0])
    assert "shorter than the window of 12" in caplog.text


@pytest.mark.parametrize("kind", [classical.POLY, classical.SAND, classical.LOF])
def test_validation_rows_are_scored_as_the_end_of_their_recording(kind):
    train, detector = torch.tensor(noise(300, 2)).float(), kind(2, 8)
    detector.calibrate_series([train], [240])
    assert torch.allclose(detector.score_validation([train], [240]), detector.score_series(train)[240:])


@pytest.mark.parametrize("kind", [classical.POLY, classical.MatrixProfile])
def test_a_univariate_method_scores_each_channel_alone_and_takes_the_most_unusual(kind):
    train, test = noise(300, 2) * [1, 3], noise(60, 2, seed=1) * [1, 3]
    standardised = []
    for channel in ([0], [1]):
        alone = calibrated(kind(1, 8), train[:, channel], 200)
        held_out = alone(train[:, channel])[200:]
        standardised.append((alone(test[:, channel]) - np.median(held_out)) / held_out.std())
    assert kind.univariate
    assert calibrated(kind(2, 8), train, 200)(test)[7:] == pytest.approx(np.max(standardised, 0)[7:])


def test_a_detector_that_is_fitted_or_loaded_again_forgets_its_first_fit():
    first, second, test = classical.PCA(1, 4), classical.PCA(1, 4), noise(20, 1)
    calibrated(first, noise(50, 1), 40)(test)
    before = calibrated(second, noise(50, 1, seed=1), 40)(test)
    expected = calibrated(first, noise(50, 1, seed=2), 40)(test)
    second.load_state_dict(first.state_dict())
    assert second.score_series(torch.tensor(test).float()).tolist() == expected.tolist() != before.tolist()


def test_memory_does_not_grow_with_the_number_of_wide_windows(monkeypatch):
    monkeypatch.setattr("tsadlab.models.classical.vectors.FITTED_VALUES", 2**18)
    monkeypatch.setattr("tsadlab.models.classical.vectors.SCORED_VALUES", 2**18)
    values, detector = noise(2000, 55), classical.OCSVM(55, 100)
    tracemalloc.start()
    calibrated(detector, values, 1800)(values)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1900 * 55 * 100 * 8 / 8


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        (classical.PCA, {"distance": "cosine"}),
        (classical.OCSVM, {"nu": 1}),
        (classical.LOF, {"max_windows": 0}),
        (classical.LOF, {"distinct": "no"}),
        (classical.POLY, {"degree": -1}),
        (classical.SAND, {"clusters": 0}),
        (classical.Autoencoder, {"error": "huber"}),
        (classical.CNNForecaster, {"window": "period"}),
    ],
)
def test_a_bad_setting_is_named(kind, settings):
    with pytest.raises(ModelError, match=f"model.{next(iter(settings))} must be"):
        kind(**{"features": 1, "window": 8} | settings)


WITHOUT_THE_EXTRA = """
import sys
sys.modules.update(sklearn=None, stumpy=None, numba=None)
import torch
from tsadlab.models import SeriesDetector, classical
from commands import build_detector
from tsadlab.pipeline.errors import RunError

for name in classical.__all__:
    try:
        detector = build_detector({"_target_": f"tsadlab.models.classical.{name}", "window": 8}, 1)
    except RunError as error:
        print(name, error)
    else:
        if isinstance(detector, SeriesDetector):
            detector.calibrate_series([torch.rand(50, 1)], [40])
            detector.score_series(torch.rand(20, 1))
"""


@pytest.mark.slow
def test_without_the_extra_those_that_need_it_name_the_install_command():
    command, tests = [sys.executable, "-c", WITHOUT_THE_EXTRA], Path(__file__).parents[2]
    output = subprocess.run(command, cwd=tests, capture_output=True, text=True, check=True)
    lines = output.stdout.splitlines()
    assert [line.split()[0] for line in lines] == ["LOF", "OCSVM", "PCA", "IForest", "KMeans"]
    assert all(line.endswith("`classical`. Run: pip install scikit-learn stumpy") for line in lines)
