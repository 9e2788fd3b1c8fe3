"""RS-Hash for streams: Sathe and Aggarwal, "Subspace Outlier Detection in Linear Time with Randomized Hashing"
(ICDM 2016)."""

import math

import numpy as np

from ..detector import require_counts, require_range
from .base import generator
from .compiled import compiled
from .hashing import cell_tables, draw_keys, find_slot, mix
from .reference_window import ReferenceWindowDetector


class RSHash(ReferenceWindowDetector):
    """Each of the `components` lays a random grid over a few random channels, and counts the points in each cell.

    Counts cover the reference and the current window, and fade by 2^-`decay` with every point. The score is how far
    the mean log2(1 + count) is below the largest possible.

    This is the streaming form of Sathe and Aggarwal (ICDM 2016). Unlike theirs, the counts are exact, the previous
    window sets the ranges, and constant channels stay in the subspaces.
    """

    def __init__(
        self, features: int = 1, window: int = 256, seed: int | None = None, components: int = 100, decay: float = 0.015
    ) -> None:
        require_counts(components=components, window=window)
        # Beyond this, the weight of a window's last point would overflow.
        require_range(1e-6, min(1, 900 / window), decay=decay)
        super().__init__(features, window, seed, components=components, decay=decay)
        self._decay = float(decay)
        self._cells, self._counts = cell_tables(components, 2 * window)
        rng = generator(seed)
        sample = max(1000, 1 / (1 - 2**-decay))
        widths = rng.uniform(sample**-0.5, 1 - sample**-0.5, components)
        most = np.log(sample) / np.log(np.maximum(2, 1 / widths))
        sizes = rng.integers(np.minimum(np.ceil(1 + most / 2), np.floor(most)), np.floor(most), endpoint=True)
        channels = rng.permuted(np.tile(np.arange(features, dtype=np.int64), (components, 1)), axis=1)
        self._widths = self._drawn("widths", widths)
        self._sizes = self._drawn("sizes", sizes.clip(1, features))
        self._channels = self._drawn("channels", channels)
        self._shifts = self._drawn("shifts", rng.random(channels.shape))
        self._keys = self._drawn("keys", draw_keys(rng, components))

    def _count(self, positions: np.ndarray) -> None:
        self._cells.fill(0)
        self._counts.fill(0)
        # After a restart, part of the current window has been seen as well.
        current = self._positions(self._recent[: self._seen.item() % self.window])
        self._score(np.concatenate([positions, current]), np.zeros(0), -self.window)

    def _score(self, positions: np.ndarray, scores: np.ndarray, first: int) -> None:
        grids = (self._widths, self._sizes, self._channels, self._shifts, self._keys)
        _run(positions, scores, first, self._decay, *grids, self._cells, self._counts)


@compiled
def _run(
    positions: np.ndarray,
    scores: np.ndarray,
    first: int,
    decay: float,
    widths: np.ndarray,
    sizes: np.ndarray,
    channels: np.ndarray,
    shifts: np.ndarray,
    keys: np.ndarray,
    cells: np.ndarray,
    counts: np.ndarray,
) -> None:
    """Count the points, each after it is scored if there is room in `scores`."""
    fullest = 1 / (2.0**decay - 1)
    for t in range(len(positions)):
        # Later points weigh more, which spares fading every count at every step.
        weight, total = 2.0 ** (decay * (first + t)), 0.0
        for grid in range(len(widths)):
            cell = keys[grid]
            for axis in range(sizes[grid]):
                cell = mix(cell, math.floor(positions[t, channels[grid, axis]] / widths[grid] + shifts[grid, axis]))
            slot = find_slot(cells, grid, cell | 1)
            if len(scores):
                total += math.log2(1 + counts[grid, slot] / weight)
            cells[grid, slot] = cell | 1
            counts[grid, slot] += weight
        if len(scores):
            scores[t] = max(math.log2(1 + fullest) - total / len(widths), 0.0)
