"""Half-Space Trees: Tan, Ting and Liu, "Fast Anomaly Detection for Streaming Data" (IJCAI 2011)."""

import math

import numpy as np

from ..detector import require_counts, require_range
from .base import allocate, generator, require_at_most
from .compiled import compiled
from .hashing import draw_keys, mix
from .reference_window import ReferenceWindowDetector

# The paper's work space has a cut exactly on one end of the range, where rounding would choose the side.
WIDENING = 1 + 1e-6


class HSTree(ReferenceWindowDetector):
    """Random trees halve a work space, and each node holds its mass: the number of reference points in it.

    A point descends until `depth`, or until the mass is at most the share `size_limit` of the window. The score is
    -log2 of the trees' mean mass * 2^level there, relative to the largest possible. A point that is outside the work
    space along a channel that its path cuts lies in neither half, and has the mass 0.

    The paper (Tan et al., IJCAI 2011) assumes known ranges. Here the previous window, the reference, sets them anew, so
    the point that ends a window takes longer than the others. The same holds for `XStream`, `RSHash` and `LODA`.
    """

    def __init__(
        self,
        features: int = 1,
        window: int = 250,
        seed: int | None = None,
        trees: int = 25,
        depth: int = 15,
        size_limit: float = 0.1,
    ) -> None:
        require_counts(trees=trees)
        require_at_most(24, depth=depth)
        require_range(0, 0.5, size_limit=size_limit)
        super().__init__(features, window, seed, trees=trees, depth=depth, size_limit=size_limit)
        self._smallest = float(size_limit * window)
        # The children of node n are 2n and 2n + 1.
        self._mass = allocate((trees, 2 << depth), np.int32)
        rng = generator(seed)
        self._first_cuts = self._drawn("first_cuts", rng.uniform(-0.5, 0.5, (trees, features)))
        self._keys = self._drawn("keys", draw_keys(rng, trees))
        self._within = allocate(features)

    def _count(self, positions: np.ndarray) -> None:
        self._mass.fill(0)
        self._descend(positions, np.zeros(0), True)

    def _score(self, positions: np.ndarray, scores: np.ndarray, first: int) -> None:
        self._descend(positions, scores, False)

    def _descend(self, positions: np.ndarray, scores: np.ndarray, count: bool) -> None:
        _run(positions, scores, count, self._first_cuts, self._keys, self._mass, self._smallest, self._within)


@compiled
def _run(
    positions: np.ndarray,
    scores: np.ndarray,
    count: bool,
    first_cuts: np.ndarray,
    keys: np.ndarray,
    mass: np.ndarray,
    smallest: float,
    within: np.ndarray,
) -> None:
    """Either `count` the points or score them."""
    trees, features = first_cuts.shape
    first_leaf = mass.shape[1] // 2
    for tree in range(trees):
        for t in range(len(positions)):
            # The point's place in its node, from 0 to 1 along each channel.
            for channel in range(features):
                cut = first_cuts[tree, channel]
                within[channel] = 0.5 + (positions[t, channel] - cut) / (WIDENING * (2 + 4 * abs(cut)))
            node, weight = 1, 1.0
            mass[tree, node] += count
            while node < first_leaf and (count or mass[tree, node] > smallest):
                channel = (mix(keys[tree], node) >> 31) * features >> 32
                if not 0 <= within[channel] <= 1:
                    weight = 0.0
                    break
                upper = within[channel] >= 0.5
                within[channel] = 2 * within[channel] - upper
                node, weight = 2 * node + upper, 2 * weight
                mass[tree, node] += count
            if not count:
                scores[t] += mass[tree, node] * weight
    for t in range(len(scores)):
        scores[t] = math.log2((1 + mass[0, 1] * first_leaf) / (1 + scores[t] / trees))
