"""Ghorbani, Reinders and Tax, "PATE: Proximity-Aware Time Series Anomaly Evaluation" (KDD 2024)."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import torch
from torch import Tensor

from ..core.fetching import Pending
from ..core.hits import Hits
from ..core.inputs import is_count, require
from ..core.protocol import Curve, FScoreProtocol
from ..core.ranking import Levels, Ranking
from ..core.runs import Runs
from ..core.segments import Segments
from ..core.sums import from_zero, prefix_sums, ratio, running_total, spread


@dataclass(frozen=True)
class PATE(FScoreProtocol):
    """Precision and recall in which an alarm up to `early` steps before a segment, or `late` after it, counts in part.

    In a segment with an alarm, a missed step weighs less the later it is. Each metric is a mean over pairs of buffers,
    which take `splits` + 1 even values from 0, or without `include_zero` all but 0.

    `f1` is the paper's PATE-F1. `pr` is its PATE: the area under the curve at so many `thresholds`, or at all for None.
    Those thresholds lie between scores, so `pr` depends on the scores' values as well as their order.
    """

    early: int = 100
    late: int = 100
    splits: int = field(default=1, kw_only=True)
    include_zero: bool = field(default=True, kw_only=True)
    thresholds: int | None = field(default=250, kw_only=True)

    default_name = "pate"
    title = "PATE"
    threshold_free = ("pr",)

    def __post_init__(self) -> None:
        super().__post_init__()
        fewest = {"early": 0, "late": 0, "splits": 1} | ({} if self.thresholds is None else {"thresholds": 2})
        for name, least in fewest.items():
            value = getattr(self, name)
            require(is_count(value, least), f"PATE takes as {name} a whole number from {least}, not {value!r}.")
        require(isinstance(self.include_zero, bool), f"include_zero must be true or false, not {self.include_zero!r}.")

    @property
    def headlines(self) -> dict[str, str]:
        return super().headlines | {"pr": "PATE"}

    def sweep(self, levels: Levels) -> Curve:
        return self._mean(self._curves(levels))

    def measure_on_device(self, ranking: Ranking) -> Pending:
        chosen, areas = self._area_levels(ranking), []

        def noting_areas() -> Iterator[Curve]:
            for curve in self._curves(ranking):
                areas.append(rising_area(curve["precision"][chosen], curve["recall"][chosen]))
                yield curve

        level, quantities = self._peak(self._mean(noting_areas()))
        threshold = ranking.threshold_on_device(ranking.level.new_full((1,), level))
        return {**quantities, "pr": torch.stack(areas).mean(), "threshold": threshold}

    def true_positives(self, levels: Levels) -> Iterator[Tensor]:
        """For each pair of buffers, the weight (L,) of the alarms at each level."""
        shares = range(0 if self.include_zero else 1, self.splits + 1)
        for early in (self.early * share // self.splits for share in shares):
            for late in (self.late * share // self.splits for share in shares):
                level, weight = _near_misses(levels, early, late)
                yield running_total(level, levels.size, weight).add_(levels.hits.true_alarms)

    def _curves(self, levels: Levels) -> Iterator[Curve]:
        misses, alarms = spared_misses(levels.hits).neg_().add_(levels.truth.anomalous), levels.alarms.double()
        for found in self.true_positives(levels):
            yield self.with_f_score(ratio(found, alarms), ratio(found, found + misses))

    def _mean(self, curves: Iterator[Curve]) -> Curve:
        total = next(curves)
        for curve in curves:
            for quantity, values in curve.items():
                total[quantity] += values
        return {quantity: values.div_((self.splits + self.include_zero) ** 2) for quantity, values in total.items()}

    def _area_levels(self, ranking: Ranking) -> Tensor | slice:
        """The authors' thresholds: even percentiles of the scores that are next to a gain in true alarms."""
        if self.thresholds is None:
            return slice(None)
        gains = ranking.hits.true_alarms.diff() != 0
        pad = torch.nn.functional.pad
        rising = ranking.values[pad(gains, (1, 0), value=True) | pad(gains, (0, 1), value=True)].double().flip(0)
        places = torch.arange(self.thresholds - 1, -1, -1, device=rising.device) * (len(rising) - 1)
        below, share = (
            places // (self.thresholds - 1),
            (places % (self.thresholds - 1)).double() / (self.thresholds - 1),
        )
        cuts = torch.lerp(rising[below], rising[(below + 1).clamp(max=len(rising) - 1)], share)
        return (torch.searchsorted(-ranking.values.double(), -cuts, right=True) - 1).clamp(min=0)


