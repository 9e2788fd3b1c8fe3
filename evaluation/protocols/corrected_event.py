"""The corrected event-wise F-score of ESA's benchmark (Kotowski et al., 2024, after Sehili et al., 2023)."""

from dataclasses import dataclass, field

from torch import Tensor

from ..core.protocol import Curve, FScoreProtocol
from ..core.ranking import Levels
from ..core.sums import running_total


@dataclass(frozen=True)
class CorrectedEventF(FScoreProtocol):
    """Counts segments that hold an alarm against runs that meet none, as F0.5 by default.

    Precision is multiplied by the share of normal steps without an alarm, so that flagging everything gives 0.
    """

    beta: float = field(default=0.5, kw_only=True)

    default_name = "corrected_event"
    title = "Corrected event"

    def sweep(self, levels: Levels) -> Curve:
        truth, (found, false_runs, false_alarms) = levels.truth, self.counts(levels)
        precision = corrected_precision(found, false_runs, false_alarms / max(truth.steps - truth.anomalous, 1))
        return self.with_f_score(precision, found / len(truth.starts))

    def counts(self, levels: Levels) -> tuple[Tensor, Tensor, Tensor]:
        """The segments found, the runs that meet none, and the alarms on normal steps, each (L,)."""
        found = running_total(levels.hits.detected, levels.size).double()
        return found, levels.runs.count - levels.runs_on_segments.count, levels.hits.false_alarms.double()


def corrected_precision(found: Tensor, false_runs: Tensor, false_alarm_rate: Tensor) -> Tensor:
    return (found / (found + false_runs).clamp_(min=1)).mul_(1 - false_alarm_rate)
