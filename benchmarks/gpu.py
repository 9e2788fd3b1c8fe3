"""Check that a GPU gives the CPU's scores and metrics, and print its speed-up: `python benchmarks/gpu.py`.

Uses synthetic data, so nothing is downloaded. Exits with 1 if a difference is beyond rounding. The detectors have
the batches of `budget=laptop`, which are small for a GPU.
"""

import argparse
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np
import torch

from tsadlab.data import Dataset, load
from tsadlab.evaluation import evaluate, judge
from tsadlab.pipeline.detection.fitting import Fitted, fit
from tsadlab.pipeline.detection.scoring.splits import score
from tsadlab.pipeline.runs.resources import device_name
from tsadlab.pipeline.settings.config import compose_config, plain
from tsadlab.pipeline.settings.devices import cuda_is_usable
from tsadlab.pipeline.settings.fitting import FitSettings

MODELS = (
    *("usad", "lstm_vae", "gdn", "anomaly_transformer", "dagmm", "mscred", "thoc", "lstm_ae", "telemanom", "tranad"),
    *("mtad_gat", "timesnet", "axon_ad", "stream_vae", "paano", "ridge_forecaster"),
)
# Enough that setting up a fit is not most of its time.
BATCHES = 40
CPU = torch.device("cpu")
# Scores are float32, and their difference is a share of their range, so constant ones fail. Metrics are float64.
SCORE_TOLERANCE, METRIC_TOLERANCE = 1e-3, 1e-7
Result = TypeVar("Result")


def timed(work: Callable[..., Result], *arguments: object) -> tuple[Result, float]:
    """The second of two calls, since the first loads kernels. Each brings its result to the host, and so waits."""
    work(*arguments)
    start = time.perf_counter()
    return work(*arguments), time.perf_counter() - start


def fitted_on(device: torch.device, model: str, data: Dataset) -> Fitted:
    place = [f"trainer.accelerator={device.type}", *([f"trainer.devices=[{device.index}]"] if device.index else [])]
    config = plain(compose_config("train", [f"model={model}", "trainer.max_epochs=1", *place]))
    config["epoch_windows"] = BATCHES * config["data"]["batch_size"]
    return fit(FitSettings.from_config(config), "benchmark", data)


def scores_on(device: torch.device, fitted: Fitted) -> np.ndarray:
    return score(replace(fitted, detector=fitted.detector.to(device))).test


def figures_of(scores: torch.Tensor, labels: np.ndarray) -> np.ndarray:
    verdict = judge(scores, labels)
    against = [row[key] for row in verdict["against"].values() for key in ("difference", "low", "high", "p_value")]
    return np.array([*evaluate(scores, labels, "all").values(), *against], dtype=float)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--device", type=torch.device, default="cuda")
    parser.add_argument("--models", nargs="+", default=MODELS, help="any that draw no random numbers as they score")
    parser.add_argument("--steps", type=int, default=400_000, help="of the scores that are evaluated")
    options = parser.parse_args()
    if (device := options.device).type == "cuda" and not cuda_is_usable():
        parser.error(f"torch {torch.__version__} finds no GPU that it can use. See docs/training.md.")
    print(f"{device} ({device_name(device)}) beside {torch.get_num_threads()} threads of {device_name(CPU)}\n")
    print("| | Speed-up in training | Speed-up in scoring | Largest difference |\n|---|---:|---:|---:|")
    data, agree = load("synthetic", features=38, train_rows=4000, test_rows=4000), True
    for model in options.models:
        (fitted, fast), (_, slow) = (timed(fitted_on, each, model, data) for each in (device, CPU))
        # The same weights on both, since training rounds differently and drifts.
        (found, quick), (expected, plodding) = (timed(scores_on, each, fitted) for each in (device, CPU))
        gap = float(np.abs(found - expected).max() / np.ptp(expected))
        agree &= gap <= SCORE_TOLERANCE
        print(f"| {model} | {slow / fast:.1f} | {plodding / quick:.1f} | {gap:.1e} |", flush=True)

    labels = load("synthetic", features=1, train_rows=1000, test_rows=options.steps).entities[0].labels
    scores = torch.from_numpy(np.random.default_rng(0).normal(size=len(labels)) + labels).float()
    (found, quick), (expected, plodding) = (timed(figures_of, scores.to(each), labels) for each in (device, CPU))
    gap = float(np.nanmax(np.abs(found - expected)))
    agree &= gap <= METRIC_TOLERANCE and np.array_equal(np.isnan(found), np.isnan(expected))
    print(f"| every protocol and the verdict | | {plodding / quick:.1f} | {gap:.1e} |")
    print("\nAll agree with the CPU." if agree else "\nA difference is beyond rounding.")
    return int(not agree)


if __name__ == "__main__":
    sys.exit(main())
