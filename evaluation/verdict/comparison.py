"""Paired differences between detectors, with intervals and p-values."""

from collections.abc import Mapping, Sequence
from typing import Any

import torch

from ..core.inputs import require
from ..protocols.sets import Protocols
from .inputs import ModelScores, Problem, require_counts
from .intervals import Test, difference, estimate
from .resampling.resampler import DRAWS, MIN_UNITS, Resampler


def compare(
    scores: Any,
    other: Any,
    labels: Any,
    protocols: Protocols = None,
    threshold: float | None = None,
    *,
    joins: Sequence[int] = (),
    seed: int = 0,
    draws: int = DRAWS,
) -> dict[str, float | None]:
    """The metrics of `scores` (T,) less those of `other` (T,), with 95% intervals and two-sided p-values.

    Each headline quantity, such as `pa/f1`, gives `pa/f1_difference`, `_low`, `_high` and `_p_value`, not corrected for
    their number. Both vectors are measured on the same `draws` of recordings or blocks of time, each at its best
    threshold in that draw unless a `threshold` is given. With fewer than 5 of those units that hold an anomaly, it
    never finds a difference. With a single segment the interval is None and p is 1.

    >>> labels = [step % 40 < 5 for step in range(400)]
    >>> found = compare(labels, [0] * 400, labels)
    >>> found["auc/roc_difference"], found["auc/roc_p_value"] < 0.05
    (0.5, True)
    """
    first, second = ([ModelScores(each, labels, joins, protocols, threshold)] for each in (scores, other))
    return compare_models(first, second, seed=seed, draws=draws)


@torch.inference_mode()
def compare_models(
    models: Sequence[ModelScores], others: Sequence[ModelScores], *, seed: int = 0, draws: int = DRAWS
) -> dict[str, float | None]:
    """`compare` for the mean over several models. `others` has the same labels and gets the protocols of `models`."""
    require_counts(seed=seed, draws=draws)
    problem = Problem(models)
    other, resampler = problem.other_detector(others, "the other detector"), Resampler(problem, draws, seed)
    first, second = (resampler.measure(entrant, problem.metrics) for entrant in (problem.scores, other))
    results: dict[str, float | None] = {}
    for key, _, _, sign in problem.metrics:
        gap = difference(first[key], second[key], sign)
        parts = {"difference": gap.value, "low": gap.low, "high": gap.high, "p_value": gap.p_value}
        results |= {f"{key}_{part}": value for part, value in parts.items()}
    return results


@torch.inference_mode()
def compare_many(
    detectors: Mapping[str, Sequence[ModelScores]], *, measure: str | None = None, seed: int = 0, draws: int = DRAWS
) -> dict[str, Any]:
    """The primary metric of one or more `detectors` on the same labels, and who cannot be told from the best.

    Returns `measure`, `best`, `tested`, and under `detectors` for each name its `value` with the 95% interval `low` to
    `high`, its `against_best` (`difference`, `low`, `high`, `p_value`) and `tied_with_best`. The comparisons are
    corrected for their number, as the best is picked after the fact. All get the first one's protocols.
    `tied_with_best` says only that no difference is shown: with few anomalies it can hold far behind the best.
    """
    require_counts(seed=seed, draws=draws)
    require(isinstance(detectors, Mapping) and len(detectors) > 0, "pass a mapping from names to lists of ModelScores.")
    problem = Problem(next(iter(detectors.values())))
    primary, resampler = problem.primary(measure), Resampler(problem, draws, seed)
    drawn = {
        name: resampler.measure(problem.other_detector(models, name), [primary])[primary.key]
        for name, models in detectors.items()
    }
    own = {name: estimate(metric) for name, metric in drawn.items()}
    best = max(own, key=lambda name: (own[name].value is not None, primary.sign * (own[name].value or 0)))
    rows = {}
    for name, metric in drawn.items():
        gap = difference(metric, drawn[best], primary.sign, Test(comparisons=max(len(drawn) - 1, 1)))
        rows[name] = {
            "value": own[name].value,
            "low": own[name].low,
            "high": own[name].high,
            "confidence": Test().confidence,
            "against_best": {"difference": gap.value, "low": gap.low, "high": gap.high, "p_value": gap.p_value},
            "tied_with_best": gap.side == 0,
        }
    tested = resampler.draws > 0 and resampler.units >= MIN_UNITS
    return {"measure": primary.key, "best": best, "tested": tested, "detectors": rows}
