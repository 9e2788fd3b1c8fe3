"""Differences between every two of many detectors, with intervals that cover their seeds as well as the data."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any, TypeVar

import numpy as np
import torch
from scipy.special import chdtri

from ..core.inputs import EvaluationError, require
from ..protocols.sets import Protocols
from .inputs import ModelScores, Problem, require_counts
from .intervals import Estimate, Test, difference
from .resampling.resampler import DRAWS, MIN_UNITS, DrawnMetric, Resampler, SeedError, mean_of_defined

Name = TypeVar("Name")
# A detector's seeds are not taken to agree by more luck than this, however much the others' vary.
RAREST_LUCK = 0.01
# Seeds that vary this many times the median variance say nothing of other detectors', if few detectors' do.
UNSTABLE = 25


@torch.inference_mode()
def compare_all(
    detectors: Mapping[str, Any],
    labels: Any,
    protocols: Protocols = None,
    threshold: float | None = None,
    *,
    measure: str | None = None,
    joins: Sequence[int] = (),
    seed: int = 0,
    draws: int = DRAWS,
) -> list[dict[str, Any]]:
    """Compare every two `detectors`, each a list with the scores (T,) of its seeds, on one metric: by default VUS-PR.

    An entry has the names `first` and `second`, the `difference` of their means over seeds, its interval from `low` to
    `high`, and a two-sided `p_value`. These cover seeds and data, and are adjusted for the number of pairs: all the
    intervals hold together with 95%. A detector with one seed is taken not to vary by seed.

    >>> labels = [step % 40 < 5 for step in range(400)]
    >>> (pair,) = compare_all({"perfect": [labels], "flat": [[0] * 400]}, labels, measure="auc/roc")
    >>> pair["first"], pair["difference"], pair["p_value"] < 0.05
    ('perfect', 0.5, True)
    """
    require(
        isinstance(detectors, Mapping) and len(detectors) > 1,
        "pass at least two detectors by name, each with the scores of its seeds: {'mine': [seed_0, seed_1], ...}.",
    )
    models = {name: [ModelScores(each, labels, joins, protocols, threshold)] for name, each in detectors.items()}
    first = next(iter(models))
    contest = Contest(models[first], measure, seed, draws, str(first))
    drawn = {name: contest.of_scores(own, str(name)) for name, own in models.items()}
    pairs = list(combinations(drawn, 2))
    gaps = contest.differences(drawn, pairs)
    return [
        {"first": a, "second": b, "difference": gap.value, "low": gap.low, "high": gap.high, "p_value": gap.p_value}
        for (a, b), gap in zip(pairs, gaps, strict=True)
    ]


class Contest:
    """Measures any number of detectors on one `metric`, with the same draws of the labels of `models`.

    An error in those is put down to the detector `name`.
    """

    def __init__(
        self, models: Sequence[ModelScores], measure: str | None, seed: int, draws: int, name: str = ""
    ) -> None:
        require_counts(seed=seed, draws=draws)
        try:
            self._problem = Problem(models)
        except EvaluationError as error:
            raise EvaluationError(f"{name}: {error}" if name else str(error)) from None
        self._resampler = Resampler(self._problem, draws, seed)
        self.metric = self._problem.primary(measure)

    @property
    def can_tell(self) -> bool:
        """Whether there are enough anomalies and draws to show any difference."""
        return self._resampler.draws > 0 and self._resampler.units >= MIN_UNITS

    @property
    def unit(self) -> str:
        return self._resampler.unit

    @torch.inference_mode()
    def of_scores(self, models: Sequence[ModelScores], name: str) -> DrawnMetric:
        """The detector whose `models` each have a stack of scores, with the same seeds."""
        by_seed = zip(*self._problem.other_detector(models, name), strict=True)
        entrants = ([[series] for series in of_models] for of_models in by_seed)
        return _over_seeds([self._resampler.measure(each, [self.metric])[self.metric.key] for each in entrants])

    def of_values(self, values: np.ndarray) -> DrawnMetric:
        """The same from the metric's `values` (seeds, models), which is all that it takes if the `unit` is "model"."""
        return _over_seeds([self._resampler.over_models(row[:, None], self.metric) for row in values])

    def differences(self, drawn: Mapping[Name, DrawnMetric], pairs: Sequence[tuple[Name, Name]]) -> list[Estimate]:
        """The first of each of `pairs` of the detectors `drawn` less the second, with Bonferroni's correction."""
        pooled, test = _with_pooled_seeds(drawn), Test(comparisons=len(pairs))
        return [difference(pooled[first], pooled[second], self.metric.sign, test) for first, second in pairs]


def _with_pooled_seeds(drawn: Mapping[Name, DrawnMetric]) -> dict[Name, DrawnMetric]:
    """Raise each detector's variance over seeds to the mean of all that vary, as far as its own seeds allow.

    Among many detectors, some have three seeds that agree by luck. Taken at their word, these are false winners.
    """
    errors = {name: error for name, metric in drawn.items() for error in metric.seed_errors if error.variance > 0}
    # Between two, Welch's degrees of freedom already allow for all that their seeds tell.
    if len(errors) < 3:
        return dict(drawn)
    variances, freedoms = np.array(list(errors.values())).T
    of_one_seed = variances * (freedoms + 1)
    limit = max(UNSTABLE * np.median(of_one_seed), np.sort(of_one_seed)[-2 - len(errors) // 10])
    pool, pool_freedoms = of_one_seed[of_one_seed <= limit], freedoms[of_one_seed <= limit]
    shared = np.minimum(pool.mean() / (freedoms + 1), variances * freedoms / chdtri(freedoms, 1 - RAREST_LUCK))
    raised = np.maximum(variances, shared)
    # Up to the mean, a variance is as well known as the mean is. Any excess rests on the detector's own seeds.
    pooled_freedom = np.maximum(1 / ((pool / pool.sum()) ** 2 / pool_freedoms).sum(), freedoms)
    freedoms = raised / (shared / pooled_freedom + (raised - shared) / freedoms)
    pooled = {name: (SeedError(*own),) for name, *own in zip(errors, raised.tolist(), freedoms.tolist(), strict=True)}
    return {name: metric._replace(seed_errors=pooled.get(name, ())) for name, metric in drawn.items()}


def _over_seeds(seeds: list[DrawnMetric]) -> DrawnMetric:
    """The mean of `seeds` in each draw, with the error that comes from having just these seeds."""
    values = np.stack([each.values for each in seeds])
    errors = seed_errors(values[:, 0])
    dependence = float(np.mean([each.dependence for each in seeds]))
    return seeds[0]._replace(values=mean_of_defined(values), dependence=dependence, seed_errors=errors)


def seed_errors(values: np.ndarray) -> tuple[SeedError, ...]:
    """The error of the mean of a metric's `values` (seeds,), or none if there is a single one to tell it from."""
    known = values[np.isfinite(values)]
    return (SeedError(float(known.var(ddof=1)) / len(known), len(known) - 1),) if len(known) > 1 else ()
