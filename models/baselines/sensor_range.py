"""A baseline that flags values outside the range seen in training."""

import math
from collections.abc import Iterable

import torch
from torch import Tensor

from ..detector import Detector, StepScores


class SensorRange(Detector):
    """Scores a row (1, features) by the largest distance of a channel from its training range; 0 inside it."""

    has_channel_errors = True
    uses_seed = False
    low: Tensor
    high: Tensor

    def __init__(self, features: int) -> None:
        super().__init__(features, window=1)
        self.register_buffer("low", torch.full((features,), math.inf))
        self.register_buffer("high", torch.full((features,), -math.inf))

    def calibrate(self, train: Iterable[Tensor], validation: Iterable[Tensor]) -> None:
        self.low, self.high = torch.cat([windows[:, 0] for windows in train]).aminmax(dim=0)

    def score_steps(self, windows: Tensor) -> StepScores:
        outside = torch.maximum(self.low - windows, windows - self.high)
        return StepScores(self.combine_errors(outside), outside)

    def combine_errors(self, errors: Tensor) -> Tensor:
        return errors.amax(2).clamp(min=0)
