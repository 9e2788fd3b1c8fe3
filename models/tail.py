"""Score a window by its last steps, so that an anomaly shows when it starts and not once it fills the window."""

from typing import TypeVar

import numpy as np
from torch import Tensor

from .detector import Detector, ModelError

Steps = TypeVar("Steps", Tensor, np.ndarray)


class TailDetector(Detector):
    """Has an error at every step of its window, and pools those of all steps, or only those of the last few.

    A subclass gives its setting to `set_tail`, and pools `in_tail(errors)`. It still trains on whole windows.
    """

    # How many of the window's last steps are scored. None is all.
    tail_steps: int | None = None

    def set_tail(self, steps: int | None, setting: str = "tail") -> None:
        """Score by the last `steps` of each window. A refusal calls them `model.<setting>`."""
        if steps is not None and (type(steps) is not int or not 1 <= steps <= self.window):
            raise ModelError(
                f"model.{setting} must be null or a whole number from 1 to the window, {self.window}, not {steps!r}."
            )
        self.tail_steps = steps

    @property
    def span(self) -> int:
        return self.tail_steps or self.window

    def in_tail(self, errors: Steps) -> Steps:
        """The steps of `errors` (B, window, ...) that are scored."""
        return errors if self.tail_steps is None else errors[:, -self.tail_steps :]
