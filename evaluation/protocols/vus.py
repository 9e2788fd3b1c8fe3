"""Range-AUC and VUS: Paparrizos et al., "Volume Under the Surface" (PVLDB 2022)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import torch
from torch import Tensor

from ..core.fetching import Pending
from ..core.inputs import is_count, require, require_one_of
from ..core.memory import block_size
from ..core.period import FALLBACK_PERIOD
from ..core.protocol import Curve, Protocol
from ..core.ranking import Ranking
from ..core.sums import from_zero
from .auc import require_normal_steps
from .buffers import SoftCounts, buffers_of


@dataclass(frozen=True)
class RangeAUC(Protocol):
    """ROC and PR areas with soft labels in a buffer of `window` steps, half on each side of a segment.

    In a buffer of width w, a normal step that lies d <= w/2 steps from a segment has the soft label sqrt(1 - d/w).
    Recall is capped at 1 and then multiplied by the share of segments that are hit. `thresholds` is the number of
    evenly spaced ranks to use, or None for every threshold. A score that equals one is an alarm.

    `formula="tsb_ad"` is the arithmetic behind the published leaderboards, and "paper" that of the paper's text:

    |                                 | "tsb_ad"            | "paper"            |
    |---------------------------------|---------------------|--------------------|
    | Soft labels count as positives  | only under an alarm | always             |
    | Segments whose buffers overlap  | are hit as one      | are hit separately |
    | PR area                         | step sum            | trapezoid          |
    | Mean over buffers, in `VUS`     | plain               | trapezoid          |
    """

    window: int = FALLBACK_PERIOD
    thresholds: int | None = 250
    formula: Literal["tsb_ad", "paper"] = field(default="tsb_ad", kw_only=True)

    default_name = "range_auc"

    def __post_init__(self) -> None:
        owner = type(self).__name__
        require(is_count(self.window), f"{owner} takes a whole number of steps as window, not {self.window!r}.")
        require(
            self.thresholds is None or is_count(self.thresholds, 2),
            f"{owner} takes at least 2 thresholds, or None for all, not {self.thresholds!r}.",
        )
        require_one_of(owner, "formula", self.formula, ("tsb_ad", "paper"))

    @property
    def headlines(self) -> dict[str, str]:
        return {"roc": "Range-AUC-ROC", "pr": "Range-AUC-PR"}

    @property
    def widths(self) -> Sequence[int]:
        """The buffer lengths to average over."""
        return [self.window]

    def measure_on_device(self, ranking: Ranking) -> Pending:
        roc, pr = self.areas(ranking)
        return {"roc": roc, "pr": pr, "window": float(self.window)}

    def areas(self, ranking: Ranking) -> Tensor:
        """(2,) the ROC and PR areas, on the device of the scores."""
        slices = [self.areas_by_width(surface) for surface in self._surfaces(ranking, self.levels(ranking))]
        return self.mean_over_widths(torch.cat(slices, dim=-1))[:, 0]

    def curves(self, ranking: Ranking) -> Curve:
        """A row for each buffer length and a column for each `threshold`."""
        levels = self.levels(ranking)
        slices = list(self._surfaces(ranking, levels))
        surface = {name: torch.cat([curve[name][0] for curve in slices]) for name in slices[0]}
        return surface | {"threshold": ranking.thresholds()[levels]}

    def levels(self, ranking: Ranking) -> Tensor:
        """(K,) the levels at which the curves have a point."""
        truth = ranking.truth
        if self.thresholds is None:
            # Between these only false alarms are added, which is a straight line.
            beside = ranking.level[buffers_of(truth, self.window // 2).steps]
            turns = torch.cat([ranking.hits.level, beside, ranking.level.new_full((1,), ranking.size - 1)])
            return torch.cat([turns, (turns - 1).clamp(min=0)]).unique()
        # NumPy's rounding of the ranks is part of the published figures.
        ranks = torch.as_tensor(np.linspace(0, truth.steps - 1, self.thresholds).astype(np.int64), device=truth.device)
        return torch.searchsorted(ranking.alarms, ranks, right=True).unique()

    def surface(self, counts: SoftCounts, alarms: Tensor, anomalous: Tensor | int, steps: Tensor | int) -> Curve:
        """Each quantity (G, W, K), for groups with so many `alarms`, `anomalous` steps and `steps` in all."""
        credit = counts.true_alarms + counts.in_buffer
        positives = (counts.soft_labels if self.formula == "paper" else counts.in_buffer) / 2 + anomalous
        return {
            # A resampled series can lack the highest scores, and so have no alarm at the first thresholds.
            "precision": (credit / alarms).nan_to_num_(1.0),
            "recall": (credit / positives).clamp_(max=1).mul_(counts.found).div_(counts.findable),
            "false_positive_rate": (alarms - credit).div_(steps - positives),
        }

    def areas_by_width(self, surface: Curve) -> Tensor:
        """(2, G, W) the ROC and PR areas of each buffer length."""
        precision, recall, rate = surface["precision"], surface["recall"], surface["false_positive_rate"]
        gain = from_zero(recall).diff()
        # The trapezoids are summed along recall, and the curve ends at (1, 1).
        left_of_curve = (gain * rate).sum(-1) + (gain[..., 1:] * rate[..., :-1]).sum(-1)
        roc = 1 - (left_of_curve + (1 - recall[..., -1]) * (1 + rate[..., -1])) / 2
        if self.formula == "paper":
            precision = (precision + torch.nn.functional.pad(precision[..., :-1], (1, 0), value=1.0)) / 2
        return torch.stack([roc, (gain * precision).sum(-1)])

    def mean_over_widths(self, areas: Tensor) -> Tensor:
        """(2, G) from `areas` (2, G, W)."""
        count = areas.shape[-1]
        return torch.trapezoid(areas) / (count - 1) if self.formula == "paper" and count > 1 else areas.mean(-1)

    def _surfaces(self, ranking: Ranking, levels: Tensor) -> Iterator[Curve]:
        """The surface (1, W, K), as many buffer lengths at a time as fit the cache."""
        truth, widths = ranking.truth, tuple(self.widths)
        require_normal_steps(truth)
        buffers = buffers_of(truth, self.window // 2)
        columns = buffers.nearest_alarms(lambda steps: torch.searchsorted(levels, ranking.level[steps])[None])
        at_once = max(4 * block_size(truth.device) // (len(buffers.steps) + len(truth.starts) + len(levels)), 1)
        for first in range(0, len(widths), at_once):
            counts = buffers.count(columns, len(levels), widths[first : first + at_once], self.formula != "paper")
            yield self.surface(counts, ranking.alarms[levels], truth.anomalous, truth.steps)


@dataclass(frozen=True)
class VUS(RangeAUC):
    """`RangeAUC` averaged over the buffer lengths 0 to `window`."""

    default_name = "vus"

    @property
    def headlines(self) -> dict[str, str]:
        return {"roc": "VUS-ROC", "pr": "VUS-PR"}

    @property
    def widths(self) -> Sequence[int]:
        return range(self.window + 1)
