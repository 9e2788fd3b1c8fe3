"""The one-class support vector machine (Schölkopf et al., Neural Computation 2001) on windows."""

import numpy as np
import torch

from ..detector import require_flags, require_range
from ..extras import needs_extra
from .unit_range import unit_range
from .vectors import TableScorer, VectorDetector


class OCSVM(VectorDetector):
    """A one-class support vector machine on flattened windows (Schölkopf et al., 2001).

    The score is the negated decision value under an RBF kernel with gamma = 1 / (features * window): positive outside.
    About the share `nu` of the training windows lies outside. `scale_windows` stretches each window to [0, 1] first.
    TSB-UAD does so, although it hides a window's level and size. The time grows with fitted windows times scored
    windows, which `max_windows` limits.
    """

    def __init__(
        self, features: int, window: int, nu: float = 0.05, scale_windows: bool = False, max_windows: int | None = None
    ) -> None:
        super().__init__(features, window, max_windows)
        # At 0 and at 1 the solver finds no offset.
        require_range(0.001, 0.999, nu=nu)
        require_flags(scale_windows=scale_windows)
        with needs_extra("classical"):
            from sklearn.metrics.pairwise import rbf_kernel
            from sklearn.svm import OneClassSVM
        self.estimator, self.kernel, self.nu, self.scale_windows = OneClassSVM, rbf_kernel, nu, scale_windows

    def fit_table(self, table: np.ndarray) -> TableScorer:
        gamma = 1 / table.shape[1]
        machine = self.estimator(nu=self.nu, gamma=gamma).fit(self._scaled(table))

        def score(rows: np.ndarray) -> np.ndarray:
            # The estimator's own decision function takes one pair of windows at a time, which is far slower.
            similarities = self.kernel(self._scaled(rows), machine.support_vectors_, gamma=gamma)
            return machine.offset_ - similarities @ machine.dual_coef_[0]

        return score

    def _scaled(self, table: np.ndarray) -> np.ndarray:
        if not self.scale_windows:
            return table
        return unit_range(torch.from_numpy(table).reshape(-1, self.window)).reshape(table.shape).numpy()
