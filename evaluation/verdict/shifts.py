"""The shift test: do the scores do better where they are than when rotated within each recording?

A shift keeps the scores' distribution and autocorrelation, and gets its own best threshold. This is the only such test:
the verdict's row "shifts" and the keys of `Chance` both come from here.
"""

import random
from collections.abc import Callable, Iterator
from typing import TypeGuard

import numpy as np
import torch

from ..core.protocol import ROUNDING, Protocol
from ..core.scored_series import ScoredSeries, ShiftedSeries
from ..core.segments import Segments
from ..protocols.vus import RangeAUC
from .batched import HitBatch, is_batched, shift_sources
from .inputs import Metric, Problem
from .resampling.draws import is_weighted
from .resampling.resampler import mean_of_defined
from .resampling.weighted_volume import WIDTHS, shifted_volume

# With the unshifted scores these are 200, so p-values come in steps of 0.005 and can be exactly 0.05.
SHIFTS = 199
# With fewer, even the best outcome has a p-value above 0.05.
MIN_SHIFTS = 19

# By key, a metric's values (N,) under N shifts.
Draws = dict[str, np.ndarray]
# A function from N shifts (N, R) of R recordings to their values.
Measurer = Callable[[np.ndarray], Draws]


def shift_offsets(truth: Segments, shifts: int, seed: int) -> np.ndarray:
    """(shifts, R) how far each of the R recordings is rotated.

    Recordings of one length move together, since they may share their noise, a clock or an incident. Moved apart, they
    would count one piece of luck once each. Each length has random numbers of its own, so that this holds between
    models too, and a model's shifts do not depend on which others are in the run.
    """
    lengths = np.diff(truth.edges).tolist()
    generators = {length: random.Random(f"{seed}/{length}") for length in lengths}
    # Shift 0 is drawn like any other, which is what makes the p-value exact.
    drawn = {length: [each.randrange(length) for _ in range(shifts)] for length, each in generators.items()}
    return np.array([drawn[length] for length in lengths], dtype=np.int64).T.copy()


def count_as_good(observed: float, shifted: np.ndarray, sign: int) -> int:
    """How many of the values `shifted` (N,) are at least as good as the `observed`. `sign` is -1 if lower is better."""
    # An undefined value, such as the delay when nothing is found, is the worst there is.
    merit = np.nan_to_num(sign * np.r_[observed, shifted], nan=-np.inf, neginf=-np.inf)
    return int((merit[1:] >= merit[0] - ROUNDING).sum())


def shift_p_value(observed: float, shifted: np.ndarray, sign: int) -> float:
    """The share of all values, the `observed` included, that are at least as good as it."""
    return (1 + count_as_good(observed, shifted, sign)) / (1 + len(shifted))


def shifted_means(problem: Problem, metric: Metric, shifts: int, seed: int, at_once: int) -> Iterator[np.ndarray]:
    """The mean of `metric` over models, `at_once` shifts at a time. The very first value is the unshifted one."""
    models = [
        (measurer(series, [protocols[metric.protocol]]), with_unshifted(shift_offsets(series.truth, shifts, seed)))
        for (series,), protocols in zip(problem.scores, problem.protocols, strict=True)
    ]
    for first in range(0, 1 + shifts, at_once):
        by_model = [measure(offsets[first : first + at_once])[metric.key] for measure, offsets in models]
        yield mean_of_defined(np.stack(by_model))


def with_unshifted(offsets: np.ndarray) -> np.ndarray:
    """(1 + N, R) a row of zeros, and then the `offsets` (N, R)."""
    return np.pad(offsets, ((1, 0), (0, 0)))


def is_coarse(protocol: Protocol) -> TypeGuard[RangeAUC]:
    """Whether its shifts are measured on a coarser grid, on which the unshifted scores must then be measured too."""
    return is_weighted(protocol) and isinstance(protocol, RangeAUC)


def measurer(series: ScoredSeries, protocols: list[Protocol]) -> Measurer:
    """Measures the headline quantities of `protocols` under shifts of `series`, each protocol in its fastest way."""
    batched = list(filter(is_batched, protocols))
    others = [protocol for protocol in protocols if not is_batched(protocol) and not is_coarse(protocol)]
    parts = [_on_coarse_grid(series, protocol) for protocol in protocols if is_coarse(protocol)]
    if batched:
        parts.append(lambda offsets: _in_batches(series, batched, offsets))
    if others:
        parts.append(lambda offsets: _one_by_one(series, others, offsets))

    def measure(offsets: np.ndarray) -> Draws:
        found = {key: values for part in parts for key, values in part(offsets).items()}
        return {key: found[key] for key in _keys(protocols)}

    return measure


def _one_by_one(series: ScoredSeries, protocols: list[Protocol], offsets: np.ndarray) -> Draws:
    """The definition, which suits any protocol. The two below are only faster."""
    results = [ShiftedSeries(series, row).measure(protocols) for row in offsets.tolist()]
    return {key: np.array([result[key] for result in results]) for key in _keys(protocols)}


def _in_batches(series: ScoredSeries, protocols: list[Protocol], offsets: np.ndarray) -> Draws:
    truth, levels, batches = series.truth, series.levels_for(protocols[0]), []
    for sources in shift_sources(truth, torch.as_tensor(offsets, device=truth.device), truth.anomalous):
        batch = HitBatch.shifted(levels, sources)
        batches.append(torch.stack([batch.measure(each)[name] for each in protocols for name in each.headlines]))
    return dict(zip(_keys(protocols), torch.cat(batches, 1).cpu().numpy(), strict=True))


def _on_coarse_grid(series: ScoredSeries, protocol: RangeAUC) -> Measurer:
    truth, volume = series.truth, shifted_volume(protocol, series.ranking)
    # What a shift costs, in steps: the anomalous ones, and a buffer for each segment at each of the grid's lengths.
    per_shift = truth.anomalous + WIDTHS * len(truth.starts) * min(protocol.window + 1, truth.steps)

    def measure(offsets: np.ndarray) -> Draws:
        batches = map(volume, shift_sources(truth, torch.as_tensor(offsets, device=truth.device), per_shift))
        stacks = [torch.stack([batch[name] for name in protocol.headlines]) for batch in batches]
        return dict(zip(_keys([protocol]), torch.cat(stacks, 1).cpu().numpy(), strict=True))

    return measure


def _keys(protocols: list[Protocol]) -> list[str]:
    return [f"{protocol.prefix}/{quantity}" for protocol in protocols for quantity in protocol.headlines]
