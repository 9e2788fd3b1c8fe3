"""SAND (Boniol et al., PVLDB 2021), fitted on one batch as in TSB-UAD's offline mode."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..detector import require_counts
from .k_shape import k_shape, shape_distances
from .profiles import profile
from .subsequences import Scorer, SubsequenceDetector

# In windows: the length of the clustered subsequences, and how far apart they start.
LENGTH, STRIDE = 4, 1.5


class SAND(SubsequenceDetector):
    """Clusters long subsequences by shape, and measures each window's z-normalised distance to the centroids.

    Large and central clusters weigh most. The score is the mean of that distance over the last `window` windows.

    It is due to Boniol et al. (PVLDB 2021), and the clusters are k-Shape's. This is TSB-UAD's offline mode, with one
    batch. On short data its subsequences lie closer than TSB-UAD's 1.5 windows, and may be shorter than its 4. Like
    `MatrixProfile`, it sees shape alone, and so misses a spike in noise and the level after a jump.
    """

    uses_seed = True
    univariate = True

    def __init__(self, features: int, window: int, clusters: int = 6) -> None:
        super().__init__(features, window)
        require_counts(clusters=clusters)
        self.clusters = clusters

    @property
    def span(self) -> int:
        return 2 * self.window - 1

    def fit(self, recordings: list[np.ndarray]) -> Scorer:
        centroids, weights = self.normal_model(recordings)

        def score(recording: np.ndarray) -> np.ndarray:
            distances = weights @ np.stack([profile(recording[:, 0], self.window, each) for each in centroids])
            sums = np.convolve(distances, np.ones(self.window))[: len(distances)]
            return sums / np.arange(1, len(sums) + 1).clip(max=self.window)

        return score

    def normal_model(self, recordings: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """The centroids (K, length), and their weights (K,), which sum to 1."""
        length = min(LENGTH * self.window, max(map(len, recordings)))
        views = [sliding_window_view(part[:, 0], length) for part in recordings if len(part) >= length]
        # Short data is sampled more densely, to leave two subsequences for each cluster.
        stride = max(1, min(int(STRIDE * self.window), sum(map(len, views)) // (2 * self.clusters)))
        subsequences = np.concatenate([view[::stride] for view in views])
        centroids, labels = k_shape(subsequences, self.clusters, np.random.default_rng(int(self.seed)))
        remoteness = np.array([shape_distances(centroids, centroid)[0].sum() for centroid in centroids])
        weights = _from_one_to_two(np.bincount(labels)) ** 2 / _from_one_to_two(remoteness)
        return centroids, weights / weights.sum()


def _from_one_to_two(values: np.ndarray) -> np.ndarray:
    return 1 + (values - values.min()) / (np.ptp(values) + 1e-7)
