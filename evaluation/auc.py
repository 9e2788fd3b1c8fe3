"""Areas under the point-wise ROC and precision-recall curves."""

from dataclasses import dataclass

import torch

from .inputs import require
from .protocol import Curve, Protocol
from .ranking import Ranking
from .sums import from_zero, ratio, step_area
from .truth import Truth


@dataclass(frozen=True)
class AUC(Protocol):
    """`roc` is the trapezoid area. `pr` is average precision, a step sum, since a trapezoid would flatter ties."""

    default_name = "auc"

    @property
    def headlines(self) -> dict[str, str]:
        return {"roc": "ROC AUC", "pr": "PR AUC"}

    def measure(self, ranking: Ranking) -> dict[str, float]:
        curve = self.curves(ranking)
        return {
            "roc": float(torch.trapezoid(from_zero(curve["recall"]), from_zero(curve["false_positive_rate"]))),
            "pr": float(step_area(curve["precision"], curve["recall"])),
        }

    def curves(self, ranking: Ranking) -> Curve:
        truth, hits = ranking.truth, ranking.hits
        require_normal_steps(truth)
        return {
            "precision": ratio(hits.true_alarms, ranking.alarms),
            "recall": hits.true_alarms.double() / truth.anomalous,
            "false_positive_rate": hits.false_alarms.double() / (truth.steps - truth.anomalous),
            "threshold": ranking.thresholds(),
        }


def require_normal_steps(truth: Truth) -> None:
    require(truth.anomalous < truth.steps, "the labels mark every step as anomalous, so a ROC curve is undefined.")
