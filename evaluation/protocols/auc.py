"""Areas under the point-wise ROC and precision-recall curves."""

from dataclasses import dataclass

from ..core.fetching import Pending
from ..core.inputs import require
from ..core.protocol import Curve, Protocol
from ..core.ranking import Ranking
from ..core.segments import Segments
from ..core.sums import from_zero, ratio, step_area


@dataclass(frozen=True)
class AUC(Protocol):
    """`roc` is the trapezoid area. `pr` is average precision, a step sum, since a trapezoid would flatter ties."""

    default_name = "auc"

    @property
    def headlines(self) -> dict[str, str]:
        return {"roc": "ROC AUC", "pr": "PR AUC"}

    def measure_on_device(self, ranking: Ranking) -> Pending:
        truth, (levels, hits) = ranking.truth, ranking.candidates
        require_normal_steps(truth)
        recall = hits.true_alarms.double() / truth.anomalous
        # The normal steps that score above each level, and half of those tied with it.
        before = ranking.alarms[levels - 1] * (levels > 0) - from_zero(hits.true_alarms)[:-1]
        ahead = (before + hits.false_alarms).double() / 2
        return {
            "roc": step_area(1 - ahead / (truth.steps - truth.anomalous), recall),
            "pr": step_area(ratio(hits.true_alarms, hits.alarms), recall),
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


def require_normal_steps(truth: Segments) -> None:
    require(truth.anomalous < truth.steps, "the labels mark every step as anomalous, so a ROC curve is undefined.")
