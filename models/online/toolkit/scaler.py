"""Scale a stream by what it has shown so far."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...detector import ModelError
from .checks import as_point, require_whole
from .state import State, gather, scatter
from .statistics import Statistics, statistics_over

KINDS = ("standard", "minmax", "unit_norm")


@dataclass(eq=False)
class RunningScaler:
    """Scales each channel by its values up to and including this one: all of them, or the last `window`.

    "standard" gives (x - mean) / std and "minmax" gives (x - minimum) / range; both give 0 while a channel is constant.
    "unit_norm" divides each point by its Euclidean length. A missing value stays NaN.
    """

    kind: str = "standard"
    features: int = 1
    window: int | None = None

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise ModelError(f"kind must be one of {', '.join(KINDS)}, not {self.kind!r}.")
        require_whole(1, features=self.features)
        self._channels = {str(channel): statistics_over(self.window) for channel in range(self.features)}

    def update(self, point: ArrayLike) -> np.ndarray:
        """(features,) the scaled `point`."""
        values = as_point(point, self.features)
        if self.kind == "unit_norm":
            return values / (math.hypot(*values[~np.isnan(values)]) or 1.0)
        for channel, statistics in enumerate(self._channels.values()):
            statistics.update(values[channel])
            offset, spread = self._offset_and_spread(statistics)
            values[channel] = (values[channel] - offset) / (spread or 1.0)
        return values

    def _offset_and_spread(self, seen: Statistics) -> tuple[float, float]:
        return (seen.mean, seen.std) if self.kind == "standard" else (seen.minimum, seen.maximum - seen.minimum)

    def get_state(self) -> State:
        return gather(self._channels)

    def set_state(self, state: State) -> None:
        scatter(state, self._channels)
