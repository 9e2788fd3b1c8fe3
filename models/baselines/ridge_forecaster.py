"""A linear forecast of each channel from its own past, solved in closed form."""

import math
from collections.abc import Iterable

import torch
from torch import Tensor

from ..detector import Detector, StepScores, require_counts, require_range

# Added to each channel's validation error, as a share of its training deviation: some are forecast exactly.
ERROR_FLOOR = 0.01


class RidgeForecaster(Detector):
    """Forecasts each channel from its last `lags` values by ridge regression.

    A channel's absolute errors are averaged over the last `smoothing` steps and divided by its root-mean-square
    validation error. The score is the root mean square of these over the channels. `ridge` is the penalty on the
    weights, as a share of the channel's variance.
    """

    has_channel_errors = True
    default_scaler = "standard"
    uses_seed = False
    weights: Tensor
    intercept: Tensor
    error_scale: Tensor

    def __init__(self, features: int, lags: int = 20, smoothing: int = 10, ridge: float = 1e-3) -> None:
        require_counts(lags=lags, smoothing=smoothing)
        require_range(1e-9, math.inf, ridge=ridge)
        super().__init__(features, lags + smoothing)
        self.lags, self.smoothing, self.ridge = lags, smoothing, ridge
        self.register_buffer("weights", torch.zeros(lags, features))
        self.register_buffer("intercept", torch.zeros(features))
        self.register_buffer("error_scale", torch.ones(features))

    def calibrate(self, train: Iterable[Tensor], validation: Iterable[Tensor]) -> None:
        mean, covariance = self._moments(train)
        variance = covariance[:, -1, -1]
        variance = torch.where(variance > 1e-12 * (1 + mean[:, -1].square()), variance, 1)
        penalty = self.ridge * variance[:, None, None] * torch.eye(self.lags)
        weights = torch.linalg.solve(covariance[:, :-1, :-1] + penalty, covariance[:, :-1, -1])
        self.weights = weights.T.contiguous().to(self.weights)
        self.intercept = (mean[:, -1] - (weights * mean[:, :-1]).sum(1)).to(self.intercept)
        errors = torch.cat([self._errors(windows, 1)[:, 0] for windows in validation])
        self.error_scale = errors.square().mean(0).sqrt() + ERROR_FLOOR * variance.sqrt().to(errors)

    def score_steps(self, windows: Tensor) -> StepScores:
        channels = (self._errors(windows, self.smoothing).abs_().mean(1, keepdim=True) / self.error_scale).square()
        return StepScores(self.combine_errors(channels), channels)

    def combine_errors(self, errors: Tensor) -> Tensor:
        return errors.mean(2).sqrt()

    def _moments(self, batches: Iterable[Tensor]) -> tuple[Tensor, Tensor]:
        """Each channel's mean (features, lags + 1) and covariance (features, lags + 1, lags + 1) of past and target."""
        size = self.lags + 1
        # On the CPU, because not every device has float64.
        sums = torch.zeros(self.features, size, dtype=torch.float64)
        products, count = torch.zeros(self.features, size, size, dtype=torch.float64), 0
        for windows in batches:
            steps = windows[:, -size:].cpu().permute(2, 1, 0).to(torch.float64, memory_format=torch.contiguous_format)
            sums += steps.sum(2)
            products.baddbmm_(steps, steps.mT)
            count += len(windows)
        mean = sums / count
        return mean, products / count - mean[:, :, None] * mean[:, None]

    def _errors(self, windows: Tensor, steps: int) -> Tensor:
        """(B, steps, features) forecast errors at the last `steps` steps."""
        errors, first = windows[:, -steps:] - self.intercept, windows.shape[1] - steps - self.lags
        for lag, weight in enumerate(self.weights, start=first):
            errors.addcmul_(windows[:, lag : lag + steps], weight, value=-1)
        return errors
