"""The base of the detectors that count points in cells laid over a reference window."""

from typing import Any

import numpy as np

from .base import OnlineDetector
from .compiled import compiled
from .scaling import RangeScaler


class ReferenceWindowDetector(OnlineDetector):
    """Cuts the stream into windows, and judges each by a model of the one before, the reference.

    The papers assume known ranges. Here each reference sets them anew, so the state holds its points, and the counts
    are derived. A subclass writes `_count` and `_score`, which get positions: the channels, or their projections if
    it sets `_projections` (features, K), scaled so that the reference spans [-0.5, 0.5].
    """

    def __init__(self, features: int, window: int, seed: int | None, **settings: Any) -> None:
        super().__init__(features, window, seed, refit_every=window, **settings)
        self._reference = self._learned("reference", (window, features))
        self._projections: np.ndarray | None = None

    def _count(self, positions: np.ndarray) -> None:
        """Replace the model by one of the reference's `positions` (window, K)."""
        raise NotImplementedError

    def _score(self, positions: np.ndarray, scores: np.ndarray, first: int) -> None:
        """Score `positions` (T, K), which start at row `first` of the current window."""
        raise NotImplementedError

    def _refit(self) -> None:
        self._reference[...] = self._recent
        self._derive()

    def _derive(self) -> None:
        self._scale_channels = RangeScaler(self._reference)
        if self._projections is not None:
            self._scale_projections = RangeScaler(_project(self._scale_channels(self._reference), self._projections))
        self._count(self._positions(self._reference))

    def _advance(self, values: np.ndarray, scores: np.ndarray, seen: int) -> None:
        first = seen % self.window
        self._recent[first : first + len(values)] = values
        self._score(self._positions(values), scores, first)

    def _positions(self, values: np.ndarray) -> np.ndarray:
        scaled = self._scale_channels(values)
        return scaled if self._projections is None else self._scale_projections(_project(scaled, self._projections))


def _project(values: np.ndarray, projections: np.ndarray) -> np.ndarray:
    projected = np.zeros((len(values), projections.shape[1]))
    _add_product(values, projections, projected)
    return projected


# How BLAS rounds depends on the number of rows, and scores must not depend on how a stream is cut up.
@compiled
def _add_product(left: np.ndarray, right: np.ndarray, product: np.ndarray) -> None:
    for row in range(len(left)):
        for inner in range(len(right)):
            factor = left[row, inner]
            for column in range(right.shape[1]):
                product[row, column] += factor * right[inner, column]
