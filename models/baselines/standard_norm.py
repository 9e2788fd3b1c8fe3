"""A z-score over all channels and a few steps."""

from collections.abc import Iterable

import torch
from torch import Tensor

from ..detector import StepScores
from ..tail import TailDetector


class StandardNorm(TailDetector):
    """The Euclidean norm of a short window, in standard deviations from each channel's training mean.

    It standardises by itself, so that the run's `data.scaler` cannot weaken it. A constant channel is only shifted.
    """

    has_channel_errors = True
    default_scaler = "standard"
    uses_seed = False
    mean: Tensor
    deviation: Tensor

    def __init__(self, features: int, window: int = 5, *, tail: int | None = None) -> None:
        super().__init__(features, window)
        self.set_tail(tail)
        self.register_buffer("mean", torch.zeros(features))
        self.register_buffer("deviation", torch.ones(features))

    def calibrate(self, train: Iterable[Tensor], validation: Iterable[Tensor]) -> None:
        # On the CPU, because not every device has float64.
        rows = torch.cat([windows[:, -1].cpu().double() for split in (train, validation) for windows in split])
        deviation = rows.std(0, correction=0)
        self.mean = rows.mean(0).to(self.mean)
        self.deviation = torch.where(rows.amax(0) > rows.amin(0), deviation, 1).to(self.deviation)

    def score_steps(self, windows: Tensor) -> StepScores:
        channels = (self.in_tail(windows) - self.mean).div_(self.deviation).square_().sum(1, keepdim=True)
        return StepScores(self.combine_errors(channels), channels)

    def combine_errors(self, errors: Tensor) -> Tensor:
        return errors.sum(2).sqrt()
