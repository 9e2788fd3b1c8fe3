"""k-Shape (Paparrizos and Gravano, SIGMOD 2015): clusters of sequences that match under some shift."""

import numpy as np
from scipy import fft

from .profiles import z_normalised

MAX_ROUNDS = 100


def k_shape(sequences: np.ndarray, clusters: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Z-normalised centroids (K, L) of `sequences` (N, L), and each one's cluster (N,). Empty clusters are dropped."""
    sequences = z_normalised(sequences)
    centroids = sequences[rng.permutation(len(sequences))[:clusters]]
    labels, shifts, cost = _assign(sequences, centroids)
    for _ in range(MAX_ROUNDS):
        aligned = _shifted(sequences, shifts)
        refined = np.stack([_shape(aligned[labels == label]) for label in np.unique(labels)])
        new_labels, new_shifts, new_cost = _assign(sequences, refined)
        if new_cost > cost - 1e-6:
            break
        centroids, labels, shifts, cost = refined, new_labels, new_shifts, new_cost
    used, labels = np.unique(labels, return_inverse=True)
    return centroids[used], labels


def shape_distances(sequences: np.ndarray, target: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shape-based distances (N,) of `sequences` (N, L) to `target` (L,), and the shifts (N,) that align them.

    The distance is 1 minus the highest normalised cross-correlation, and 0 between two flat sequences. A positive shift
    moves a sequence later.
    """
    length = len(target)
    size = fft.next_fast_len(2 * length - 1, real=True)
    circular = fft.irfft(fft.rfft(target, size) * fft.rfft(sequences, size).conj(), size)
    shifts = np.arange(1 - length, length)
    correlations = circular[:, shifts]
    norms, target_norm = np.linalg.norm(sequences, axis=1), np.linalg.norm(target)
    both_flat = (norms + target_norm == 0).astype(float)
    best = np.divide(correlations.max(1), norms * target_norm, out=both_flat, where=norms * target_norm > 0)
    return 1 - best, shifts[correlations.argmax(1)]


def _assign(sequences: np.ndarray, centroids: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Each sequence's nearest centroid and the shift that aligns it there, and the mean squared distance."""
    distances, shifts = map(np.stack, zip(*(shape_distances(sequences, each) for each in centroids), strict=True))
    labels = distances.argmin(0)
    return labels, shifts[labels, np.arange(len(labels))], float(np.square(distances.min(0)).mean())


def _shifted(sequences: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Move each of the `sequences` (N, L) later by its number of `shifts` (N,), filling with zeros."""
    sources = np.arange(sequences.shape[1]) - shifts[:, None]
    inside = sources.clip(0, sequences.shape[1] - 1)
    return np.take_along_axis(sequences, inside, 1) * (sources == inside)


def _shape(members: np.ndarray) -> np.ndarray:
    """The sequence (L,) with the largest sum of squared correlations with the aligned `members` (N, L)."""
    centred = members - members.mean(1, keepdims=True)
    if not centred.any():
        return centred[0]
    # Both products give the leading singular vector, and the smaller one sooner.
    if len(centred) <= centred.shape[1]:
        shape = np.linalg.eigh(centred @ centred.T)[1][:, -1] @ centred
    else:
        shape = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    return z_normalised(shape[None] if (centred @ shape).sum() >= 0 else -shape[None])[0]
