"""The base class of the detectors that treat each flattened window as a row of a table."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..detector import require_counts, require_flags
from .subsequences import Scorer, SubsequenceDetector

# From a table (N, channels * window) to its scores (N,).
TableScorer = Callable[[np.ndarray], np.ndarray]

# The most values in a table that is fitted (128 MB), and the most values and rows in one that is scored.
FITTED_VALUES = 2**24
SCORED_VALUES, SCORED_ROWS = 2**21, 2048


class VectorDetector(SubsequenceDetector):
    """Flattens each window, all channels together. A subclass writes `fit_table`.

    Of more windows than `max_windows`, or than fit in 128 MB, a random sample is fitted. It is the same for any seed.
    `standardise_windows` scales each window by its own mean and deviation, in place of the channels, as TSB-AD does.
    """

    default_scaler = "standard"

    def __init__(
        self, features: int, window: int, max_windows: int | None, standardise_windows: bool | None = None
    ) -> None:
        super().__init__(features, window)
        require_flags(standardise_windows=standardise_windows or False)
        self.standardise_windows = standardise_windows
        if standardise_windows:
            self.default_scaler = "none"
        if max_windows is not None:
            require_counts(max_windows=max_windows)
        self.max_windows = min(max_windows or FITTED_VALUES, max(1, FITTED_VALUES // (features * window)))

    def fit_table(self, table: np.ndarray) -> TableScorer:
        """Fit on `table` (N, channels * window), which may have a single row."""
        raise NotImplementedError

    def fit(self, recordings: list[np.ndarray]) -> Scorer:
        scorer = self.fit_table(self.table(recordings, self.sample(recordings)))
        return lambda recording: self.score_starts(scorer, recording, np.arange(len(recording) - self.window + 1))

    def sample(self, recordings: list[np.ndarray]) -> list[np.ndarray]:
        """For each recording, the steps at which the windows to fit start."""
        counts = [len(recording) - self.window + 1 for recording in recordings]
        # Not evenly spaced, because a stride that divides the period would leave out most phases.
        chosen = np.random.default_rng(0).permutation(sum(counts)) < self.max_windows
        return [np.flatnonzero(part) for part in np.split(chosen, np.cumsum(counts)[:-1])]

    def table(self, recordings: list[np.ndarray], starts: list[np.ndarray]) -> np.ndarray:
        """The windows at `starts` as a table (N, channels * window), channel after channel."""
        pairs = zip(recordings, starts, strict=True)
        windows = np.concatenate([sliding_window_view(part, self.window, axis=0)[steps] for part, steps in pairs])
        table = windows.reshape(len(windows), -1)
        if self.standardise_windows and table.shape[1] > 1:
            spread = table.std(1, ddof=1, keepdims=True)
            table -= table.mean(1, keepdims=True)
            table /= np.where(spread > 0, spread, 1)
        return table

    def score_starts(self, scorer: TableScorer, recording: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """Score the windows at `starts` (N,), a few at a time."""
        size = max(1, min(SCORED_ROWS, SCORED_VALUES // (self.features * self.window)))
        scores = np.empty(len(starts))
        for first in range(0, len(starts), size):
            scores[first : first + size] = scorer(self.table([recording], [starts[first : first + size]]))
        return scores
