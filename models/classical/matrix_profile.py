"""The matrix profile (Yeh et al., ICDM 2016)."""

import numpy as np

from .profiles import profile
from .subsequences import Scorer, SubsequenceDetector


class MatrixProfile(SubsequenceDetector):
    """Scores a window by its z-normalised distance to the nearest fitted one (Yeh et al., ICDM 2016).

    The score lies between 0 and 2 sqrt(window). It sees shape, not level.

    So it finds a spike on a periodic signal, but not in noise, where a window is as far from all others as one with a
    spike. It sees a jump, but not the level after it. `model=nearest_neighbor model.window=auto` is the same search
    without the normalisation. Under `recipe=reference` the whole series is matched with itself, so an anomaly that
    recurs hides itself.

    The time grows with channels times fitted steps times scored steps. STUMPY compiles for half a minute in each
    process, so it takes over from plain matrix products only once fitted steps times scored steps times `window`
    reaches 1e12, as in a self-join of 100,000 steps with a window of 100. Only then is the extra `classical` needed.
    """

    univariate = True

    def fit(self, recordings: list[np.ndarray]) -> Scorer:
        known = _end_to_end(recordings)
        return lambda recording: profile(recording[:, 0], self.window, known)

    def fit_and_score(self, recordings: list[np.ndarray]) -> list[np.ndarray]:
        # A series too short for two windows that lie apart has nothing to tell them from.
        distances = np.nan_to_num(profile(_end_to_end(recordings), self.window), posinf=0)
        parts = np.split(distances, np.cumsum([len(recording) + 1 for recording in recordings])[:-1])
        return [part[: len(recording) - self.window + 1] for part, recording in zip(parts, recordings, strict=True)]


def _end_to_end(recordings: list[np.ndarray]) -> np.ndarray:
    """One series with a NaN at each join, so that no window across a join is a match."""
    return np.concatenate([np.append(recording, np.nan) for recording in recordings])[:-1]
