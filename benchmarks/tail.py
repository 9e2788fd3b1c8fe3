"""Choose the tail of StreamVAE and AxonAD: `python benchmarks/tail.py [MODEL ...]`, with $TSADLAB_DATA set.

Each is fitted once on each of the first tuning machines of SMD, under the strict recipe and the laptop budget, and
scored with each of TAILS. The choice is the tail with the best mean VUS-PR, at a buffer of 20. The intervals are over
the machines, with one seed. It takes about ten minutes a model on one core.

StreamVAE has 0.315, 0.281, 0.208, 0.189 and 0.172, and AxonAD 0.251, 0.239, 0.201, 0.179 and 0.157. So both take a
tail of 5, the shortest that we tried.
"""

import logging
import sys
from collections.abc import Iterator
from copy import deepcopy
from functools import lru_cache
from itertools import islice

import pandas as pd
import torch
from families import TUNING
from torch import Tensor

from tsadlab.evaluation import AUC, VUS, evaluate
from tsadlab.pipeline.detection.fitting import Fitted, build_datamodule, fit
from tsadlab.pipeline.detection.preparing import Prepared, load_dataset
from tsadlab.pipeline.experiments.papers.tsb_ad import mean_difference
from tsadlab.pipeline.reports.tables import Table
from tsadlab.pipeline.settings.config import compose_config, plain
from tsadlab.pipeline.settings.train import TrainSettings

MODELS = ("stream_vae", "axon_ad")
# The last is the whole window. The stride is at most the tail, so one below 5 would take much longer to score.
TAILS = (5, 10, 25, 50, 100)
MACHINES, BATCH = 5, 64


def fitted_machines(model: str) -> Iterator[Fitted]:
    overrides = [f"model={model}", *TUNING["SMD"], "~baselines", "logger=none", "trainer=cpu"]
    settings = TrainSettings.from_config(plain(compose_config("train", overrides)))
    groups = Prepared.of(load_dataset(settings.source), settings.preparation).groups
    return (fit(settings.fitting, group, data) for group, data in islice(groups.items(), MACHINES))


@torch.no_grad()
def scores_by_tail(fitted: Fitted) -> dict[int, Tensor]:
    """The test scores (T,) that a run with each tail gives, from one pass of the network over each window."""
    settings, original = fitted.settings, fitted.detector
    data = build_datamodule(settings, fitted.group, fitted.dataset, original, fitted.scaler)
    detectors, strides = {tail: deepcopy(original) for tail in TAILS}, {}
    last_pass = lru_cache(1)(original.forward)
    for tail, detector in detectors.items():
        detector.set_tail(tail)
        detector.calibrate_from(data)
        detector.forward = last_pass
        strides[tail] = settings.recipe.stride_and_reach(detector, settings.batches.score_stride)[0]
    rows, finest = fitted.module("test").scale(fitted.test_recordings[0]), min(strides.values())
    windows = torch.cat([rows[:1].expand(original.window - 1, -1), rows]).unfold(0, original.window, finest).mT
    batches = [[detector.score(batch) for detector in detectors.values()] for batch in windows.split(BATCH)]
    return {
        tail: torch.cat(parts)[:: stride // finest].repeat_interleave(stride)[: len(rows)]
        for (tail, stride), parts in zip(strides.items(), zip(*batches, strict=True), strict=True)
    }


def measured(fitted: Fitted) -> pd.DataFrame:
    """(tails, metrics) on one machine."""
    labels, protocols = fitted.dataset.entities[0].labels, [VUS(window=20), AUC()]
    found = {tail: evaluate(scores, labels, protocols) for tail, scores in scores_by_tail(fitted).items()}
    print(fitted.title, *(f"{each['vus/pr']:.3f}" for each in found.values()), file=sys.stderr, flush=True)
    return pd.DataFrame(found).T


def main() -> None:
    logging.disable(logging.WARNING)
    for model in sys.argv[1:] or MODELS:
        machines, rows = list(map(measured, fitted_machines(model))), []
        for tail in TAILS:
            rows.append([str(tail)])
            for metric in ("vus/pr", "auc/roc"):
                values = pd.DataFrame([each[metric] for each in machines])
                gains = (values[tail] - values[TAILS[-1]]).tolist()
                rows[-1] += [f"{values[tail].mean():.3f}", "" if tail == TAILS[-1] else mean_difference(gains)]
        header = ["Tail", "VUS-PR", "Less the whole window's", "ROC AUC", "Less the whole window's"]
        print(Table(f"{model} on {len(machines)} tuning machines of SMD", header, rows).markdown(), flush=True)


if __name__ == "__main__":
    main()
