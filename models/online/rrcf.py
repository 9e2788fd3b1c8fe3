"""Robust Random Cut Forest: Guha, Mishra, Roy and Schrijvers, "Robust Random Cut Forest Based Anomaly Detection on
Streams" (ICML 2016)."""

import numpy as np

from ..detector import require_counts, require_range
from .base import OnlineDetector, allocate, generator
from .compiled import compiled
from .hashing import draw_keys, mix

# The columns of a tree's `nodes`. A leaf has no children, and node 0 stands for none.
LEFT, RIGHT, PARENT, COUNT, AXIS = range(5)
# Node 0's own columns: the root, the first of a chain of freed nodes, and how many nodes have ever been used.
ROOT, FREED, USED = LEFT, RIGHT, AXIS
LOW, HIGH = range(2)
# A smaller range than this counts as this, so that its reciprocal cannot overflow a product.
NARROWEST = 1e-200


class RRCF(OnlineDetector):
    """The mean collusive displacement that inserting the last `shingle` points would cause in `trees` random cut trees.

    Each tree holds its own sample of `window` shingles. It admits the share `sampling` of new ones and drops a random
    one for each, so a shingle stays for about window / sampling steps. Without `shingle`, it is 4 for one channel and
    1 for more. Cuts weigh each channel relative to its range in the tree, so that units do not matter.

    The paper (Guha et al., ICML 2016) has about 100 trees, and does not weigh the channels, which changes nothing if
    there is only one. The state grows with trees times window times shingle times channels, and is 13 MB for an SMD
    machine.
    """

    def __init__(
        self,
        features: int = 1,
        window: int = 256,
        seed: int | None = None,
        trees: int = 40,
        shingle: int | None = None,
        sampling: float = 0.25,
    ) -> None:
        shingle = (4 if features == 1 else 1) if shingle is None else shingle
        require_counts(trees=trees, shingle=shingle)
        require_range(0, 1, sampling=sampling)
        super().__init__(features, window, seed, shingle - 1, trees=trees, shingle=shingle, sampling=sampling)
        self._sampling = float(sampling)
        # Room for one shingle too many, and for node 0.
        nodes = 2 * window + 2
        self._nodes = self._learned("nodes", (trees, nodes, 5), np.int64)
        self._cuts = self._learned("cuts", (trees, nodes))
        self._boxes = self._learned("boxes", (trees, nodes, 2, shingle * features))
        self._keys = self._drawn("keys", draw_keys(generator(seed), trees))
        self._point, self._weights = allocate(shingle * features), allocate(shingle * features)

    def _start(self) -> None:
        self._advance(self._recent[-self.window :], np.zeros(self.window), self.warm_up - self.window)

    def _advance(self, values: np.ndarray, scores: np.ndarray, seen: int) -> None:
        forest = (self._keys, self._nodes, self._cuts, self._boxes)
        _run(values, scores, seen, self._recent, self._sampling, *forest, self._point, self._weights)


