"""Time each detector on MSL's shapes, and Anomaly Transformer beside TSB-AD's: `make benchmark BENCHMARKS=detectors`.

Every model has its `budget=laptop` settings for MSL. The values are synthetic, so nothing is downloaded.
"""

import contextlib
import io
import statistics
import time
import warnings
from pathlib import Path
from unittest.mock import patch

import torch
from hydra import compose, initialize_config_module

import tsadlab.conf
from tsadlab.data import Dataset, load
from tsadlab.pipeline.detection.fitting import Fitted, fit
from tsadlab.pipeline.detection.scoring.splits import score
from tsadlab.pipeline.detection.training.relay import Watcher
from tsadlab.pipeline.records import Config
from tsadlab.pipeline.settings.config import plain
from tsadlab.pipeline.settings.fitting import FitSettings

FEATURES = 55
# Enough for a second or more of work, in batches.
EPOCH_BATCHES = {"anomaly_transformer": 10, "omni_anomaly": 10, "mscred": 10, "thoc": 32}
DEFAULT_BATCHES = 128
PEER_BATCH, PEER_BATCHES, PEER_ROUNDS = 32, 4, 3


def settings(model: str, *overrides: str) -> Config:
    """Two epochs, of which the first warms up."""
    with initialize_config_module("tsadlab.conf", version_base="1.3"):
        return plain(
            compose("train", [f"model={model}", "data=msl", "trainer=cpu", "trainer.max_epochs=2", *overrides])
        )


def timed_fit(config: Config, dataset: Dataset) -> tuple[Fitted, float]:
    """The product's own path, and the seconds of its last epoch, validation included."""
    ends: list[float] = []
    watcher = Watcher(lambda _: ends.append(time.perf_counter()))
    fitted = fit(FitSettings.from_config(config), "benchmark", dataset, watcher)
    return fitted, ends[-1] - ends[-2] if ends else 0.0


def measure(model: str) -> None:
    config = settings(model)
    windows = config["data"]["batch_size"] * EPOCH_BATCHES.get(model, DEFAULT_BATCHES)
    stride = config["score_stride"]
    rows = max(windows * stride, 1000)
    # The nearest neighbour's time grows with the training data, so it gets as much as MSL has.
    train_rows = 58_317 if model == "nearest_neighbor" else 2 * rows
    dataset = load("synthetic", features=FEATURES, train_rows=train_rows, test_rows=rows)
    fitted, seconds = timed_fit(config | {"epoch_windows": windows}, dataset)
    start = time.perf_counter()
    scores = score(fitted)
    steps_per_second = (len(scores.test) + len(scores.validation)) / (time.perf_counter() - start)
    line = f"{model:<22}{steps_per_second / stride:>18,.0f}{steps_per_second:>16,.0f}"
    if fitted.history:
        line += f"{windows / seconds:>20,.0f}"
    print(line, flush=True)


def against_tsb_ad() -> None:
    """One epoch of each, in turns, with the same sizes and the same numbers of training and validation windows."""
    from TSB_AD.models.AnomalyTransformer import AnomalyTransformer

    config = settings("anomaly_transformer", f"data.batch_size={PEER_BATCH}", "epoch_windows=null")
    window, windows = config["model"]["window"], PEER_BATCH * PEER_BATCHES
    fit_rows = windows + window - 1
    ours_data = load("synthetic", features=FEATURES, train_rows=fit_rows + PEER_BATCH, test_rows=1000)
    config["data"]["validation"] = PEER_BATCH / (fit_rows + PEER_BATCH)
    # Its validation windows do not reach back into the training rows.
    rows = fit_rows + PEER_BATCH + window - 1
    their_data = load("synthetic", features=FEATURES, train_rows=rows).entities[0].train

    def theirs() -> float:
        # It calls .cuda() whether or not there is a GPU.
        with (
            patch.object(torch.Tensor, "cuda", lambda tensor: tensor),
            patch("torch.cuda.is_available", return_value=False),
            contextlib.redirect_stdout(io.StringIO()),
            contextlib.redirect_stderr(io.StringIO()),
        ):
            peer = AnomalyTransformer(window, FEATURES, 1, PEER_BATCH, validation_size=1 - (fit_rows + 0.5) / rows)
            start = time.perf_counter()
            peer.fit(their_data)
            return time.perf_counter() - start

    rounds = [(timed_fit(config, ours_data)[1], theirs()) for _ in range(PEER_ROUNDS)]
    ours, peer = (windows / statistics.median(seconds) for seconds in zip(*rounds, strict=True))
    print(
        f"\nAnomaly Transformer in float32, batch {PEER_BATCH}: {ours:.1f} windows/s against TSB-AD's {peer:.1f}: "
        f"{ours / peer:.2f}x  {'met' if ours >= 1.5 * peer else 'MISSED'}: at least 1.5x"
    )


def main() -> None:
    warnings.simplefilter("ignore")
    models = sorted(path.stem for path in (Path(tsadlab.conf.__file__).parent / "model").glob("*.yaml"))
    print(f"{FEATURES} features, {torch.get_num_threads()} threads, torch {torch.__version__}")
    print(f"{'':<22}{'scored windows/s':>18}{'scored steps/s':>16}{'trained windows/s':>20}")
    models.remove("ensemble")  # It takes the time of its members.
    for model in models:
        measure(model)
    against_tsb_ad()


if __name__ == "__main__":
    main()
