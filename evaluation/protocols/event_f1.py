"""The composite F-score of Garg et al., "An Evaluation of Anomaly Detection and Diagnosis in Multivariate Time Series"
(IEEE TNNLS 2021)."""

from dataclasses import dataclass

from ..core.hits import Hits
from ..core.protocol import Curve, HitProtocol
from ..core.sums import ratio, running_total


@dataclass(frozen=True)
class EventF1(HitProtocol):
    """Point-wise precision, with the share of segments that hold an alarm as recall."""

    default_name = "event"
    title = "Event"

    def sweep_hits(self, hits: Hits) -> Curve:
        recall = running_total(hits.detected, hits.size).double() / len(hits.detected)
        return self.with_f_score(ratio(hits.true_alarms, hits.alarms), recall)
