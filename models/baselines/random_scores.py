"""Random scores: case 1 of Kim et al., "Towards a Rigorous Evaluation of Time-series Anomaly Detection" (2022)."""

import torch
from torch import Tensor

from ..detector import Detector, StepScores


class RandomScores(Detector):
    """Uniform random scores that ignore the data."""

    def __init__(self, features: int) -> None:
        super().__init__(features, window=1)

    def score(self, windows: Tensor) -> Tensor:
        # Drawn on the CPU, so that a seed gives the same scores on every device.
        return torch.rand(len(windows), device="cpu").to(windows.device)

    def score_targets(self, windows: Tensor) -> StepScores:
        return self.score_steps(windows)
