"""Steps that mix a detector's scores over time. Each takes scores (T,) in recordings of `lengths`."""

from collections.abc import Sequence

import numpy as np


class Smoother:
    """The exponential average of each score and those before it in its recording, as pandas' `ewm(span)` gives it."""

    def __init__(self, span: int) -> None:
        # The factor by which a score's weight falls at each step, and the sums of the weighted scores and the weights.
        self.memory, self.sums = (span - 1) / (span + 1), np.zeros(2)

    def advance(self, scores: np.ndarray) -> np.ndarray:
        """Smooth the next `scores` (T,). One that is not finite stays so, and does not spoil those after it."""
        from scipy.signal import lfilter  # It takes a second to import.

        smooth, finite = scores.astype(np.float64), np.isfinite(scores)
        if finite.any():
            terms = np.stack([smooth[finite], np.ones(finite.sum())])
            sums, _ = lfilter([1.0], [1.0, -self.memory], terms, zi=self.memory * self.sums[:, None])
            smooth[finite], self.sums = sums[0] / sums[1], sums[:, -1].copy()
        return smooth

    def get_state(self) -> dict[str, np.ndarray]:
        return {"sums": self.sums}

    def set_state(self, state: dict[str, np.ndarray]) -> None:
        self.sums = state["sums"].reshape(2)


def smoothed(scores: np.ndarray, lengths: Sequence[int], span: int) -> np.ndarray:
    """Each recording's scores through a `Smoother` of its own."""
    return np.concatenate([Smoother(span).advance(part) for part in _recordings(scores, lengths)])


def spread_back(scores: np.ndarray, lengths: Sequence[int], span: int, firsts: Sequence[int]) -> np.ndarray:
    """Give each step the mean score of the whole windows of `span` steps that hold it.

    A window's score stands at its last step. Each recording's scores start at its step `firsts`.
    """
    parts = []
    for part, first in zip(np.split(scores.astype(np.float64), np.cumsum(lengths)[:-1]), firsts, strict=True):
        steps, sums = np.arange(len(part)), np.append(0, part.cumsum())
        start, stop = steps.clip(min(span - 1 - first, len(part) - 1)), (steps + span).clip(max=len(part))
        parts.append((sums[stop] - sums[start]) / (stop - start))
    return np.concatenate(parts)


def rescaled(scores: np.ndarray, lengths: Sequence[int]) -> np.ndarray:
    """Stretch each recording's scores to run from 0 to 1."""
    return np.concatenate([(part - part.min()) / (np.ptp(part) or 1) for part in _recordings(scores, lengths)])


def _recordings(scores: np.ndarray, lengths: Sequence[int]) -> list[np.ndarray]:
    return [part for part in np.split(scores.astype(np.float64), np.cumsum(lengths)[:-1]) if len(part)]
