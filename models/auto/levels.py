"""Members that compare a reading with a level: the training rows', the recent one, or that of a period ago."""

import numpy as np
import torch
from torch import Tensor

from .member import Averaged
from .stretch import Stretch, trailing_mean, trailing_ninther

# Added to a mean step size before its logarithm is taken, in training deviations.
STILL = 0.003
# Brings logarithms of step sizes to about the range of the other members' errors.
LOG_SCALE = 0.3


def log_roughness(mean_step: Tensor) -> Tensor:
    return LOG_SCALE * (mean_step + STILL).log()


def less_recent_level(rows: Tensor, block: int) -> Tensor:
    """The last T of `rows` (channels, 9 block - 1 + T), less the robust level of the nine blocks that end with each."""
    return rows[:, 9 * block - 1 :] - trailing_ninther(rows, block)


class AgainstTraining(Averaged):
    """Compares a statistic of the latest rows with its median over the training rows."""

    median: Tensor

    def __init__(self, *spans: int) -> None:
        super().__init__(*spans)
        self.register_buffer("median", torch.empty(0))

    def statistic(self, rows: Tensor) -> Tensor:
        return rows

    def deviations(self, rows: Tensor) -> Tensor:
        return self.statistic(rows) - self.median

    def fit(self, training: Stretch, ages: np.ndarray) -> Tensor:
        values = self.statistic(training.with_past(self.lookback)).cpu().numpy()[:, ages >= self.lookback]
        self.median = torch.from_numpy(np.median(values, 1, keepdims=True)).to(training.rows)
        return super().fit(training, ages)


class TrainingLevel(AgainstTraining):
    """The distance from the training median. It never adapts, so it holds a lasting shift."""

    kind = "level"


class Stillness(AgainstTraining):
    """How much less a channel moved in the last `length` steps than it usually did, as when a sensor is stuck."""

    kind = "roughness"

    def __init__(self, length: int) -> None:
        super().__init__(1)
        self.length = length

    @property
    def lookback(self) -> int:
        return self.length

    def statistic(self, rows: Tensor) -> Tensor:
        return log_roughness(trailing_mean(rows.diff().abs(), self.length))

    def deviations(self, rows: Tensor) -> Tensor:
        return super().deviations(rows).clamp(max=0)


class RecentLevel(Averaged):
    """The distance from the robust level of the last nine blocks of `block` steps. It falls as soon as a spike ends."""

    kind = "level"

    def __init__(self, block: int) -> None:
        super().__init__(1)
        self.block = block

    @property
    def lookback(self) -> int:
        return 9 * self.block - 1

    def deviations(self, rows: Tensor) -> Tensor:
        return less_recent_level(rows, self.block)


class Season(Averaged):
    """The distance of the last `length` steps' mean from that one or two periods before, whichever is nearer.

    With one period alone, an anomaly would raise a second alarm a period later.
    """

    kind = "season"

    def __init__(self, length: int, period: int) -> None:
        super().__init__(1)
        self.length, self.period = length, period

    @property
    def lookback(self) -> int:
        return 2 * self.period + self.length - 1

    def suits(self, channels: int) -> bool:
        return self.period > 0

    def deviations(self, rows: Tensor) -> Tensor:
        period, steps = self.period, rows.shape[1] - self.lookback
        starts = (0, period, 2 * period)
        *before, now = (trailing_mean(rows[:, at : at + steps + self.length - 1], self.length) for at in starts)
        return torch.minimum(*((now - then).abs() for then in before))