@compiled
def _run(
    values: np.ndarray,
    scores: np.ndarray,
    seen: int,
    recent: np.ndarray,
    sampling: float,
    keys: np.ndarray,
    forest: np.ndarray,
    forest_cuts: np.ndarray,
    forest_boxes: np.ndarray,
    point: np.ndarray,
    weights: np.ndarray,
) -> None:
    features, window = recent.shape[1], forest.shape[1] // 2 - 1
    for t in range(len(values)):
        for channel in range(features):
            recent[(seen + t) % len(recent), channel] = values[t, channel]
        for axis in range(len(point)):
            point[axis] = recent[(seen + t - axis // features) % len(recent), axis % features]
        for tree in range(len(keys)):
            nodes, cuts, boxes = forest[tree], forest_cuts[tree], forest_boxes[tree]
            # All of this step's random draws in this tree follow from one key.
            key = mix(keys[tree], seen + t)
            size = nodes[nodes[0, ROOT], COUNT]
            _weigh(point, boxes[nodes[0, ROOT]], features, weights)
            node, axis, cut, displacement = _place(point, weights, key, nodes, cuts, boxes)
            scores[t] += displacement / len(keys)
            if size < window or mix(key, key) / 2.0**63 < sampling:
                _recount(_insert(point, node, axis, cut, nodes, cuts, boxes), nodes, boxes)
                if size == window:
                    _recount(_remove(mix(key, key ^ 1) % (size + 1), nodes), nodes, boxes)


@compiled
def _weigh(point: np.ndarray, box: np.ndarray, features: int, weights: np.ndarray) -> None:
    """Weigh each channel by 1 / its range in `box`, or if it has none, by 1 / the point's distance."""
    for channel in range(features):
        span = distance = 0.0
        for axis in range(channel, len(point), features):
            span = max(span, box[HIGH, axis] - box[LOW, axis])
            distance = max(distance, abs(point[axis] - box[LOW, axis]))
        for axis in range(channel, len(point), features):
            weights[axis] = 1 / max(span if span > 0 else distance, NARROWEST)


@compiled
def _place(
    point: np.ndarray, weights: np.ndarray, key: int, nodes: np.ndarray, cuts: np.ndarray, boxes: np.ndarray
) -> tuple[int, int, float, float]:
    """The node from which a random cut parts the point, that cut's axis and value, and the collusive displacement.

    The axis is -1 where the node is a leaf with the same point, or the tree is empty.
    """
    node, displacement = nodes[0, ROOT], 0.0
    while node:
        # A cut through the box stretched to the point parts the two if it falls in the stretch.
        span = stretch = 0.0
        for axis in range(len(point)):
            low, high = boxes[node, LOW, axis], boxes[node, HIGH, axis]
            span += weights[axis] * (high - low)
            stretch += weights[axis] * max(max(low - point[axis], point[axis] - high), 0.0)
        draw = (mix(key, node) >> 10) / 2.0**53 * (span + stretch)
        if draw < stretch:
            for axis in range(len(point)):
                low, high, value = boxes[node, LOW, axis], boxes[node, HIGH, axis], point[axis]
                share = weights[axis] * max(max(low - value, value - high), 0.0)
                if draw < share:
                    start, stop = (value, low) if value < low else (high, value)
                    cut = start + draw / weights[axis]
                    return node, axis, cut if cut < stop else start, max(displacement, nodes[node, COUNT])
                draw -= share
        if not nodes[node, LEFT]:
            break
        child = nodes[node, LEFT if point[nodes[node, AXIS]] <= cuts[node] else RIGHT]
        displacement = max(displacement, (nodes[node, COUNT] - nodes[child, COUNT]) / (nodes[child, COUNT] + 1))
        node = child
    return node, -1, 0.0, displacement


@compiled
def _insert(
    point: np.ndarray, node: int, axis: int, cut: float, nodes: np.ndarray, cuts: np.ndarray, boxes: np.ndarray
) -> int:
    """Put the point where `_place` said. Returns the lowest branch that is now out of date."""
    if node and axis < 0:
        nodes[node, COUNT] += 1
        return nodes[node, PARENT]
    leaf = _new_node(nodes)
    nodes[leaf, LEFT] = nodes[leaf, RIGHT] = nodes[leaf, PARENT] = 0
    nodes[leaf, COUNT] = 1
    for index in range(len(point)):
        boxes[leaf, LOW, index] = boxes[leaf, HIGH, index] = point[index]
    if not node:
        nodes[0, ROOT] = leaf
        return 0
    branch = _new_node(nodes)
    _take_place(branch, node, nodes)
    nodes[branch, LEFT], nodes[branch, RIGHT] = (leaf, node) if point[axis] <= cut else (node, leaf)
    nodes[branch, AXIS], cuts[branch] = axis, cut
    nodes[leaf, PARENT] = nodes[node, PARENT] = branch
    return branch


@compiled
def _remove(rank: int, nodes: np.ndarray) -> int:
    """Drop the point that has `rank` others to its left. Returns the lowest branch that is now out of date."""
    leaf = nodes[0, ROOT]
    while nodes[leaf, LEFT]:
        left = nodes[leaf, LEFT]
        if rank < nodes[left, COUNT]:
            leaf = left
        else:
            leaf, rank = nodes[leaf, RIGHT], rank - nodes[left, COUNT]
    branch = nodes[leaf, PARENT]
    nodes[leaf, COUNT] -= 1
    if nodes[leaf, COUNT]:
        return branch
    _take_place(nodes[branch, LEFT] + nodes[branch, RIGHT] - leaf, branch, nodes)
    nodes[leaf, FREED], nodes[branch, FREED], nodes[0, FREED] = nodes[0, FREED], leaf, branch
    return nodes[branch, PARENT]


@compiled
def _new_node(nodes: np.ndarray) -> int:
    node = nodes[0, FREED]
    if node:
        nodes[0, FREED] = nodes[node, FREED]
        return node
    nodes[0, USED] += 1
    return nodes[0, USED]


@compiled
def _take_place(new: int, old: int, nodes: np.ndarray) -> None:
    parent = nodes[new, PARENT] = nodes[old, PARENT]
    nodes[parent, LEFT if nodes[parent, LEFT] == old else RIGHT] = new


@compiled
def _recount(branch: int, nodes: np.ndarray, boxes: np.ndarray) -> None:
    """Bring counts and boxes up to date from `branch` to the root."""
    while branch:
        left, right = nodes[branch, LEFT], nodes[branch, RIGHT]
        nodes[branch, COUNT] = nodes[left, COUNT] + nodes[right, COUNT]
        for axis in range(boxes.shape[2]):
            boxes[branch, LOW, axis] = min(boxes[left, LOW, axis], boxes[right, LOW, axis])
            boxes[branch, HIGH, axis] = max(boxes[left, HIGH, axis], boxes[right, HIGH, axis])
        branch = nodes[branch, PARENT]
