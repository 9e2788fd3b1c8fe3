"""Tatbul et al., "Precision and Recall for Time Series" (NeurIPS 2018)."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, Self

import torch
from torch import Tensor

from ..core.hits import Hits
from ..core.inputs import is_between, require, require_one_of
from ..core.protocol import Curve, HitProtocol
from ..core.ranking import Levels, Ranking
from ..core.sums import GroupSweep, from_zero, prefix_sums, ratio

Bias = Literal["flat", "front", "middle", "back"]
BIASES = ("flat", "front", "middle", "back")

PRESETS: dict[str, dict[str, Any]] = {
    # StreamAD (Xu et al., 2023): the three metrics of its package, and the front-biased one of its paper.
    "point_aware": {"split": "both"},
    "series_aware": {"cardinality": "reciprocal"},
    "numenta_aware": {"split": "alarms"},
    "series_aware_front": {"cardinality": "reciprocal", "recall_bias": "front"},
    # TSB-AD's R-based F1.
    "r_based": {"alpha": 0.2, "cardinality": "reciprocal"},
}


@dataclass(frozen=True)
class RangeBased(HitProtocol):
    """Recall is the mean of what the segments earn, and precision the mean of what the runs of alarms earn.

    A run earns the share of it that is anomalous. A segment earns `alpha` for any alarm at all, plus 1 - `alpha` times
    the share of it that has alarms. A bias weighs the steps of a range evenly ("flat"), or towards its "front",
    "middle" or "back". With `cardinality="reciprocal"` a share is divided by the number of ranges that cover it.
    `split` makes each alarm, or each alarm and each anomalous step, a range of its own.
    """

    alpha: float = 0.0
    cardinality: Literal["one", "reciprocal"] = "one"
    recall_bias: Bias = "flat"
    precision_bias: Bias = "flat"
    split: Literal["none", "alarms", "both"] = field(default="none", kw_only=True)

    default_name = "range"

    def __post_init__(self) -> None:
        super().__post_init__()
        require(is_between(self.alpha, 0, 1), f"RangeBased takes an alpha from 0 to 1, not {self.alpha!r}.")
        require_one_of("RangeBased", "cardinality", self.cardinality, ("one", "reciprocal"))
        require_one_of("RangeBased", "recall_bias", self.recall_bias, BIASES)
        require_one_of("RangeBased", "precision_bias", self.precision_bias, BIASES)
        require_one_of("RangeBased", "split", self.split, ("none", "alarms", "both"))

    @classmethod
    def preset(cls, name: str) -> Self:
        """The settings of another tool, which report under `name`.

        - `point_aware` (StreamAD) makes every step its own range, which is point-wise.
        - `series_aware` (StreamAD) has the reciprocal cardinality.
        - `numenta_aware` (StreamAD) makes each alarm its own range. It is not the NAB score.
        - `series_aware_front` (StreamAD's paper) is `series_aware` with recall biased to the front.
        - `r_based` (TSB-AD) has an alpha of 0.2 and the reciprocal cardinality.

        The StreamAD package casts scores to integers before it applies its threshold, and these do not.
        """
        require_one_of("RangeBased", "preset", name, PRESETS)
        return cls(**PRESETS[name], name=name)

    @property
    def title(self) -> str:
        return self.name.replace("_", "-").capitalize() if self.name in PRESETS else "Range-based"

    def sweep(self, levels: Levels) -> Curve:
        if self.split != "none":
            return super().sweep(levels)
        return self.with_f_score(self._precision(levels), self._recall(levels.hits))

    def best(self, ranking: Ranking) -> tuple[int, dict[str, float]]:
        # A false alarm that joins two runs can raise their precision, so then any level may be the best.
        return self._peak(self.sweep(ranking)) if self.split == "none" else super().best(ranking)

    def sweep_hits(self, hits: Hits) -> Curve:
        """The curve for `split` "alarms" or "both", where each alarm is a range of its own."""
        recall = hits.true_alarms.double() / hits.truth.anomalous if self.split == "both" else self._recall(hits)
        return self.with_f_score(ratio(hits.true_alarms, hits.alarms), recall)

    def _precision(self, levels: Levels) -> Tensor:
        truth, touching, before = levels.truth, levels.runs_on_segments, levels.truth.anomalous_before
        starts, ends = touching.starts, touching.ends
        position_sums = prefix_sums(truth.positions)

        def anomalous(low: Tensor, high: Tensor) -> tuple[Tensor, Tensor]:
            first, last = before[low], before[high]
            return last - first, position_sums[last] - position_sums[first]

        share = _biased_share(self.precision_bias, starts, ends, anomalous)
        if self.cardinality == "reciprocal":
            share /= truth.segment[before[ends] - 1] - truth.segment[before[starts]] + 1
        return ratio(touching.total(share), levels.runs.count)

    def _recall(self, hits: Hits) -> Tensor:
        truth, sweep = hits.truth, hits.by_segment

        def own_step(low: Tensor, high: Tensor) -> tuple[Tensor, Tensor]:
            inside = ((low <= truth.delay) & (truth.delay < high)).long()
            return inside, inside * truth.delay

        lengths = truth.lengths[truth.segment]
        covered = sweep.so_far(_biased_share(self.recall_bias, torch.zeros_like(lengths), lengths, own_step))
        if self.cardinality == "reciprocal":
            covered /= sweep.so_far(ranges_opened(sweep) if self.split == "none" else torch.ones_like(lengths))
        return sweep.total(self.alpha + (1 - self.alpha) * covered).div_(len(truth.lengths))


def _biased_share(
    bias: str, starts: Tensor, ends: Tensor, marked: Callable[[Tensor, Tensor], tuple[Tensor, Tensor]]
) -> Tensor:
    """The share of each range's weight that lies on marked steps.

    `marked(low, high)` gives the number of marked steps in [low, high) and the sum of their positions. That is enough,
    because weights rise as 1, 2, ... up to a turning point and then fall as ..., 2, 1.
    """
    if bias == "flat":
        return marked(starts, ends)[0].double() / (ends - starts)
    turn = {"front": starts, "middle": (starts + ends) // 2, "back": ends}[bias]
    (early, early_sum), (late, late_sum) = marked(starts, turn), marked(turn, ends)
    rising, falling = turn - starts, ends - turn
    weight = early_sum - (starts - 1) * early + ends * late - late_sum
    return 2 * weight.double() / (rising * (rising + 1) + falling * (falling + 1))


def ranges_opened(sweep: GroupSweep) -> Tensor:
    """(M,) by how much each step changes its segment's number of runs: 1, less one for each neighbour already on."""
    turn = torch.empty_like(sweep.order).scatter_(
        0, sweep.order, torch.arange(len(sweep.order), device=sweep.order.device)
    )
    linked, later = ~sweep.opens[1:], turn.diff() > 0
    return 1 - from_zero((linked & later).long()) - torch.nn.functional.pad((linked & ~later).long(), (0, 1))
