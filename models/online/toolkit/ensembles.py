"""The rules of `model=ensemble`, for scores that a calibrator has put between 0 and 1.

A member whose score is NaN abstains, and if all do the result is 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from ...combining import majority, require_weights, weighted_mean
from ...detector import ModelError
from .checks import require_between


@dataclass(frozen=True)
class WeightedEnsemble:
    """The weighted mean. Without `weights`, all members count alike."""

    weights: Sequence[float] | None = None

    def __post_init__(self) -> None:
        require_weights(self.weights)

    def __call__(self, scores: ArrayLike) -> np.ndarray:
        """(...) from `scores` (..., members)."""
        return self._with_shares(scores)[0].numpy()[()]

    def _with_shares(self, scores: ArrayLike) -> tuple[Tensor, Tensor]:
        calibrated = _as_calibrated(scores)
        if self.weights is not None and len(self.weights) != calibrated.shape[-1]:
            require_weights(self.weights, calibrated.shape[-1])
        return weighted_mean(calibrated, self.weights)


@dataclass(frozen=True)
class VotingEnsemble:
    """1 where more than half of the members score at least `threshold`, else 0."""

    threshold: float = 0.8

    def __post_init__(self) -> None:
        require_between(0, 1, threshold=self.threshold)

    def __call__(self, scores: ArrayLike) -> np.ndarray:
        """(...) from `scores` (..., members)."""
        return self._with_shares(scores)[0].numpy()[()]

    def _with_shares(self, scores: ArrayLike) -> tuple[Tensor, Tensor]:
        return majority(_as_calibrated(scores), self.threshold)


def _as_calibrated(scores: ArrayLike) -> Tensor:
    values = np.array(scores, dtype=np.float64, ndmin=1)
    if ((values < 0) | (values > 1)).any():
        raise ModelError("an ensemble takes scores from 0 to 1. Pass each detector's scores through a calibrator.")
    return torch.from_numpy(values)
