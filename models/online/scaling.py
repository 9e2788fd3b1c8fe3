"""Bring channels of any magnitude to a common scale."""

import numpy as np

from .compiled import compiled

# Scaled values stop here, so that grid cells can be numbered by integers.
FARTHEST = 1e6
# Where any move of a constant channel is put: one range beyond the edge that a varying channel would have.
MOVE_IN_RANGES = 1.5


@compiled
def scale(values: np.ndarray, centre: np.ndarray, spread: np.ndarray, move: float, scaled: np.ndarray) -> None:
    """Write (`values` - `centre`) / `spread` into `scaled` (T, D). Where the spread is 0, write 0 or +-`move`."""
    for t in range(len(values)):
        for channel in range(len(centre)):
            offset = values[t, channel] - centre[channel]
            if spread[channel] > 0:
                scaled[t, channel] = min(max(offset / spread[channel], -FARTHEST), FARTHEST)
            else:
                scaled[t, channel] = move if offset > 0 else -move if offset < 0 else 0.0


class RangeScaler:
    """Maps each column of `reference` (N, D) onto [-0.5, 0.5]."""

    def __init__(self, reference: np.ndarray) -> None:
        low, high = reference.min(0), reference.max(0)
        self.centre, self.spread = (low + high) / 2, high - low

    def __call__(self, values: np.ndarray) -> np.ndarray:
        scaled = np.empty(values.shape)
        scale(values, self.centre, self.spread, MOVE_IN_RANGES, scaled)
        return scaled
