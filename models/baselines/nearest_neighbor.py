"""The distance to the most similar training window."""

from collections.abc import Iterable

import torch
from torch import Tensor

from ..detector import StepScores
from ..tail import TailDetector

# Training windows compared at a time, which bounds the memory.
CHUNK = 4096


class NearestNeighbor(TailDetector):
    """The Euclidean distance to the nearest training window, by exhaustive search. The checkpoint holds them all."""

    has_channel_errors = True
    uses_seed = False
    memory: Tensor

    def __init__(self, features: int, window: int = 1, *, tail: int | None = None) -> None:
        super().__init__(features, window)
        self.set_tail(tail)
        self.register_buffer("memory", torch.empty(0, window * features))

    def calibrate(self, train: Iterable[Tensor], validation: Iterable[Tensor]) -> None:
        self.memory = torch.cat([windows.flatten(1).cpu() for windows in train]).unique(dim=0).to(self.device)

    def score_steps(self, windows: Tensor) -> StepScores:
        flat = windows.flatten(1)
        # A matrix product finds each chunk's candidate fast, but only a subtraction measures a short distance well.
        candidates = [
            chunk[torch.addmm(chunk.square().sum(1), flat, chunk.T, alpha=-2).min(1).indices]
            for chunk in self.memory.split(CHUNK)
        ]
        errors = (flat[:, None] - torch.stack(candidates, 1)).square()
        nearest = errors.take_along_dim(errors.sum(2, keepdim=True).argmin(1, keepdim=True), dim=1)
        channels = self.in_tail(nearest.view_as(windows)).sum(1, keepdim=True)
        return StepScores(self.combine_errors(channels), channels)

    def combine_errors(self, errors: Tensor) -> Tensor:
        return errors.sum(2).sqrt()
