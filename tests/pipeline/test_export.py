"""An exported graph gives, in onnxruntime, the scores that the detector gives for the same raw rows."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from tsadlab.models import Detector
from tsadlab.pipeline import RunError, fit

ROWS = (np.random.default_rng(0).normal(size=(260, 4)) * [1, 50, 1, 0.01] + [0, 1000, 0, 5]).astype(np.float32)
ROWS[240, 1] += 900
TRAIN, TEST = ROWS[:200], ROWS[200:]


class Spread(Detector):
    def score(self, windows):
        return windows.reshape(len(windows), -1).std(1)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["usad", "lstm_vae", "gdn", "anomaly_transformer", "lstm_ae", Spread])
def test_the_graph_gives_the_detectors_scores(tmp_path, model):
    onnxruntime = pytest.importorskip("onnxruntime")
    overrides = ["data.drop=[2]", "data.clip=3", "score_stride=1", *["trainer.max_epochs=1"] * (model is not Spread)]
    detector = fit(model, TRAIN, overrides=overrides, **({} if model == "gdn" else {"window": 6}))
    detector.export(tmp_path / "pump.onnx")
    session, window = onnxruntime.InferenceSession(tmp_path / "pump.onnx"), detector.module.window
    windows = sliding_window_view(TEST, window, 0).transpose(0, 2, 1).copy()
    (scores,) = session.run(None, {"windows": windows})
    assert scores == pytest.approx(detector.score(TEST)[window - 1 :], rel=1e-4, abs=1e-4)
    assert [path.name for path in tmp_path.iterdir()] == ["pump.onnx"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "overrides", "cause"),
    [
        ("position", [], "more than the latest window"),
        ("sensor_range", ["smoothing=5"], "smoothing=5 averages"),
        ("sensor_range", ["data.downsample=2"], "data.downsample"),
        ("random", [], "scores differ from its own"),
    ],
)
def test_any_other_is_refused_with_the_reason(tmp_path, model, overrides, cause):
    pytest.importorskip("onnxruntime")
    with pytest.raises(RunError, match=f"{model} cannot be exported, because .*{cause}"):
        fit(model, TRAIN, overrides=overrides).export(tmp_path / "pump.onnx")
    assert not list(tmp_path.iterdir())