def rising_area(precision: Tensor, recall: Tensor) -> Tensor:
    """The trapezoid area (...) from (0, 1) through the points (..., K), skipping those at which recall has fallen."""
    precision, recall = torch.nn.functional.pad(precision, (1, 0), value=1.0), from_zero(recall)
    highest = recall.cummax(-1).values
    places = torch.arange(recall.shape[-1], device=recall.device)
    last_kept = torch.where(recall >= highest - 1e-12, places, 0).cummax(-1).values
    return torch.trapezoid(precision.gather(-1, last_kept), highest)


def spared_misses(hits: Hits) -> Tensor:
    """(L,) by how much the weight of the misses is below the number of anomalous steps.

    In a segment with an alarm, a silent step weighs less the later it is and the longer the first run of alarms.
    """
    truth, sweep = hits.truth, hits.by_segment
    start, run = _first_runs(hits)
    size = truth.lengths[truth.segment].double()
    pairs = size * (size - 1) / 2
    silent, offsets = size - sweep.so_far(torch.ones_like(truth.delay)), pairs - sweep.so_far(truth.delay)
    # The silent steps up to the offset `run` weigh in full: those before the first alarm, or the one after the run.
    in_full = torch.where(start > 0, torch.minimum(start, run + 1), (run < size).double())
    their_offsets = torch.where(start > 0, in_full * (in_full - 1) / 2, in_full * run)
    relief = (run + 1) * (offsets - their_offsets - (silent - in_full) * run / 2) / pairs.clamp(min=1)
    return sweep.total(size - silent + relief)


def _first_runs(hits: Hits) -> tuple[Tensor, Tensor]:
    """The offset (M,) and the length (M,) of the segment's first run, at the level of each step of `by_segment`."""
    truth, stride = hits.truth, hits.size + 1
    runs = Runs.of(hits.level, stride, prefix_sums(truth.lengths))
    runs = runs.select((truth.delay[runs.starts] == 0) | (runs.born < hits.so_far[runs.starts - 1]))
    keys, order = (truth.segment[runs.starts] * stride + runs.born).sort()
    latest = order[torch.searchsorted(keys, truth.segment * stride + hits.by_segment.level, right=True) - 1]
    return truth.delay[runs.starts[latest]].double(), runs.lengths[latest].double()


def _near_misses(levels: Levels, early: int, late: int) -> tuple[Tensor, Tensor]:
    """For each step in a buffer, the level (N,) from which it counts, and its weight (N,)."""
    truth = levels.truth
    first, last = _buffers(truth, early, late)
    middle = (truth.starts + truth.ends - 1).double() / 2
    before, offset = spread(truth.starts - first)
    # An early alarm counts only once its segment has one too.
    early_level = torch.maximum(levels.level[first[before] + offset], levels.hits.detected[before])
    early_weight = offset / (middle - first)[before]
    after, offset = spread(last + 1 - truth.ends)
    steps = truth.ends[after] + offset
    late_weight = (last[after] - steps) / (last - middle)[after]
    return torch.cat([early_level, levels.level[steps]]), torch.cat([early_weight, late_weight])


def _buffers(truth: Segments, early: int, late: int) -> tuple[Tensor, Tensor]:
    """The first (S,) and the last (S,) step of each segment with its buffers. A late buffer wins any overlap."""
    last = torch.minimum(truth.ends + min(late, truth.steps), truth.normal_until) - 1
    free_from = torch.maximum(from_zero(last[:-1] + 1), truth.bounds[truth.recording])
    return torch.maximum(truth.starts - min(early, truth.steps), free_from), last
