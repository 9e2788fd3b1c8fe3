"""Time each detector on MSL's shapes, and Anomaly Transformer beside TSB-AD's: `make benchmark BENCHMARKS=detectors`.

Every model has its `budget=laptop` settings for MSL. The values are synthetic, so nothing is downloaded.
"""

import contextlib
import io
import statistics
import time
import warnings
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any
from unittest.mock import patch

import torch
from hydra import compose, initialize_config_module
from lightning import Callback, LightningModule, Trainer
from torch.optim.optimizer import register_optimizer_step_post_hook

import tsadlab.conf
from tsadlab.data import Dataset, load
from tsadlab.pipeline.detection.fitting import Fitted, fit
from tsadlab.pipeline.detection.scoring import score
from tsadlab.pipeline.detection.training.trainers import build_trainer
from tsadlab.pipeline.records import Config
from tsadlab.pipeline.settings.config import plain
from tsadlab.pipeline.settings.fitting import FitSettings

FEATURES = 55
# Enough for a second or more of work, in batches.
EPOCH_BATCHES = {"anomaly_transformer": 10, "omni_anomaly": 10, "mscred": 10, "thoc": 32}
DEFAULT_BATCHES = 128
# The methods that hold a forward or a backward pass.
PASSES = ("losses", "player_loss", "validation_step", "backward")
PEER_BATCH, PEER_BATCHES, PEER_ROUNDS = 32, 4, 3


class Stopwatch(Callback):
    """Times the last epoch, validation included, and the part of it spent in the passes and the optimiser."""

    def __init__(self) -> None:
        self.epoch_seconds = self.work_seconds = self.epoch_start = self.work_start = 0.0
        self.depth = 0

    def on_fit_start(self, trainer: Trainer, module: LightningModule) -> None:
        for name in PASSES:
            if hasattr(module, name):
                setattr(module, name, self._timed(getattr(module, name)))
        self.hook = register_optimizer_step_post_hook(self._stop)

    def on_fit_end(self, *_: Any) -> None:
        self.hook.remove()

    def on_train_epoch_start(self, *_: Any) -> None:
        self.work_seconds, self.epoch_start = 0.0, time.perf_counter()

    def on_train_epoch_end(self, *_: Any) -> None:
        self.epoch_seconds = time.perf_counter() - self.epoch_start

    def on_before_optimizer_step(self, *_: Any) -> None:
        self._start()

    def _start(self) -> None:
        self.depth += 1
        if self.depth == 1:
            self.work_start = time.perf_counter()

    def _stop(self, *_: Any) -> None:
        self.depth -= 1
        if self.depth == 0:
            self.work_seconds += time.perf_counter() - self.work_start

    def _timed(self, method: Callable) -> Callable:
        # Lightning reads the signature to decide what to pass.
        @wraps(method)
        def timed(*arguments: Any, **keywords: Any) -> Any:
            self._start()
            result = method(*arguments, **keywords)
            self._stop()
            return result

        return timed


def settings(model: str, *overrides: str) -> Config:
    """Two epochs, of which the first warms up."""
    with initialize_config_module("tsadlab.conf", version_base="1.3"):
        return plain(
            compose("train", [f"model={model}", "data=msl", "trainer=cpu", "trainer.max_epochs=2", *overrides])
        )


def timed_fit(config: Config, dataset: Dataset) -> tuple[Fitted, Stopwatch]:
    """The product's own path, with a stopwatch as its last callback."""
    watch = Stopwatch()
    with patch(
        "tsadlab.pipeline.detection.fitting.build_trainer",
        lambda trainer, detector, callbacks, progress: build_trainer(trainer, detector, [*callbacks, watch]),
    ):
        return fit(FitSettings.from_config(config), "benchmark", dataset), watch


def measure(model: str) -> None:
    config = settings(model)
    windows = config["data"]["batch_size"] * EPOCH_BATCHES.get(model, DEFAULT_BATCHES)
    stride = config["score_stride"]
    rows = max(windows * stride, 1000)
    # The nearest neighbour's time grows with the training data, so it gets as much as MSL has.
    train_rows = 58_317 if model == "nearest_neighbor" else 2 * rows
    dataset = load("synthetic", features=FEATURES, train_rows=train_rows, test_rows=rows)
    fitted, watch = timed_fit(config | {"epoch_windows": windows}, dataset)
    start = time.perf_counter()
    scores = score(fitted)
    steps_per_second = (len(scores.test) + len(scores.validation)) / (time.perf_counter() - start)
    line = f"{model:<22}{steps_per_second / stride:>18,.0f}{steps_per_second:>16,.0f}"
    if fitted.history:
        outside = 1 - watch.work_seconds / watch.epoch_seconds
        line += f"{windows / watch.epoch_seconds:>20,.0f}{outside:>10.1%}  {'met' if outside < 0.1 else 'MISSED'}"
    print(line, flush=True)


def against_tsb_ad() -> None:
    """One epoch of each, in turns, with the same sizes and the same numbers of training and validation windows."""
    from TSB_AD.models.AnomalyTransformer import AnomalyTransformer

    config = settings("anomaly_transformer", f"data.batch_size={PEER_BATCH}", "epoch_windows=null")
    window, windows = config["model"]["window"], PEER_BATCH * PEER_BATCHES
    fit_rows = windows + window - 1
    ours_data = load("synthetic", features=FEATURES, train_rows=fit_rows + PEER_BATCH, test_rows=1000)
    config["data"]["validation"] = PEER_BATCH / (fit_rows + PEER_BATCH)
    config["trainer"]["max_epochs"] = 1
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

    rounds = [(timed_fit(config, ours_data)[1].epoch_seconds, theirs()) for _ in range(PEER_ROUNDS)]
    ours, peer = (windows / statistics.median(seconds) for seconds in zip(*rounds, strict=True))
    print(
        f"\nAnomaly Transformer in float32, batch {PEER_BATCH}: {ours:.1f} windows/s against TSB-AD's {peer:.1f}: "
        f"{ours / peer:.2f}x  {'met' if ours >= 1.5 * peer else 'MISSED'}: at least 1.5x"
    )


def main() -> None:
    warnings.simplefilter("ignore")
    models = sorted(path.stem for path in (Path(tsadlab.conf.__file__).parent / "model").glob("*.yaml"))
    print(f"{FEATURES} features, {torch.get_num_threads()} threads, torch {torch.__version__}")
    print("Outside: the share of an epoch outside the forward and backward passes and the optimiser; target under 10%.")
    print(f"{'':<22}{'scored windows/s':>18}{'scored steps/s':>16}{'trained windows/s':>20}{'outside':>10}")
    for model in models:
        measure(model)
    against_tsb_ad()


if __name__ == "__main__":
    main()
