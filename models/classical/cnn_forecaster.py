"""The CNN baseline of TSB-UAD (Paparrizos et al., PVLDB 2022)."""

import math
from itertools import pairwise

from torch import Tensor, nn

from ..detector import require_counts, require_range
from .forecaster import Forecaster

FILTERS = (8, 16, 32)
# Three rounds of a convolution over 2 steps and a pooling of 2 make one step of 15, and one more of every further 8.
FIELD, HOP = 15, 8


class CNNForecaster(Forecaster):
    """Three pooled convolutions and two dense layers forecast a step from the `window` steps before it.

    Unlike TSB-UAD's, it pads the start of its input. TSB-UAD's pooling drops the end, which hides the newest 5 steps of
    100. `scale_windows` is as for `LSTMForecaster`.
    """

    def __init__(
        self,
        features: int,
        window: int,
        hidden: int = 64,
        dropout: float = 0.2,
        scale_windows: bool = False,
        learning_rate: float = 1e-3,
    ) -> None:
        super().__init__(features, window, scale_windows, learning_rate)
        require_counts(hidden=hidden)
        require_range(0, 1, dropout=dropout)
        hops = max(0, math.ceil((window - FIELD) / HOP))
        # Pooling drops an odd step at the end, which is the newest. Padding the start leaves no odd one.
        self.padding = FIELD + hops * HOP - window
        self.layers = nn.Sequential()
        for inputs, outputs in pairwise((features, *FILTERS)):
            self.layers.extend([nn.Conv1d(inputs, outputs, 2), nn.ReLU(), nn.MaxPool1d(2)])
        self.layers.extend([nn.Flatten(), nn.Linear(FILTERS[-1] * (hops + 1), hidden), nn.ReLU()])
        self.layers.extend([nn.Dropout(dropout), nn.Linear(hidden, features)])

    def forward(self, past: Tensor) -> Tensor:
        """Forecast the next step (B, features) from `past` (B, steps, features)."""
        return self.layers(nn.functional.pad(past.transpose(1, 2), (self.padding, 0)))
