"""The reconstruction error of principal component analysis: a linear autoencoder, solved exactly."""

from collections.abc import Iterable

import torch
from torch import Tensor

from ..detector import StepScores, require_range
from ..tail import TailDetector


class PCAError(TailDetector):
    """The squared distance from the subspace that holds the share `variance` of the training windows' variance.

    At least one direction is always left out, or no error would remain.
    """

    has_channel_errors = True
    uses_seed = False
    mean: Tensor
    basis: Tensor

    def __init__(self, features: int, window: int = 1, variance: float = 0.95, *, tail: int | None = None) -> None:
        super().__init__(features, window)
        self.set_tail(tail)
        require_range(0, 1, variance=variance)
        self.variance = variance
        self.register_buffer("mean", torch.zeros(window * features))
        self.register_buffer("basis", torch.empty(window * features, 0))

    def calibrate(self, train: Iterable[Tensor], validation: Iterable[Tensor]) -> None:
        # On the CPU, because not every device has float64.
        rows = torch.cat([windows.flatten(1).cpu() for windows in train]).double()
        centred = rows - rows.mean(0)
        variances, directions = (part.flip(-1) for part in torch.linalg.eigh(centred.T @ centred))
        explained_before = variances.cumsum(0) - variances
        kept = min(int((explained_before < self.variance * variances.sum()).sum()), len(variances) - 1)
        self.mean = rows.mean(0).to(self.mean)
        self.basis = directions[:, :kept].contiguous().to(self.basis)

    def score_steps(self, windows: Tensor) -> StepScores:
        centred = windows.flatten(1) - self.mean
        residual = centred - centred @ self.basis @ self.basis.T
        channels = self.in_tail(residual.square().view_as(windows)).sum(1, keepdim=True)
        return StepScores(self.combine_errors(channels), channels)

    def combine_errors(self, errors: Tensor) -> Tensor:
        return errors.sum(2)
