"""The LSTM baseline of TSB-UAD (Paparrizos et al., PVLDB 2022)."""

from torch import Tensor, nn

from ..detector import require_counts
from .forecaster import Forecaster


class LSTMForecaster(Forecaster):
    """Two LSTM layers and a linear one forecast a step from the `window` steps before it.

    The score is the absolute error. `scale_windows` stretches each window to [0, 1] together with its target, as
    TSB-UAD does. The target then leaks into the input, and a huge spike shrinks to 1. A run records a window that is
    one step longer, because it includes the step that is forecast.
    """

    def __init__(
        self, features: int, window: int, hidden: int = 50, scale_windows: bool = False, learning_rate: float = 1e-3
    ) -> None:
        super().__init__(features, window, scale_windows, learning_rate)
        require_counts(hidden=hidden)
        self.lstm = nn.LSTM(features, hidden, num_layers=2, batch_first=True)
        self.output = nn.Linear(hidden, features)

    def forward(self, past: Tensor) -> Tensor:
        """Forecast the next step (B, features) from `past` (B, steps, features)."""
        return self.output(self.lstm(past)[0][:, -1])
