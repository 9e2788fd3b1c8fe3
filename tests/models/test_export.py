"""`export`: each detector's ONNX graph gives its scores in onnxruntime, or the detector says why it has none."""

import json
import sys

import numpy as np
import pandas as pd
import pytest
import torch
from numpy.lib.stride_tricks import sliding_window_view

from tsadlab.models import Detector, SeriesDetector
from tsadlab.pipeline import RunError, fit, load

CPU = ["trainer=cpu", "trainer.max_epochs=1"]
WAVES = np.sin(np.arange(360)[:, None] / [3, 5, 7, 11]) + np.random.default_rng(0).normal(0, 0.2, (360, 4))
ROWS = pd.DataFrame((WAVES * [1, 20, 0.1, 3] + [0, 100, 1, -7]).astype(np.float32), columns=list("abcd"))
TRAIN, TEST = ROWS[:240], ROWS[240:].copy()
TEST.iloc[80:85, 1] += 200
# Besides those that score whole recordings, and with the reason that each gives.
REFUSED = {"random": "random numbers", "timesnet": "depend on the readings"}


class Last(Detector):
    def __init__(self, features):
        super().__init__(features, window=3)

    def score(self, windows):
        return (windows[:, -1] - windows[:, 0]).square().sum(1)


class FixesTheBatch(Last):
    def score(self, windows):
        return torch.stack([window.max() for window in windows])


class Branches(Last):
    def score(self, windows):
        return super().score(windows) if windows.max() < 100 else windows.sum((1, 2))


class MixesItsBatch(Last):
    def score(self, windows):
        return super().score(windows - windows.mean(0))


def outputs(path, windows):
    import onnxruntime

    session = onnxruntime.InferenceSession(path)
    (given,) = session.get_inputs()
    assert (given.type, given.shape) == ("tensor(float)", ["batch", *windows.shape[1:]])
    return session.run(None, {given.name: windows})


def windows_of(rows, window):
    """One that ends at each row. The first row stands for those before it."""
    padded = np.pad(np.asarray(rows, np.float32), ((window - 1, 0), (0, 0)), "edge")
    return sliding_window_view(padded, window, axis=0).transpose(0, 2, 1).copy()


def assert_close(found, expected):
    expected = np.asarray(expected)
    assert found.dtype == np.float32 and found.shape == expected.shape and np.ptp(expected) > 0
    np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-4 * np.abs(expected).mean())


def assert_exports(detector, path, test=TEST):
    detector.export(path)
    windows, expected = windows_of(test, detector.module.window), detector.score(test)
    (scores,) = outputs(path, windows)
    assert_close(scores, expected)
    assert outputs(path, windows[82:83])[0] == pytest.approx(scores[82:83], rel=1e-4)


def assert_refuses(detector, folder, reason):
    with pytest.raises(RunError, match=f"cannot be exported: .*{reason}"):
        detector.export(folder / "pump.onnx")
    assert not list(folder.iterdir())


@pytest.mark.slow
def test_each_detector_exports_its_scores_or_says_why_not(model, shrunk, tmp_path, capfd):
    detector = fit(model, TRAIN, overrides=[*CPU, *shrunk(model), "score_stride=1", "smoothing=1"])
    if model in REFUSED or isinstance(detector.module, SeriesDetector):
        assert_refuses(detector, tmp_path, REFUSED.get(model, "not window by window"))
    else:
        assert_exports(detector, tmp_path / "pump.onnx")
        assert "W:onnxruntime" not in capfd.readouterr().err


def test_a_start_without_padding_is_not_exported_as_one_with_it(tmp_path):
    assert_refuses(fit("ridge_forecaster", TRAIN, short_start=True), tmp_path, "not window by window")


@pytest.mark.slow
def test_the_graph_of_a_loaded_detector_holds_its_preparation(tmp_path):
    import onnx

    train, test = TRAIN.assign(e=np.nan), TEST.assign(a=np.nan, e=5.0)
    settings = ["data.drop=[a]", "data.targets=[b,d]", "data.clip=2", "data.scaler=standard", "data.empty=zero"]
    fit("usad", train, overrides=[*CPU, *settings]).save(tmp_path / "pump.ckpt")
    assert_exports(load(tmp_path / "pump.ckpt"), path := tmp_path / "pump.onnx", test)
    onnx.checker.check_model(path, full_check=True)
    assert {each.key: json.loads(each.value) for each in onnx.load(path).metadata_props}["channels"] == list("abcde")
    assert b"usad.py" not in path.read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize("own", [Last, FixesTheBatch])
def test_a_users_detector_exports_and_a_gap_shows(own, tmp_path):
    import onnx

    assert_exports(fit(own, TRAIN, overrides=CPU[:1]), path := tmp_path / "pump.onnx")
    onnx.checker.check_model(path, full_check=True)
    windows = windows_of(TEST, 3)[:3]
    windows[1, 1, 2] = np.nan
    assert np.isnan(outputs(path, windows)[0]).tolist() == [False, True, False]


@pytest.mark.slow
@pytest.mark.parametrize("rule", ["mean", "vote"])
def test_an_ensemble_of_window_detectors_exports(rule, tmp_path):
    members = ["pca_error", {"name": "standard_norm", "window": 3}]
    assert_exports(fit("ensemble", TRAIN, members=members, combine=rule, overrides=CPU[:1]), tmp_path / "pump.onnx")


@pytest.mark.slow
@pytest.mark.parametrize(("name", "first"), [("anomaly_transformer", 0), ("telemanom", 2), ("usad", 0)])
def test_with_a_stride_the_second_output_has_the_scores_of_each_block(name, first, shrunk, tmp_path, caplog):
    strided, plain = (
        fit(name, TRAIN, overrides=[*CPU, *shrunk(name), "smoothing=1", f"score_stride={stride}"]) for stride in (3, 1)
    )
    strided.export(tmp_path / "pump.onnx")
    assert f"end at rows {first}, {first + 3} and so on" in caplog.text
    scores, blocks = outputs(tmp_path / "pump.onnx", windows_of(TEST, strided.module.window))
    assert_close(blocks[first::3].ravel(), strided.score(TEST))
    assert_close(scores, plain.score(TEST))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("own", "reason"), [(Branches, "depend on the readings"), (MixesItsBatch, "scores are off by")]
)
def test_a_graph_that_would_score_otherwise_is_never_written(own, reason, tmp_path, capfd):
    detector = fit(own, TRAIN, overrides=CPU[:1])
    before, numbers, _ = detector.score(TEST), torch.get_rng_state(), capfd.readouterr()
    assert_refuses(detector, tmp_path, reason)
    assert capfd.readouterr() == ("", "")
    assert torch.equal(numbers, torch.get_rng_state()) and before.equals(detector.score(TEST))


@pytest.mark.slow
def test_readings_that_float32_cannot_hold_are_named(tmp_path, caplog):
    coarse, lost = (fit(Last, TRAIN + np.array([0, 0, x, 0]), overrides=CPU[:1]) for x in (1e3, 1e7))
    assert_refuses(lost, tmp_path, "The coarsest is c")
    coarse.export(tmp_path / "pump.onnx")
    assert "The coarsest is c" in caplog.text


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        (["smoothing=5"], "smoothing=1"),
        (["data.downsample=2"], "data.downsample=1"),
        (["recipe=reference", "recipe.alignment=centred"], "later steps"),
        ([], "pip install onnx"),
    ],
)
def test_what_stands_in_the_way_is_named(settings, reason, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "onnxscript", None)
    assert_refuses(fit(Last, TRAIN, overrides=[*CPU[:1], *settings]), tmp_path, reason)
