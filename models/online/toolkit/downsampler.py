"""Reduce each block of a stream's points to one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...detector import ModelError
from .checks import as_point, require_whole
from .state import State

REDUCTIONS: dict[str, Callable[..., np.ndarray]] = {
    "median": np.median,
    "mean": np.mean,
    "last": lambda block, axis: block[-1],
}


@dataclass(eq=False)
class Downsampler:
    """The median, mean or last value of every `factor` points. A channel's missing values are left out of it."""

    factor: int
    by: str = "median"
    features: int = 1

    def __post_init__(self) -> None:
        require_whole(1, factor=self.factor, features=self.features)
        if self.by not in list(REDUCTIONS):
            raise ModelError(f"by must be one of {', '.join(REDUCTIONS)}, not {self.by!r}.")
        self._block: list[np.ndarray] = []

    def update(self, point: ArrayLike | None) -> np.ndarray | None:
        """(features,) if `point` completes a block, with NaN for a channel without any value in it. Else None."""
        self._block.append(as_point(point, self.features))
        return self.flush() if len(self._block) >= self.factor else None

    def flush(self) -> np.ndarray | None:
        """End the block early, as at the end of a stream. None if it is empty."""
        block, self._block = np.array(self._block), []
        if len(block) <= 1:
            return block[0] if len(block) else None
        reduce = REDUCTIONS[self.by]
        if not np.isnan(block).any():
            return reduce(block, axis=0)
        known = (channel[~np.isnan(channel)] for channel in block.T)
        return np.array([reduce(values, axis=0) if len(values) else np.nan for values in known])

    def get_state(self) -> State:
        return {"block": np.array(self._block).reshape(-1, self.features)}

    def set_state(self, state: State) -> None:
        self._block = [as_point(point, self.features) for point in state["block"]]
