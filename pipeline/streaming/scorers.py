"""Score one prepared row at a time, with each kind of detector, as `detection.scoring` does for a whole recording."""

from typing import Protocol

import numpy as np
import torch

from ...models import Detector, SeriesDetector
from ...models.online import OnlineDetector
from ...models.online.toolkit.state import State, Stateful
from ..detection.scoring.aggregating import memory_of


class Scorer(Stateful, Protocol):
    @property
    def warming_up(self) -> bool:
        """Whether the next row comes too early for a full score."""

    def update(self, point: np.ndarray) -> float: ...


class RecentRows:
    """Keeps the last `length` rows of a recording, and counts its steps."""

    def __init__(self, detector: Detector, length: int) -> None:
        self.detector, self.length = detector, length
        self.steps = 0
        self.rows = np.empty((0, detector.features), np.float32)

    @property
    def warming_up(self) -> bool:
        return self.steps < self.detector.window - 1

    def append(self, point: np.ndarray) -> None:
        self.rows = np.concatenate([self.rows[len(self.rows) == self.length :], point[None]])
        self.steps += 1

    def take(self, first: int, count: int) -> torch.Tensor:
        """(count, features) from the step `first` on. The oldest or the newest row stands in for those not there."""
        positions = np.arange(first, first + count) - (self.steps - len(self.rows))
        return torch.from_numpy(self.rows.take(positions, axis=0, mode="clip"))

    def get_state(self) -> State:
        return {"steps": np.array(self.steps), "rows": self.rows}

    def set_state(self, state: State) -> None:
        self.steps, self.rows = int(state["steps"]), state["rows"].reshape(-1, self.detector.features)


class WindowScorer(RecentRows):
    """For a detector of windows. Each block of `stride` steps has one, which ends `reach` after its first step."""

    def __init__(self, detector: Detector, stride: int, reach: int) -> None:
        super().__init__(detector, detector.window)
        self.stride, self.reach = stride, reach
        self.block = np.zeros(stride, np.float32)

    def update(self, point: np.ndarray) -> float:
        step, within = self.steps, self.steps % self.stride
        self.append(point)
        # A window reaches ahead only where no step's score depends on later rows, so any rows can stand in for them.
        if within == 0 or self.reach:
            window = self.take(step - within + self.reach - self.length + 1, self.length)
            with torch.no_grad():
                self.block[:] = self.detector.score_targets(window[None]).scores[0, -self.stride :].numpy()
        return float(self.block[within])

    def get_state(self) -> State:
        return super().get_state() | {"block": self.block.copy()}

    def set_state(self, state: State) -> None:
        super().set_state(state)
        self.block[:] = state["block"]


class HistoryScorer(RecentRows):
    """For a detector of whole recordings whose score needs only `history` earlier steps."""

    detector: SeriesDetector

    def __init__(self, detector: SeriesDetector, history: int) -> None:
        super().__init__(detector, history + 1)
        # Some fit on first use, which should not hold up the first row.
        with torch.no_grad():
            detector.score_series(torch.zeros(detector.window, detector.features))

    def update(self, point: np.ndarray) -> float:
        self.append(point)
        known = len(self.rows)
        recording = self.take(self.steps - known, max(known, self.detector.window))
        with torch.no_grad():
            return float(self.detector.score_series(recording)[known - 1])


class Smoother:
    """The running form of `detection.aggregating.smoothed`."""

    def __init__(self, span: int) -> None:
        self.memory, self.sums = memory_of(span), np.zeros(2)

    def update(self, score: float) -> float:
        self.sums = self.memory * self.sums + (score, 1)
        return float(self.sums[0] / self.sums[1])

    def get_state(self) -> State:
        return {"sums": self.sums}

    def set_state(self, state: State) -> None:
        self.sums = state["sums"].reshape(2)


def scorer_for(detector: Detector, stride: int, reach: int) -> Scorer | None:
    """None if the detector needs the whole recording."""
    if isinstance(detector, OnlineDetector):
        return detector
    if not isinstance(detector, SeriesDetector):
        return WindowScorer(detector, stride, reach)
    history = getattr(detector, "history", None)
    return HistoryScorer(detector, history) if isinstance(history, int) else None
