"""Areas under the point-wise ROC and precision-recall curves."""

from dataclasses import dataclass

import torch
from torch import Tensor

from .inputs import require
from .protocol import Protocol
from .ranking import Ranking, ratio


@dataclass(frozen=True)
class AUC(Protocol):
    """`roc` is the trapezoid area. `pr` is average precision, a step sum, since a trapezoid would flatter ties."""

    default_name = "auc"

    @property
    def headlines(self) -> dict[str, str]:
        return {"roc": "ROC AUC", "pr": "PR AUC"}

    def measure(self, ranking: Ranking) -> dict[str, float]:
        truth, hits = ranking.truth, ranking.hits
        require(truth.anomalous < truth.steps, "the labels mark every step as anomalous, so ROC AUC is undefined.")
        recall = hits.true_alarms.double() / truth.anomalous
        false_rate = hits.false_alarms.double() / (truth.steps - truth.anomalous)
        return {
            "roc": float(torch.trapezoid(from_zero(recall), from_zero(false_rate))),
            "pr": float(step_area(ratio(hits.true_alarms, ranking.alarms), recall)),
        }


def from_zero(values: Tensor) -> Tensor:
    """Put a 0 before `values` (..., L)."""
    return torch.nn.functional.pad(values, (1, 0))


def step_area(precision: Tensor, recall: Tensor) -> Tensor:
    """Sum each gain in `recall` (..., L) times the `precision` (..., L) at which it is made."""
    return (from_zero(recall).diff() * precision).sum(-1)
