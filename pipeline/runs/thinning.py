"""Choose the points of a long series that a line needs."""

import numpy as np

MOST_ROUNDS = 16


def thinned(values: np.ndarray, points: int) -> np.ndarray:
    """The positions, in order, of at most `points` of `values` (T,), or of a few more if `points` is tiny.

    Half are the highest and the lowest value of each stretch, so no peak is lost. Lines between those alone would show
    a spike or a step as a ramp, so the rest go where the line is furthest from the values.
    """
    steps = np.arange(len(values))
    if len(values) <= points:
        return steps
    kept = np.union1d(_extremes(values, stretch_width(len(values), points)), [0, len(values) - 1])
    for _ in range(MOST_ROUNDS):
        errors = np.abs(values - np.interp(steps, kept, values[kept]))
        worst = np.maximum.reduceat(errors, kept)
        if len(kept) >= points or not worst.max() > 0:
            break
        found = np.flatnonzero((errors == np.repeat(worst, np.diff(kept, append=len(values)))) & (errors > 0))
        # One between each two points, and only among the largest errors, which may need several rounds each.
        found = found[np.unique(np.searchsorted(kept, found), return_index=True)[1]]
        found = found[errors[found] >= worst.max() / 4]
        kept = np.union1d(kept, found[np.argsort(-errors[found], kind="stable")[: points - len(kept)]])
    return kept


def stretch_width(steps: int, points: int) -> int:
    """The steps of each stretch whose highest and lowest value `thinned` keeps."""
    return 1 if steps <= points else -(-4 * steps // max(points, 4))


def _extremes(values: np.ndarray, width: int) -> np.ndarray:
    stretches = np.pad(values, (0, -len(values) % width), mode="edge").reshape(-1, width)
    starts = np.arange(0, len(values), width)
    return np.union1d(starts + stretches.argmax(1), starts + stretches.argmin(1))
