"""Thresholds that could be deployed: chosen on validation scores, with no labels."""

import logging
import math
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from ..core.inputs import as_scores, is_between, require
from .rule import SingleThreshold
from .rule import ThresholdRule as ThresholdRule  # It was released under this module.

log = logging.getLogger(__name__)

# With fewer distinct peaks than this there is no tail to fit.
MIN_PEAKS = 10


@dataclass(frozen=True)
class Quantile(SingleThreshold):
    """The lowest validation score that at most a share 1 - `q` of them exceed."""

    q: float = 0.99

    def __post_init__(self) -> None:
        require(is_between(self.q, 0, 1), f"the quantile q must lie between 0 and 1, not {self.q!r}.")

    def __str__(self) -> str:
        return f"{self.q:g} quantile"

    def __call__(self, validation_scores: Any) -> float:
        scores = as_scores(validation_scores)
        # torch.quantile refuses more than 2**24 values.
        return float(scores.sort().values[max(math.ceil(round(self.q * len(scores), 6)), 1) - 1])


@dataclass(frozen=True)
class Maximum(SingleThreshold):
    """The highest validation score, so that none of them is an alarm."""

    def __str__(self) -> str:
        return "maximum"

    def __call__(self, validation_scores: Any) -> float:
        return float(as_scores(validation_scores).max())


@dataclass(frozen=True)
class PeaksOverThreshold(SingleThreshold):
    """The score exceeded with probability `risk`, by a generalised Pareto tail above the quantile `q`.

    After Siffer et al., "Anomaly Detection in Streams with Extreme Value Theory" (KDD 2017). With fewer than 10
    distinct scores above the quantile, as on constant or tiny input, it is the maximum, and a warning says so.
    """

    risk: float = 1e-3
    q: float = 0.98

    def __post_init__(self) -> None:
        Quantile(self.q)
        require(
            is_between(self.risk, 1e-300, 1 - self.q),
            f"the risk must be above 0 and at most 1 - q = {1 - self.q:g}, not {self.risk!r}.",
        )

    def __str__(self) -> str:
        return f"peaks over threshold, risk {self.risk:g}"

    def __call__(self, validation_scores: Any) -> float:
        scores = as_scores(validation_scores).double()
        start = Quantile(self.q)(scores)
        excesses = scores[scores > start].sort().values - start
        if len(excesses.unique_consecutive()) < MIN_PEAKS:
            log.warning("Peaks over threshold: too few peaks to fit a tail, so the highest validation score is used.")
            return Maximum()(scores)
        shape, scale = _fit_pareto(excesses)
        rarity = max(math.log(len(excesses) / len(scores) / self.risk), 0.0)
        return start + scale * (math.expm1(min(shape * rarity, 600)) / shape if shape else rarity)


def _fit_pareto(excesses: Tensor) -> tuple[float, float]:
    """Shape and scale for ascending `excesses` (N,), by Zhang and Stephens (Technometrics 2009).

    It averages shape / scale over a fixed grid by likelihood: close to the maximum, with no search that could fail.
    """
    count = len(excesses)
    points = 20 + math.isqrt(count)
    grid = torch.arange(points, dtype=torch.float64, device=excesses.device) + 0.5
    slopes = ((points / grid).sqrt() - 1) / (3 * excesses[count // 4]) - 1 / excesses[-1]
    shapes = torch.stack([torch.log1p(slope * excesses).mean() for slope in slopes])
    likelihood = (count * ((slopes / shapes).log() - shapes - 1)).nan_to_num(-torch.inf)
    slope = float(likelihood.softmax(0) @ slopes)
    shape = float(torch.log1p(slope * excesses).mean())
    return shape, shape / slope if slope else float(excesses.mean())
