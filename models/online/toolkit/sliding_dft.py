"""The sliding DFT of Jacobsen and Lyons (IEEE Signal Processing Magazine 2003)."""

import numpy as np

from .checks import LARGEST, require_whole
from .state import State


class SlidingDFT:
    """The DFT of the last `window` values, oldest first, in time linear in the window.

    The recurrence alone keeps every rounding error for ever, so an FFT replaces its result once in each window. Zeros
    stand before the first value, and a missing value repeats the one before it.
    """

    def __init__(self, window: int) -> None:
        require_whole(1, window=window)
        self.window = window
        self._rotation = np.exp(2j * np.pi * np.arange(window) / window)
        self._spectrum = np.zeros(window, dtype=np.complex128)
        self._ring = [0.0] * window
        self._oldest = 0

    def update(self, value: float) -> np.ndarray:
        """(window,) complex coefficients, in the order of `numpy.fft.fft`."""
        value = float(value)
        if not abs(value) <= LARGEST:
            value = self._ring[self._oldest - 1]
        change = value - self._ring[self._oldest]
        self._ring[self._oldest] = value
        self._oldest = (self._oldest + 1) % self.window
        self._spectrum = (self._spectrum + change) * self._rotation if self._oldest else np.fft.fft(self._ring)
        return self._spectrum.copy()

    def get_state(self) -> State:
        return {"spectrum": self._spectrum.copy(), "ring": np.array(self._ring), "oldest": np.array(self._oldest)}

    def set_state(self, state: State) -> None:
        self._spectrum = state["spectrum"].reshape(self.window).copy()
        self._ring, self._oldest = state["ring"].tolist(), int(state["oldest"])
