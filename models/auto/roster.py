"""The members of `model=auto`, and their weights, which were chosen on the tuning sets."""

from typing import NamedTuple

import numpy as np

from .levels import RecentLevel, Season, Stillness, TrainingLevel
from .member import Member
from .neighbours import POINTS, RESOLUTION, Roughness, Shapes, Windows
from .regressions import Forecast, OtherChannels, OtherChannelsDepartures, OtherChannelsSteps
from .stretch import Stretch

KINDS = ("forecast", "level", "season", "other_channels", "window", "shape", "roughness")
# The distance to the nearest shape, as a share of a shape's size, in data that repeats and in data that does not.
REPEATING, NOISY = 0.15, 0.35
# With so many training rows, repetition counts half.
FEW_ROWS = 1000


class Weight(NamedTuple):
    """What an error counts in `noisy` and in `repeating` data, and what it does after an anomaly has ended.

    One that `lingers` stays high while the anomaly is in its window. One that is `prompt` shows that it has ended.
    """

    noisy: float
    repeating: float
    lingers: bool = False
    prompt: bool = False


def roster(period: int, memory: int, adaptation: float) -> dict[Member, list[Weight]]:
    """New members, with a weight for each of their errors."""
    return {
        Forecast(1, 4, 16, 64): [
            Weight(1, 0.5),
            Weight(1, 0.5, prompt=True),
            Weight(1, 0.5, lingers=True),
            Weight(1.5, 0.5, lingers=True),
        ],
        RecentLevel(2): [Weight(1, 0.25)],
        RecentLevel(7): [Weight(0.5, 0.25)],
        RecentLevel(27): [Weight(0.5, 0.25)],
        TrainingLevel(1, 16): [Weight(0.1, 0.1), Weight(0.5, 0.25)],
        Season(4, period): [Weight(0.5, 0.25)],
        OtherChannels(1, 4, 16): [Weight(0.5, 0.5), Weight(1, 1, prompt=True), Weight(0.5, 0.5)],
        OtherChannelsSteps(1): [Weight(1, 1)],
        OtherChannelsDepartures(1): [Weight(2, 2)],
        Windows(4, memory, adaptation, fades=False): [Weight(1, 0.5)],
        Windows(16, memory, adaptation): [Weight(1, 0.5)],
        Windows(64, memory, adaptation): [Weight(1, 1, lingers=True)],
        Windows(192, memory, adaptation, fades=False): [Weight(1, 2, lingers=True)],
        Shapes(32, memory, adaptation): [Weight(0.5, 2, lingers=True)],
        Shapes(64, memory, adaptation): [Weight(0.5, 2, lingers=True)],
        Shapes(192, memory, adaptation): [Weight(0.5, 2, lingers=True)],
        Roughness(32, memory, adaptation): [Weight(1, 2, lingers=True)],
        Roughness(128, memory, adaptation): [Weight(0, 2, lingers=True)],
        Stillness(16): [Weight(0.5, 1)],
    }


def repetition(training: Stretch, ages: np.ndarray, memory: int) -> float:
    """How well the `training` rows repeat their shapes: 0 for noise, and near 1 for a long, clean heartbeat."""
    probe = Shapes(32, memory, 0)
    probe.hop = 8
    if (is_known := ages >= probe.reaches[0]).sum() < 2 * probe.length:
        return 0.0
    distance = probe.fit(training, ages)[0].cpu().numpy()[:, is_known].mean() - RESOLUTION
    size = float((probe.remembered[..., -1] / POINTS).sqrt().mean())
    if not size:
        return 0.0
    # A few smooth days repeat too, which shows little.
    return float(np.interp(distance / size, (REPEATING, NOISY), (1, 0))) * len(ages) / (len(ages) + FEW_ROWS)
