"""xStream: Manzoor, Lamba and Akoglu, "Outlier Detection in Feature-Evolving Data Streams" (KDD 2018)."""

import math

import numpy as np

from ..detector import require_counts
from .base import allocate, generator, require_at_most
from .compiled import compiled
from .hashing import cell_tables, draw_keys, find_slot, mix
from .reference_window import ReferenceWindowDetector


class XStream(ReferenceWindowDetector):
    """Half-space chains bin sparse random projections ever more finely, and count the reference points in each bin.

    A chain gives the smallest level + log2(1 + count) over its `depth` levels. The score is how far the chains' mean
    is below the largest possible.

    Unlike the paper (Manzoor et al., KDD 2018), it has fixed channels, so no feature can appear later. They are scaled
    by their ranges in the previous window before they are projected. Counts are exact instead of sketched, since the
    window bounds the number of cells.
    """

    def __init__(
        self,
        features: int = 1,
        window: int = 256,
        seed: int | None = None,
        projections: int = 100,
        chains: int = 100,
        depth: int = 15,
    ) -> None:
        require_counts(projections=projections, chains=chains)
        require_at_most(30, depth=depth)
        super().__init__(features, window, seed, projections=projections, chains=chains, depth=depth)
        self._cells, self._counts = cell_tables(chains, window * depth)
        self._terms = allocate(depth, np.int64)
        rng = generator(seed)
        # Two thirds of the weights are 0, but never all of a projection's.
        used = rng.random((features, projections)) < 1 / 3
        used[rng.integers(features, size=projections), np.arange(projections)] |= ~used.any(0)
        self._projections = self._drawn("projections", used * rng.choice([-1.0, 1.0], used.shape))
        self._axes = self._drawn("axes", rng.integers(projections, size=(chains, depth), dtype=np.int64))
        self._shifts = self._drawn("shifts", np.take_along_axis(rng.random((chains, projections)), self._axes, 1))
        self._keys = self._drawn("keys", draw_keys(rng, depth))

    def _count(self, positions: np.ndarray) -> None:
        levels = np.arange(self._axes.shape[1])
        earlier_uses = (self._axes[:, :, None] == self._axes[:, None, :]) & (levels < levels[:, None])
        self._previous = np.where(earlier_uses, levels, -1).max(2)
        # Bins start at half the range, and are halved each time a chain returns to a projection.
        self._bins_per_range = 2.0 ** (1 + earlier_uses.sum(2))
        self._cells.fill(0)
        self._counts.fill(0)
        self._follow(positions, np.zeros(0), True)

    def _score(self, positions: np.ndarray, scores: np.ndarray, first: int) -> None:
        self._follow(positions, scores, False)

    def _follow(self, positions: np.ndarray, scores: np.ndarray, count: bool) -> None:
        chains = (self._axes, self._bins_per_range, self._shifts, self._previous, self._keys)
        _run(positions, scores, count, self.window, *chains, self._cells, self._counts, self._terms)


@compiled
def _run(
    positions: np.ndarray,
    scores: np.ndarray,
    count: bool,
    window: int,
    axes: np.ndarray,
    bins_per_range: np.ndarray,
    shifts: np.ndarray,
    previous: np.ndarray,
    keys: np.ndarray,
    cells: np.ndarray,
    counts: np.ndarray,
    terms: np.ndarray,
) -> None:
    """Either `count` the points or score them."""
    chains, depth = axes.shape
    for chain in range(chains):
        for t in range(len(positions)):
            cell, weight, sparsest = 0, 1.0, 1.0 + window
            for level in range(depth):
                # A cell's key has one term for each projection used so far: that of its finest bin.
                place = positions[t, axes[chain, level]] * bins_per_range[chain, level] + shifts[chain, level]
                terms[level] = mix(keys[level], math.floor(place))
                cell ^= terms[level]
                if previous[chain, level] >= 0:
                    cell ^= terms[previous[chain, level]]
                slot = find_slot(cells, chain, cell | 1)
                if count:
                    cells[chain, slot] = cell | 1
                    counts[chain, slot] += 1
                    continue
                sparsest = min(sparsest, weight * (1 + counts[chain, slot]))
                weight *= 2
                # Not even an empty bin further down could be sparser.
                if weight >= sparsest:
                    break
            if not count:
                scores[t] += math.log2((1 + window) / sparsest) / chains
