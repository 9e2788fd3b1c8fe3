"""The principal component classifier (Shyu et al., 2003) on windows."""

import numpy as np
from scipy import linalg

from ..detector import ModelError, require_range
from ..extras import needs_extra
from .vectors import TableScorer, VectorDetector

# Of standardised columns, whose components have a mean variance of 1.
LEAST_VARIANCE = 1e-6
# Keeps a component without any variance from dividing by 0.
LEAST_SHARE = 1e-15


class PCA(VectorDetector):
    """Scores standardised, flattened windows by a `distance` over all principal components (Shyu et al., 2003).

    `mahalanobis` is the norm of the projections, each in its component's standard deviations. `eigenvectors` is what
    TSB-UAD computes in its place: the distances to the components, taken as points, each over its share of variance.
    `variance` keeps only the first components, which together hold more than that share.

    The `eigenvectors` distance measures little but the window's norm. It depends on the components' signs, so each
    one's largest entry is made positive, as scikit-learn does from 1.5.
    """

    def __init__(
        self,
        features: int,
        window: int,
        distance: str = "mahalanobis",
        max_windows: int | None = None,
        variance: float | None = None,
    ) -> None:
        super().__init__(features, window, max_windows)
        if distance not in ("mahalanobis", "eigenvectors"):
            raise ModelError(f"model.distance must be mahalanobis or eigenvectors, not {distance!r}.")
        require_range(0, 1, variance=variance or 0)
        self.variance = variance
        with needs_extra("classical"):
            from sklearn import preprocessing
        self.standardiser, self.distance = preprocessing.StandardScaler, distance

    def fit_table(self, table: np.ndarray) -> TableScorer:
        standardiser = self.standardiser(copy=False)
        # A variance takes two rows, and flat data has no shares of it.
        components, variances = principal_components(
            standardiser.fit_transform(table if len(table) > 1 else table.repeat(2, 0))
        )
        with np.errstate(invalid="ignore"):
            shares = np.nan_to_num(variances / variances.sum()).clip(LEAST_SHARE)
        kept = slice(None if self.variance is None else np.searchsorted(shares.cumsum(), self.variance, "right") + 1)
        components, variances, shares = components[kept], variances[kept].clip(LEAST_VARIANCE), shares[kept]

        def score(rows: np.ndarray) -> np.ndarray:
            rows = standardiser.transform(rows)
            projections, squared_norms = rows @ components.T, np.square(rows).sum(1)
            if self.distance == "eigenvectors":
                return np.sqrt((squared_norms[:, None] - 2 * projections + 1).clip(0)) @ (1 / shares)
            squares = np.square(projections)
            # Fewer windows than columns leave directions without a component, in which nothing ever varied.
            unseen = (squared_norms - squares.sum(1)).clip(0) * (self.variance is None)
            return np.sqrt(squares @ (1 / variances) + unseen / LEAST_VARIANCE)

        return score


def principal_components(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The components (K, D) of `table` (N, D), which is overwritten, and their variances (K,), the largest first.

    Each component's largest entry is positive. These are the results of scikit-learn from 1.5. Its earlier versions
    choose other signs, and another solver, whose rounding decides between entries of equal size.
    """
    (rows, columns), mean = table.shape, table.mean(0)
    if columns <= 1000 and rows >= 10 * columns:
        variances, vectors = np.linalg.eigh((table.T @ table - rows * mean[:, None] * mean) / (rows - 1))
        components, variances = vectors.T[::-1], variances[::-1].clip(0)
    else:
        table -= mean
        _, singular_values, components = linalg.svd(table, full_matrices=False)
        variances = singular_values**2 / (rows - 1)
    largest = np.take_along_axis(components, np.abs(components).argmax(1)[:, None], 1)
    return components * np.sign(largest), variances
