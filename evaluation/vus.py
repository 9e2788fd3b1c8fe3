"""Range-AUC and VUS: Paparrizos et al., "Volume Under the Surface" (PVLDB 2022)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import torch
from torch import Tensor

from .auc import require_normal_steps
from .buffers import Buffers
from .inputs import is_count, require, require_one_of
from .period import FALLBACK_PERIOD
from .protocol import Curve, Protocol
from .ranking import Ranking
from .sums import from_zero, running_total, step_area


@dataclass(frozen=True)
class RangeAUC(Protocol):
    """ROC and PR areas with soft labels in a buffer of `window` steps, half on each side of a segment.

    `thresholds` is the number of evenly spaced ranks to use, or None for every threshold. `formula="tsb_ad"` is the
    arithmetic behind the published leaderboards, and "paper" that of the paper's text.
    """

    window: int = FALLBACK_PERIOD
    thresholds: int | None = 250
    formula: Literal["tsb_ad", "paper"] = field(default="tsb_ad", kw_only=True)

    def __post_init__(self) -> None:
        owner = type(self).__name__
        require(is_count(self.window), f"{owner} takes a whole number of steps as window, not {self.window!r}.")
        require(
            self.thresholds is None or is_count(self.thresholds, 2),
            f"{owner} takes at least 2 thresholds, or None for all, not {self.thresholds!r}.",
        )
        require_one_of(owner, "formula", self.formula, ("tsb_ad", "paper"))

    @property
    def default_name(self) -> str:
        return "range_auc"

    @property
    def headlines(self) -> dict[str, str]:
        return {"roc": "Range-AUC-ROC", "pr": "Range-AUC-PR"}

    @property
    def widths(self) -> Sequence[int]:
        """The buffer lengths to average over."""
        return [self.window]

    def measure(self, ranking: Ranking) -> dict[str, float]:
        buffers = Buffers(ranking, self.window // 2)
        areas = torch.stack([self._areas(curve) for curve in self._slices(buffers, self._levels(buffers))])
        as_trapezoid = self.formula == "paper" and len(areas) > 1
        roc, pr = (torch.trapezoid(areas, dim=0) / (len(areas) - 1) if as_trapezoid else areas.mean(0)).tolist()
        return {"roc": roc, "pr": pr, "window": float(self.window)}

    def curves(self, ranking: Ranking) -> Curve:
        """A row for each buffer length and a column for each `threshold`."""
        buffers = Buffers(ranking, self.window // 2)
        levels = self._levels(buffers)
        slices = list(self._slices(buffers, levels))
        surface = {name: torch.stack([curve[name] for curve in slices]) for name in slices[0]}
        return surface | {"threshold": ranking.thresholds()[levels]}

    def _levels(self, buffers: Buffers) -> Tensor:
        """(K,) the levels at which the curves have a point."""
        ranking, truth = buffers.ranking, buffers.ranking.truth
        if self.thresholds is None:
            # Between these only false alarms are added, which is a straight line.
            turns = torch.cat([ranking.hits.level, buffers.level, ranking.level.new_full((1,), ranking.size - 1)])
            return torch.cat([turns, (turns - 1).clamp(min=0)]).unique()
        # NumPy's rounding of the ranks is part of the published figures.
        ranks = torch.as_tensor(np.linspace(0, truth.steps - 1, self.thresholds).astype(np.int64), device=truth.device)
        return torch.searchsorted(ranking.alarms, ranks, right=True).unique()

    def _slices(self, buffers: Buffers, levels: Tensor) -> Iterator[Curve]:
        ranking, truth, paper = buffers.ranking, buffers.ranking.truth, self.formula == "paper"
        require_normal_steps(truth)
        alarms, true_alarms = ranking.alarms[levels], ranking.hits.true_alarms[levels]
        column = torch.searchsorted(levels, buffers.level)
        for width in self.widths:
            weight = buffers.weights(width)
            in_buffer = running_total(column[: len(weight)], len(levels), weight)
            credit = true_alarms + in_buffer
            positives = truth.anomalous + (weight.sum() if paper else in_buffer) / 2
            detected = buffers.detected(width // 2, merge=not paper)
            existence = running_total(torch.searchsorted(levels, detected), len(levels)).double() / len(detected)
            yield {
                "precision": credit / alarms,
                "recall": (credit / positives).clamp(max=1) * existence,
                "false_positive_rate": (alarms - credit) / (truth.steps - positives),
            }

    def _areas(self, curve: Curve) -> Tensor:
        """(2,) the ROC and PR areas of one buffer length."""
        precision, recall, one = curve["precision"], from_zero(curve["recall"]), curve["recall"].new_ones(1)
        roc = torch.trapezoid(torch.cat([recall, one]), torch.cat([from_zero(curve["false_positive_rate"]), one]))
        if self.formula == "paper":
            return torch.stack([roc, torch.trapezoid(torch.cat([one, precision]), recall)])
        return torch.stack([roc, step_area(precision, curve["recall"])])


@dataclass(frozen=True)
class VUS(RangeAUC):
    """Range-AUC averaged over the buffer lengths 0 to `window`."""

    @property
    def default_name(self) -> str:
        return "vus"

    @property
    def headlines(self) -> dict[str, str]:
        return {"roc": "VUS-ROC", "pr": "VUS-PR"}

    @property
    def widths(self) -> Sequence[int]:
        return range(self.window + 1)
