"""Choose the units, draw them, and measure any scores on the same draws."""

from typing import NamedTuple

import numpy as np
import torch

from ...core.scored_series import ScoredSeries
from ..bounds import UNBOUNDED, Bounds
from ..inputs import Entrant, Metric, Problem, generator
from .blocks import ENOUGH, Blocks, recording_blocks, recordings_with_anomaly, time_blocks
from .dependence import dependence
from .draws import drawn_metrics

# A dozen draws lie beyond each end of a 95% interval, which is enough to place it. The time grows with their number.
DRAWS = 499
# With fewer draws than this, none lies beyond a 95% interval.
MIN_DRAWS = 39
# Fewer units than this agree by luck too often: four coins show the same side once in eight throws.
MIN_UNITS = 5


class SeedError(NamedTuple):
    """The `variance` of a detector's mean over its seeds, estimated with so many degrees of `freedom`."""

    variance: float
    freedom: float


class DrawnMetric(NamedTuple):
    """A metric's `values` (1 + D,): as observed, and then in each draw of `units` that hold an anomaly.

    Being unequal, these are worth only `effective_units`. The draws understate the variance by the factor `dependence`.
    No value of the metric lies outside its `bounds`. One of random scores is a mean over so many `seeds`.
    `seed_errors` are those of the detectors in it whose seeds are to be drawn as well.
    """

    values: np.ndarray
    units: int
    effective_units: float
    dependence: float
    bounds: Bounds = UNBOUNDED
    seeds: int | None = None
    seed_errors: tuple[SeedError, ...] = ()


DrawnMetrics = dict[str, DrawnMetric]


class Resampler:
    """Draws with replacement of the `unit` "model", "recording" or "block", of which `units` hold an anomaly.

    Units with and without an anomaly are drawn apart, so that every draw has as many of each kind as the data.
    """

    def __init__(self, problem: Problem, draws: int, seed: int) -> None:
        self.problem = problem
        self.blocks: list[Blocks] = []
        if len(problem.truths) >= ENOUGH:
            self.unit, has_anomaly = "model", np.ones(len(problem.truths), dtype=bool)
        else:
            enough = sum(map(recordings_with_anomaly, problem.truths)) >= ENOUGH
            self.unit = "recording" if enough else "block"
            self.blocks = list(map(recording_blocks if enough else time_blocks, problem.truths))
            has_anomaly = np.concatenate([blocks.has_anomaly for blocks in self.blocks])
        self.units = int(has_anomaly.sum())
        self.effective_units = _effective_units(self.blocks) if self.blocks else float(self.units)
        self.draws = draws if draws >= MIN_DRAWS and self.units > 1 else 0

        random, copies = generator(seed, "draws"), np.ones((1 + self.draws, len(has_anomaly)))
        for kind in (has_anomaly, ~has_anomaly):
            if count := int(kind.sum()):
                copies[1:, kind] = random.multinomial(count, np.full(count, 1 / count), self.draws)
        self._model_weights, self._block_weights = copies.T, []
        if self.blocks:
            parts = np.split(copies, np.cumsum([blocks.size for blocks in self.blocks])[:-1], axis=1)
            pairs = list(zip(parts, self.blocks, strict=True))
            # A model counts by the share of its anomalies that was drawn. Else one with a single anomaly would
            # seem to be known exactly.
            self._model_weights = np.stack([part[:, blocks.has_anomaly].mean(1) for part, blocks in pairs])
            self._block_weights = [torch.as_tensor(part.copy(), device=blocks.truth.device) for part, blocks in pairs]

    def measure(self, entrant: Entrant, metrics: list[Metric], noisy: bool = True) -> DrawnMetrics:
        """The mean over models, each of which is the mean over its seeds. Undefined values are left out of means.

        Scores that are not `noisy` have no slow noise to allow for.
        """
        by_model = []
        for model, seeds in enumerate(entrant):
            by_seed = [self._of_series(series, model, metrics, noisy) for series in seeds]
            by_model.append([mean_of_defined(np.stack(column)) for column in zip(*by_seed, strict=True)])
        *columns, factors = map(np.stack, zip(*by_model, strict=True))
        pairs = zip(metrics, columns, strict=True)
        return {metric.key: self.over_models(values, metric, float(factors.mean())) for metric, values in pairs}

    def over_models(self, values: np.ndarray, metric: Metric, dependence: float = 1.0) -> DrawnMetric:
        """The mean in each draw of the models' `values` (models, 1 + D), or (models, 1) if models are the units."""
        weights = self._model_weights[:, : values.shape[1]] if self.blocks else self._model_weights
        mean = mean_of_defined(values, weights)
        return DrawnMetric(mean, self.units, self.effective_units, dependence, self.problem.bounds(metric))

    def _of_series(self, series: ScoredSeries, model: int, metrics: list[Metric], noisy: bool) -> list[np.ndarray]:
        """The values of each metric, and last the dependence (1,), all fetched from the device at once."""
        protocols = [self.problem.protocols[model][index] for index in sorted({each.protocol for each in metrics})]
        if not self.blocks or not self.draws:
            observed = series.measure(protocols)
            return [*(np.array([observed[metric.key]]) for metric in metrics), np.ones(1)]
        blocks, weights = self.blocks[model], self._block_weights[model]
        drawn = drawn_metrics(series, protocols, blocks, weights)
        factor = dependence(series, blocks) if noisy and self.unit == "block" else weights.new_ones(1)
        rows = [*(drawn[metric.key] for metric in metrics), factor]
        return np.split(torch.cat(rows).cpu().numpy(), np.cumsum([len(row) for row in rows])[:-1])


def _effective_units(models: list[Blocks]) -> float:
    """The number of equal units that would spread the influence as evenly, by its entropy.

    A block's influence is taken as the root of its anomalous steps: between counting segments and counting steps.
    """
    roots = [np.sqrt(blocks.anomalous.cpu().numpy()[blocks.has_anomaly]) for blocks in models]
    shares = np.concatenate([each / each.sum() for each in roots]) / len(models)
    return float(np.exp(-(shares * np.log(shares)).sum()))


def mean_of_defined(values: np.ndarray, weights: np.ndarray | float = 1.0) -> np.ndarray:
    """The weighted mean over the first axis of the finite `values`; NaN where there is none."""
    defined = np.isfinite(values)
    counted = defined * weights
    with np.errstate(invalid="ignore"):
        return (np.where(defined, values, 0) * counted).sum(0) / counted.sum(0)
