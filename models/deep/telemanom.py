"""Telemanom: Hundman et al., "Detecting Spacecraft Anomalies Using LSTMs and Nonparametric Dynamic Thresholding"
(KDD 2018)."""

import torch
from torch import Tensor, nn

from ..detector import Detector, StepScores, require_counts, require_flags, require_range


class Telemanom(Detector):
    """Two LSTM layers forecast the next `horizon` values of the target channels from `lags` steps of all channels.

    Windows are (B, lags + horizon, features). The score is the absolute error of the first forecast value. The loss is
    the mean squared error of the forecast after the last of the `lags`, or with `every_step` after each of them.

    The paper (Hundman et al., KDD 2018) has a model for each of NASA's channels, smooths the errors with a span of 105
    and applies `DynamicThreshold`. `experiment=telemanom` does the same.

    **Unlike the authors' code:** `every_step` is on by default, so that a short schedule suffices. Validation takes the
    end of the training rows and not a random fifth. The first scores are not overwritten. Their Keras network was not
    run beside ours.
    """

    has_channel_errors = True
    causal_steps = True

    def __init__(
        self,
        features: int,
        lags: int = 250,
        horizon: int = 10,
        hidden: int = 80,
        dropout: float = 0.3,
        every_step: bool = True,
        learning_rate: float = 1e-3,
    ) -> None:
        require_counts(lags=lags, horizon=horizon, hidden=hidden)
        require_range(0, 1, dropout=dropout)
        require_flags(every_step=every_step)
        super().__init__(features, lags + horizon, learning_rate)
        self.lags, self.horizon, self.every_step = lags, horizon, every_step
        self.lstm = nn.LSTM(features, hidden, num_layers=2, batch_first=True, dropout=dropout)
        self.dropout = nn.Dropout(dropout)
        self.output = nn.Linear(hidden, horizon * features)

    def forward(self, past: Tensor, horizon: int) -> Tensor:
        """(B, steps, horizon, features) the forecasts that are made after each step of `past` (B, steps, features)."""
        states, outputs = self.dropout(self.lstm(past)[0]), horizon * self.features
        forecasts = nn.functional.linear(states, self.output.weight[:outputs], self.output.bias[:outputs])
        return forecasts.unflatten(2, (horizon, self.features))

    def losses(self, windows: Tensor) -> dict[str, Tensor]:
        future = windows[:, 1:].unfold(1, self.horizon, 1).mT
        errors = self.of_targets(self(windows[:, : self.lags], self.horizon)) - self.of_targets(future)
        return {"loss": (errors if self.every_step else errors[:, -1]).square().mean()}

    def score_steps(self, windows: Tensor) -> StepScores:
        forecasts = torch.cat([windows[:, :1], self(windows[:, :-1], 1)[:, :, 0]], 1)
        channels = (windows - forecasts).abs()
        return StepScores(channels.mean(2), channels)
