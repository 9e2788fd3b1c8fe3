"""k-means on windows: TSB-AD's KMeansAD, which is credited to Yairi, Kato and Hori (2001)."""

import warnings

import numpy as np

from ..detector import require_counts
from ..extras import needs_extra
from .vectors import TableScorer, VectorDetector


class KMeans(VectorDetector):
    """The Euclidean distance from a flattened window to the nearest of so many `clusters` of training windows.

    It is TSB-AD's KMeansAD, which is credited to Yairi et al. (2001). TSB-AD fits it on the whole series, as
    `recipe=reference` does, so that a long anomaly can win a centroid of its own.
    """

    uses_seed = True

    def __init__(
        self,
        features: int,
        window: int = 40,
        clusters: int = 10,
        max_windows: int | None = None,
        standardise_windows: bool = True,
    ) -> None:
        super().__init__(features, window, max_windows, standardise_windows)
        require_counts(clusters=clusters)
        with needs_extra("classical"):
            from sklearn import cluster
        self.estimator, self.clusters = cluster.KMeans, clusters

    def fit_table(self, table: np.ndarray) -> TableScorer:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Number of distinct clusters")
            fitted = self.estimator(min(self.clusters, len(table)), n_init=1, random_state=int(self.seed)).fit(table)
        return lambda rows: np.linalg.norm(rows - fitted.cluster_centers_[fitted.predict(rows)], axis=1)
