"""The local outlier factor (Breunig et al., SIGMOD 2000) of windows."""

import warnings

import numpy as np

from ..detector import require_counts, require_flags
from ..extras import needs_extra
from .vectors import TableScorer, VectorDetector


class LOF(VectorDetector):
    """The local outlier factor of flattened windows (Breunig et al., SIGMOD 2000).

    The score is the mean density of a window's `neighbors` divided by its own: about 1 for an ordinary one.
    Repeated windows have an infinite density, which gives scores of up to 1e10 near them. `distinct` fits each once.

    The time grows with fitted windows times scored windows, which `max_windows` limits.
    """

    def __init__(
        self,
        features: int,
        window: int,
        neighbors: int = 20,
        distinct: bool = True,
        max_windows: int | None = None,
        standardise_windows: bool | None = None,
    ) -> None:
        super().__init__(features, window, max_windows, standardise_windows)
        require_counts(neighbors=neighbors)
        require_flags(distinct=distinct)
        with needs_extra("classical"):
            from sklearn.neighbors import LocalOutlierFactor
        self.estimator, self.neighbors, self.distinct = LocalOutlierFactor, neighbors, distinct

    def fit_table(self, table: np.ndarray) -> TableScorer:
        return self._fit(table)[0]

    def fit_and_score(self, recordings: list[np.ndarray]) -> list[np.ndarray]:
        starts = self.sample(recordings)
        scorer, factors = self._fit(self.table(recordings, starts))
        own = np.split(factors, np.cumsum([len(steps) for steps in starts])[:-1])
        found = [np.empty(len(recording) - self.window + 1) for recording in recordings]
        for recording, fitted, factors, scores in zip(recordings, starts, own, found, strict=True):
            others = np.setdiff1d(np.arange(len(scores)), fitted)
            scores[fitted], scores[others] = factors, self.score_starts(scorer, recording, others)
        return found

    def _fit(self, table: np.ndarray) -> tuple[TableScorer, np.ndarray]:
        """The scorer of new windows, and the factors (N,) of those in `table`, none of which is its own neighbour."""
        places = np.arange(len(table))
        if self.distinct:
            table, places = np.unique(table, axis=0, return_inverse=True)
        if len(table) == 1:
            # One window has no density to compare with.
            return lambda rows: 1 + np.linalg.norm(rows - table, axis=1), np.ones(len(places))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Duplicate values")
            fitted = self.estimator(min(self.neighbors, len(table) - 1), novelty=True).fit(table)
        return lambda rows: -fitted.score_samples(rows), -fitted.negative_outlier_factor_[places.ravel()]
