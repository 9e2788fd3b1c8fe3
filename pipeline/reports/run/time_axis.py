"""Where each test step lies on a timeline, and lines over those places."""

from typing import Any

import numpy as np
import pandas as pd

from ...metrics.score_table import TIME


class TimeAxis:
    """The place of each step: its time, if the times rise and gaps take at most half the width, else its number."""

    def __init__(self, test: pd.DataFrame, joins: list[int]) -> None:
        self._joins, self._times = joins, test.get(TIME)
        self.places, self.is_time = np.arange(len(test), dtype=np.float64), False
        if TIME in test and len(test) > 1 and test[TIME].notna().all():
            times = test[TIME].to_numpy("datetime64[us]").astype(np.int64) / 1000
            steps = np.diff(times)
            if steps.min() >= 0 and 0 < steps.sum() <= 2 * len(steps) * np.quantile(steps, 0.9):
                self.places, self.is_time = times, True
        self._half_step = float(np.median(np.diff(self.places))) / 2 if self.is_time else 0.5

    def at(self, steps: np.ndarray) -> list[float]:
        return (self.places[steps] if self.is_time else steps).tolist()

    def line(self, steps: np.ndarray, values: np.ndarray) -> dict[str, Any]:
        """The points of a trace. It breaks at a jump in time, across which it would draw a ramp."""
        points: dict[str, list[Any]] = {"x": self.at(steps), "y": values.tolist()}
        if self.is_time:
            for place in np.flatnonzero(np.diff(np.searchsorted(self._joins, steps, "right")))[::-1] + 1:
                points["x"].insert(place, points["x"][place - 1])
                points["y"].insert(place, None)
        return points

    def times(self, steps: np.ndarray) -> dict[str, Any]:
        """The times to show on hovering, where there are some that the axis does not show."""
        return {} if self.is_time or self._times is None else {"text": self._times.iloc[steps].astype(str).tolist()}

    def around(self, starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The edges of the stretches from `starts` until before `stops`."""
        return self.places[starts.clip(0)] - self._half_step, self.places[
            stops.clip(max=len(self.places)) - 1
        ] + self._half_step
