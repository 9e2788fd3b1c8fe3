"""How often each classical detector finds a 12-sigma spike, and what wide windows cost it.

python benchmarks/classical.py [MODEL ...]
"""

import logging
import resource
import sys
import time

import numpy as np
import torch
from hydra import compose, initialize_config_module

from tsadlab.data import Dataset, Entity
from tsadlab.models import SeriesDetector
from tsadlab.pipeline.detection.building import build_detector
from tsadlab.pipeline.detection.fitting import fit
from tsadlab.pipeline.detection.scoring.splits import score
from tsadlab.pipeline.records import Config
from tsadlab.pipeline.settings.config import plain
from tsadlab.pipeline.settings.fitting import FitSettings

NETWORKS = ("lstm_forecaster", "cnn_forecaster", "autoencoder")
MODELS = ("sand", "poly", "pca", "ocsvm", "matrix_profile", "lof", "iforest", *NETWORKS)
WINDOW, CHANNELS = 100, 55


def configured(model: str, recipe: str) -> Config:
    with initialize_config_module("tsadlab.conf", version_base="1.3"):
        return plain(compose("train", [f"model={model}", f"recipe={recipe}", f"model.window={WINDOW}", "~baselines"]))


def finds_spike(config: Config, seed: int) -> bool:
    """Whether a score whose steps hold the spike is above 99% of the others, in 2,000 steps after 1,000 to train on."""
    values = np.random.default_rng(seed).normal(size=(3000, 1))
    values[2000] += 12
    dataset = Dataset("noise", (Entity("noise", values[:1000], values[1000:], None),), joined=True)
    fitted = fit(FitSettings.from_config(config | {"seed": seed}), "t", dataset)
    scores, span, after = score(fitted).test, fitted.detector.span, np.arange(2000) - 1000
    if config["recipe"]["name"] == "strict":
        near = (after >= 0) & (after < span)
    else:
        near = np.abs(after) <= (span if config["model"]["name"] == "poly" else span // 2)
    return bool((scores[~near] < scores[near].max()).mean() > 0.99)


def seconds_on_wide_data(detector: SeriesDetector) -> float:
    """To fit 4,000 steps of random walks and score 6,000."""
    values = torch.tensor(np.random.default_rng(0).normal(size=(10_000, CHANNELS)).cumsum(0) / 50).float()
    start = time.process_time()
    detector.calibrate_series([values[:5000]], [4000])
    detector.score_series(values[5000:])
    return time.process_time() - start


def main() -> None:
    logging.disable(logging.INFO)
    for model in sys.argv[1:] or MODELS:
        seeds, configs = range(5 if model in NETWORKS else 20), [configured(model, r) for r in ("strict", "reference")]
        strict, reference = (sum(finds_spike(config, seed) for seed in seeds) for config in configs)
        line = f"{model}: of {len(seeds)} spikes, {strict} under strict and {reference} under reference"
        if isinstance(detector := build_detector(FitSettings.from_config(configs[0]).model, CHANNELS), SeriesDetector):
            line += f"; {seconds_on_wide_data(detector):.1f} CPU seconds on {CHANNELS} channels"
        print(line, flush=True)
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.1f} GB")


if __name__ == "__main__":
    main()
