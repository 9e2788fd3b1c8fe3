"""Members that predict a reading by ridge regression: from its own past, or from the other channels."""

from itertools import pairwise

import numpy as np
import torch
from torch import Tensor

from .levels import less_recent_level
from .member import Averaged
from .stretch import Stretch, blocks

FOLDS = 5
# About so many readings go into one product, which bounds the memory of the fit.
READINGS = 2**17


class Regression(Averaged):
    """Its training errors come from `FOLDS` stretches of time, each predicted by a fit on the others."""

    def moments(self, rows: Tensor, usable: Tensor) -> Tensor:
        """Sums of products over those `usable` (T,) of the last T of `rows` (channels, lookback + T)."""
        raise NotImplementedError

    def solve(self, moments: Tensor, count: int) -> Tensor:
        """The weights that the `moments` of `count` rows give."""
        raise NotImplementedError

    weights: Tensor

    def __init__(self, *spans: int) -> None:
        super().__init__(*spans)
        self.register_buffer("weights", torch.empty(0))

    def fit(self, training: Stretch, ages: np.ndarray) -> Tensor:
        usable = torch.from_numpy(ages >= self.lookback)
        # On the CPU, because not every device has float64.
        on_cpu, size = Stretch(training.rows.cpu(), training.steps), max(256, READINGS // len(training.rows))
        edges = np.unique(np.linspace(0, len(ages), FOLDS + 1).astype(int)).tolist()
        folds = [range(*pair) for pair in pairwise(edges)]

        def moments(steps: range) -> Tensor:
            return self.moments(on_cpu.part(steps).with_past(self.lookback).double(), usable[steps.start : steps.stop])

        parts = [sum(map(moments, blocks(fold, size)), torch.tensor(0.0)) for fold in folds]
        total, count, errors = sum(parts, torch.tensor(0.0)), int(usable.sum()), []
        for fold, part in zip(folds, parts, strict=True):
            others = max(1, count - int(usable[fold.start : fold.stop].sum()))
            self.weights = self.solve(total - part, others).float().to(training.rows.device)
            errors.append(self.errors(training.part(fold), {}))
        self.weights = self.solve(total, count).float().to(training.rows.device)
        return torch.cat(errors, 2)


class Forecast(Regression):
    """The error of a forecast of each channel from its own last `LAGS` values."""

    kind = "forecast"
    LAGS, RIDGE = 20, 1e-3

    @property
    def lookback(self) -> int:
        return self.LAGS

    def moments(self, rows: Tensor, usable: Tensor) -> Tensor:
        windows = rows.unfold(1, self.LAGS + 1, 1)[:, usable]
        return windows.mT @ windows

    def solve(self, moments: Tensor, count: int) -> Tensor:
        penalty = self.RIDGE * count * torch.eye(self.LAGS)
        return torch.linalg.solve(moments[:, :-1, :-1] + penalty, moments[:, :-1, -1]).T[..., None].contiguous()

    def deviations(self, rows: Tensor) -> Tensor:
        errors = rows[:, self.LAGS :].clone()
        for lag, weight in enumerate(self.weights):
            errors.addcmul_(rows[:, lag : lag + errors.shape[1]], weight, value=-1)
        return errors


class OtherChannels(Regression):
    """The error of a prediction of each channel from the others at the same step, which shows a broken relation."""

    kind = "other_channels"
    # The penalty on each weight is this share of its channel's variance, and more where rows are few, plus the floor.
    RIDGE, FLOOR = 0.02, 1e-3

    def suits(self, channels: int) -> bool:
        return channels > 1

    def related(self, rows: Tensor) -> Tensor:
        """What is predicted (channels, T), from `rows` (channels, lookback + T)."""
        return rows

    def moments(self, rows: Tensor, usable: Tensor) -> Tensor:
        values = self.related(rows)[:, usable]
        values = torch.cat([values, torch.ones_like(values[:1])])
        return values @ values.T

    def solve(self, moments: Tensor, count: int) -> Tensor:
        mean = moments[:-1, -1:] / count
        covariance = moments[:-1, :-1] / count - mean * mean.T
        penalty = (self.RIDGE + 0.5 * len(mean) / count) * covariance.diagonal() + self.FLOOR
        # A row of the inverse, over its diagonal entry, turns the channels into the error of that one's regression.
        precision = torch.linalg.inv(covariance + penalty.diag())
        weights = precision / precision.diagonal()[:, None]
        return torch.cat([weights, -weights @ mean], 1)

    def deviations(self, rows: Tensor) -> Tensor:
        return torch.addmm(self.weights[:, -1:], self.weights[:, :-1], self.related(rows))


class OtherChannelsSteps(OtherChannels):
    """The same for the changes from one step to the next, which no drift disturbs."""

    @property
    def lookback(self) -> int:
        return 1

    def related(self, rows: Tensor) -> Tensor:
        return rows.diff()


class OtherChannelsDepartures(OtherChannels):
    """The same for the distances from each channel's recent level."""

    BLOCK = 7

    @property
    def lookback(self) -> int:
        return 9 * self.BLOCK - 1

    def related(self, rows: Tensor) -> Tensor:
        return less_recent_level(rows, self.BLOCK)
