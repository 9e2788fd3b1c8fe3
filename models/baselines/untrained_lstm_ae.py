"""Random weights: case 3 of Kim et al., "Towards a Rigorous Evaluation of Time-series Anomaly Detection" (2022)."""

import math

from torch import nn

from ..deep.lstm_ae import LSTMAE
from ..detector import require_range


class UntrainedLSTMAE(LSTMAE):
    """An LSTM autoencoder whose weights are drawn from N(0, std**2) and never trained."""

    def __init__(self, features: int, window: int = 120, hidden: int = 32, std: float = 0.02) -> None:
        super().__init__(features, window, hidden)
        require_range(0, math.inf, std=std)
        for parameter in self.parameters():
            nn.init.normal_(parameter, std=std)
        self.requires_grad_(False)
