"""Random weights: case 3 of Kim et al., "Towards a Rigorous Evaluation of Time-series Anomaly Detection" (2022)."""

import math

import torch
from torch import Tensor, nn

from ..deep.lstm_ae import LSTMAE
from ..detector import require_range

# While no layer's weights amplify by more than SMALL_GAIN, nothing of the state is left after MEMORY steps.
SMALL_GAIN, MEMORY = 0.12, 24


class UntrainedLSTMAE(LSTMAE):
    """An LSTM autoencoder whose weights are drawn from N(0, std**2) and never trained.

    It is case 3 of Kim et al. (AAAI 2022). With small weights it runs only the last 24 steps of its window, since they
    forget the rest. That changes its scores by less than a millionth.
    """

    def __init__(
        self, features: int, window: int = 120, hidden: int = 32, std: float = 0.02, *, tail: int | None = None
    ) -> None:
        super().__init__(features, window, hidden, tail=tail)
        require_range(0, math.inf, std=std)
        for parameter in self.parameters():
            nn.init.normal_(parameter, std=std)
        self.requires_grad_(False)
        self._forgets = std * math.sqrt(hidden) <= SMALL_GAIN

    def forward(self, windows: Tensor) -> Tensor:
        """Reconstruct `windows` (B, window, features), as the whole network does but for rounding.

        Small weights halve the state at every step. So the encoder needs only the last steps, and the decoder, whose
        input is constant, has settled after as many.
        """
        if not self._forgets or windows.shape[1] <= MEMORY:
            return super().forward(windows)
        start = super().forward(windows[:, -MEMORY:])
        return torch.cat([start, start[:, -1:].expand(-1, windows.shape[1] - MEMORY, -1)], dim=1)
