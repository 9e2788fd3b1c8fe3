"""Isolation Forest (Liu, Ting and Zhou, ICDM 2008) on windows."""

import numpy as np

from ..detector import require_counts, require_range
from ..extras import needs_extra
from .vectors import TableScorer, VectorDetector


class IForest(VectorDetector):
    """An isolation forest on flattened windows (Liu, Ting and Zhou, ICDM 2008).

    The score is 2^(-depth / expected depth) at which random cuts isolate a window, so it lies between 0 and 1.
    Each of the `trees` is grown on up to `samples` windows, and on a `column_share` of their values.

    A cut takes one value of the window, so a spike among 100 values counts for little; `window=1` finds spikes. A
    channel that was constant when the forest was fitted is never cut.
    """

    uses_seed = True

    def __init__(
        self,
        features: int,
        window: int,
        trees: int = 100,
        samples: int = 256,
        max_windows: int | None = None,
        column_share: float | None = None,
        standardise_windows: bool | None = None,
    ) -> None:
        super().__init__(features, window, max_windows, standardise_windows)
        require_counts(trees=trees, samples=samples)
        self.column_share = 1.0 if column_share is None else column_share
        require_range(1e-9, 1, column_share=self.column_share)
        with needs_extra("classical"):
            from sklearn.ensemble import IsolationForest
        self.estimator, self.trees, self.samples = IsolationForest, trees, samples

    def fit_table(self, table: np.ndarray) -> TableScorer:
        samples = min(self.samples, len(table))
        settings = {"max_samples": samples, "max_features": float(self.column_share), "random_state": int(self.seed)}
        forest = self.estimator(n_estimators=self.trees, **settings).fit(table)
        return lambda rows: -forest.score_samples(rows)
