"""Z-normalised distances from each window of a series to the nearest window of another, or of itself."""

import math
import warnings

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..extras import needs_extra

# STUMPY's time does not grow with the window, but it compiles for half a minute in every process. Below this many
# products (pairs of windows times their length) matrix products are done sooner.
STUMPY_FROM = 10**12
# Windows compared at a time.
QUERIES, CANDIDATES = 512, 2048


def profile(series: np.ndarray, window: int, other: np.ndarray | None = None) -> np.ndarray:
    """The z-normalised distance (T - window + 1,) from each window of `series` (T,) to the nearest of `other`.

    Without `other`, the series is matched with itself, and windows up to a quarter of one apart are no match.
    As in STUMPY, a flat window is 0 from another flat one and sqrt(window) from any other. A window that holds NaN
    matches none, and one without a match gets infinity.
    """
    products = len(series) * len(series if other is None else other) * window
    # STUMPY refuses shorter windows.
    return (_by_stumpy if products >= STUMPY_FROM and window >= 3 else _by_products)(series, window, other)


def z_normalised(windows: np.ndarray) -> np.ndarray:
    """Each of the `windows` (N, length) with mean 0 and standard deviation 1. A flat one becomes 0."""
    # Taking off the first value makes a flat window exactly 0, which taking off its rounded mean need not.
    centred = windows - windows[:, :1]
    centred -= centred.mean(1, keepdims=True)
    deviations = np.sqrt(np.einsum("ij,ij->i", centred, centred) / windows.shape[1])[:, None]
    return centred / np.where(deviations == 0, 1, deviations)


def _by_stumpy(series: np.ndarray, window: int, other: np.ndarray | None) -> np.ndarray:
    with needs_extra("classical"):
        import stumpy
    # It warns of many distances near 0, which any flat or repeating series has.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return stumpy.stump(series, window, other, ignore_trivial=other is None)[:, 0].astype(np.float64)


def _by_products(series: np.ndarray, window: int, other: np.ndarray | None) -> np.ndarray:
    queries, candidates = (sliding_window_view(each, window) for each in (series, series if other is None else other))
    zone, nearest = math.ceil(window / 4), np.full(len(queries), np.inf)
    for left in range(0, len(candidates), CANDIDATES):
        columns, column_norms = _with_norms(candidates[left : left + CANDIDATES])
        columns *= -2
        for top in range(0, len(queries), QUERIES):
            rows, row_norms = _with_norms(queries[top : top + QUERIES])
            squares = rows @ columns.T
            squares += column_norms
            if other is None and top - zone < left + len(columns) and left - zone < top + len(rows):
                apart = np.arange(top, top + len(rows))[:, None] - np.arange(left, left + len(columns))
                squares[np.abs(apart) <= zone] = np.inf
            best = nearest[top : top + QUERIES]
            np.minimum(best, squares.min(1) + row_norms, out=best)
    # Rounding leaves equal windows up to this far apart, and the root would magnify it.
    return np.sqrt(np.where(nearest < 1e-12 * window, 0, nearest))


def _with_norms(windows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The z-normalised windows and their squared norms. One that holds NaN is 0 with an infinite norm."""
    normalised = z_normalised(windows)
    norms = np.einsum("ij,ij->i", normalised, normalised)
    broken = np.isnan(norms)
    normalised[broken], norms[broken] = 0, np.inf
    return normalised, norms
