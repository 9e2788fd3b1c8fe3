"""A linear forecast of each channel from its own past, solved in closed form."""

import math
from collections.abc import Iterable
from typing import cast

import torch
from torch import Tensor
from torch.nn.functional import pad

from ..detector import Detector, ModelError, StepScores, require_counts, require_range
from ..states import RowScores, WindowState

# Added to each channel's validation error, as a share of its training deviation: some are forecast exactly.
ERROR_FLOOR = 0.01


class RidgeForecaster(Detector):
    """Forecasts each channel from its last `lags` values by ridge regression.

    A channel's absolute errors are averaged over the last `smoothing` steps and divided by its root-mean-square
    validation error. The score is the root mean square of these over the channels. `ridge` is the penalty on the
    weights, as a share of the channel's variance.

    A recording is padded with its first row, so its first `lags + smoothing` steps often raise alarms. With
    `short_start`, each is forecast from just the rows before it, and its error is scaled down by how much less sure
    that forecast is. This matters where recordings are many and short, as in a fleet.
    """

    has_channel_errors = True
    default_scaler = "standard"
    uses_seed = False
    weights: Tensor
    intercept: Tensor
    error_scale: Tensor
    start_mean: Tensor
    start_weights: Tensor

    def __init__(
        self, features: int, lags: int = 20, smoothing: int = 10, ridge: float = 1e-3, short_start: bool | None = None
    ) -> None:
        if not isinstance(short_start, bool | None):
            raise ModelError(f"short_start must be true or false, not {short_start!r}.")
        require_counts(lags=lags, smoothing=smoothing)
        require_range(1e-9, math.inf, ridge=ridge)
        super().__init__(features, lags + smoothing)
        self.lags, self.smoothing, self.ridge, self.short_start = lags, smoothing, ridge, short_start
        self.register_buffer("weights", torch.zeros(lags, features))
        self.register_buffer("intercept", torch.zeros(features))
        self.register_buffer("error_scale", torch.ones(features))
        if short_start:
            self.register_buffer("start_mean", torch.zeros(lags, features))
            self.register_buffer("start_weights", torch.zeros(features, lags, lags))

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
        if self.short_start:
            # The inverse Cholesky factor turns each value into its forecast error from the earlier ones, of variance 1.
            whitening = torch.linalg.cholesky(covariance[:, :-1, :-1] + penalty).inverse().tril()
            self.start_weights = whitening.to(errors) * errors.square().mean(0).sqrt()[:, None, None]
            self.start_mean = mean[:, :-1].T.contiguous().to(errors)

    def scores_by_window(self) -> bool:
        return not self.short_start and type(self).advance is RidgeForecaster.advance

    def advance(self, rows: Tensor, state: WindowState) -> tuple[RowScores, WindowState]:
        if not (self.short_start and state.warming_up and len(rows)):
            return super().advance(rows, state)
        first = torch.cat([state.rows.to(self.device), rows[: self.window - 1 - state.steps].to(self.device)])
        errors = self._first_errors(first)[None, state.steps :]
        found, state = super().advance(rows, state)
        assert found.channels is not None
        found.scores[: errors.shape[1]] = self.combine_errors(self.of_targets(errors))[0]
        found.channels[: errors.shape[1]] = cast(Tensor, self.only_targets(errors))[0]
        return found, state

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

    def _first_errors(self, rows: Tensor) -> Tensor:
        """The errors by channel of a recording's first `rows` (T, features), in their shape. None precede them."""
        known = min(len(rows), self.lags)
        centred = rows[:known] - self.start_mean[:known]
        errors = torch.einsum("fts,sf->tf", self.start_weights[:, :known, :known], centred)
        if len(rows) > known:
            errors = torch.cat([errors, self._errors(rows[None], len(rows) - known)[0]])
        means = pad(errors.abs(), (0, 0, self.smoothing - 1, 0)).unfold(0, self.smoothing, 1).mean(2)
        return (means / self.error_scale).square()

    def _errors(self, windows: Tensor, steps: int) -> Tensor:
        """(B, steps, features) forecast errors at the last `steps` steps."""
        errors, first = windows[:, -steps:] - self.intercept, windows.shape[1] - steps - self.lags
        for lag, weight in enumerate(self.weights, start=first):
            errors.addcmul_(windows[:, lag : lag + steps], weight, value=-1)
        return errors
