"""A clock, after Wu and Keogh, "Current Time Series Anomaly Detection Benchmarks are Flawed" (TKDE 2021)."""

import torch
from torch import Tensor

from ..series import SeriesDetector


class Position(SeriesDetector):
    """The step's number in its recording. It ignores the data, and does well where anomalies lie near the end."""

    uses_seed = False
    scores_targets = True

    def __init__(self, features: int) -> None:
        super().__init__(features, window=1)

    def score_series(self, recording: Tensor) -> Tensor:
        return torch.arange(len(recording), dtype=torch.float32)
