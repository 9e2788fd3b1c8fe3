"""Combine several detectors' calibrated scores. A member whose score is NaN abstains, and if all do the result is 0."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...detector import ModelError
from .checks import LARGEST, require_between


@dataclass(frozen=True)
class WeightedEnsemble:
    """The weighted mean. Without `weights`, all members count alike."""

    weights: Sequence[float] | None = None

    def __post_init__(self) -> None:
        if self.weights is None:
            return
        if not isinstance(self.weights, list | tuple | np.ndarray) or not any(self.weights):
            raise ModelError(f"weights must be a list with a positive number, such as [2,1], not {self.weights!r}.")
        require_between(0, LARGEST, **{f"weights[{index}]": weight for index, weight in enumerate(self.weights)})

    def __call__(self, scores: ArrayLike) -> np.ndarray:
        """(...) from `scores` (..., members)."""
        values = _as_calibrated(scores)
        if self.weights is not None and len(self.weights) != values.shape[-1]:
            raise ModelError(f"there are {len(self.weights)} weights for {values.shape[-1]} members. Give one each.")
        weights = np.where(np.isnan(values), 0.0, 1.0 if self.weights is None else self.weights)
        total = weights.sum(-1)
        return np.nansum(weights * values, -1) / np.where(total > 0, total, 1.0)


@dataclass(frozen=True)
class VotingEnsemble:
    """1 where more than half of the members score at least `threshold`, else 0."""

    threshold: float = 0.8

    def __post_init__(self) -> None:
        require_between(0, 1, threshold=self.threshold)

    def __call__(self, scores: ArrayLike) -> np.ndarray:
        """(...) from `scores` (..., members)."""
        values = _as_calibrated(scores)
        return 1.0 * (2 * (values >= self.threshold).sum(-1) > (~np.isnan(values)).sum(-1))


def _as_calibrated(scores: ArrayLike) -> np.ndarray:
    values = np.array(scores, dtype=np.float64, ndmin=1)
    if ((values < 0) | (values > 1)).any():
        raise ModelError("an ensemble takes scores from 0 to 1. Pass each detector's scores through a calibrator.")
    return values
