"""The lead measure of the same scores, shifted within each recording."""

from collections.abc import Callable, Iterator

import numpy as np
import torch

from ..core.protocol import Protocol
from ..core.scored_series import ScoredSeries
from ..protocols.vus import RangeAUC
from .batched import shift_sources
from .chance import shifted_headlines
from .inputs import Metric, Problem, generator
from .resampling.draws import is_weighted
from .resampling.resampler import mean_of_defined
from .resampling.weighted_volume import shifted_volume

SHIFTS = 199
# With fewer, even the best outcome has a p-value above 0.05.
MIN_SHIFTS = 19


def shifted_values(problem: Problem, primary: Metric, shifts: int, seed: int, at_once: int) -> Iterator[np.ndarray]:
    """The mean over models, `at_once` shifts at a time. The very first figure is that of the unshifted scores."""
    random, measurers, offsets = generator(seed, "shifts"), [], []
    for (series,), protocols in zip(problem.scores, problem.protocols, strict=True):
        lengths = np.diff(series.truth.edges)
        # Shift 0 is drawn like any other, which is what makes the p-value exact.
        offsets.append(np.r_[0 * lengths[None], random.integers(lengths, size=(shifts, len(lengths)))])
        measurers.append(_measurer(series, protocols[primary.protocol], primary.key))
    for first in range(0, 1 + shifts, at_once):
        pairs = zip(measurers, offsets, strict=True)
        yield mean_of_defined(np.stack([measure(offset[first : first + at_once]) for measure, offset in pairs]))


def _measurer(series: ScoredSeries, protocol: Protocol, key: str) -> Callable[[np.ndarray], np.ndarray]:
    """A function from the shifts (G, R) of R recordings to figures (G,)."""
    if not (is_weighted(protocol) and isinstance(protocol, RangeAUC)):
        return lambda offsets: shifted_headlines(series, [protocol], offsets)[key]
    truth, volume = series.truth, shifted_volume(protocol, series.ranking)
    per_shift = truth.anomalous + 4 * len(truth.starts) * min(protocol.window + 1, truth.steps)

    def measure(offsets: np.ndarray) -> np.ndarray:
        batches = shift_sources(truth, torch.as_tensor(offsets, device=truth.device), per_shift)
        return torch.cat([volume(sources)[key.rpartition("/")[2]] for sources in batches]).cpu().numpy()

    return measure
