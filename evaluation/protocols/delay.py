"""Detection delay, missed segments and the rate of false alarms."""

import math
from dataclasses import dataclass, field

import torch

from ..core.hits import Hits
from ..core.inputs import require
from ..core.protocol import AlarmProtocol, Curve, CurveProtocol
from ..core.ranking import Alarms, Ranking
from ..core.sums import running_total
from .pointwise import PointWise


@dataclass(frozen=True)
class Delay(AlarmProtocol):
    """The `mean` and `median` steps from the start of a segment to its first alarm, the number of segments `missed`,
    and `false_alarms_per_1000` steps. Delays are over the segments found, and NaN if there is none.

    Flagging everything has no delay, so without a threshold this uses the best one of the protocol `at`.
    """

    at: CurveProtocol = field(default_factory=PointWise)

    default_name = "delay"
    lower_is_better = True

    def __post_init__(self) -> None:
        require(isinstance(self.at, CurveProtocol), f"Delay needs a protocol with a best threshold, not {self.at!r}.")

    @property
    def headlines(self) -> dict[str, str]:
        return {
            "mean": "Mean delay",
            "median": "Median delay",
            "missed": "Segments missed",
            "false_alarms_per_1000": "False alarms per 1,000",
        }

    def measure(self, ranking: Ranking) -> dict[str, float]:
        level, _ = self.at.best(ranking)
        return _measure(ranking.hits, level) | {"threshold": ranking.threshold(level)}

    def measure_alarms(self, alarms: Alarms) -> dict[str, float]:
        return _measure(alarms.hits, 0)

    def curves(self, ranking: Ranking) -> Curve:
        hits, truth = ranking.hits, ranking.truth
        found = running_total(hits.detected, hits.size).double()
        return {
            "mean": running_total(hits.so_far, hits.size, hits.first_alarm_gains(truth.delay)) / found,
            "missed": len(truth.lengths) - found,
            "false_alarms_per_1000": 1000 * hits.false_alarms.double() / truth.steps,
            "threshold": ranking.thresholds(),
        }


def _measure(hits: Hits, level: int) -> dict[str, float]:
    delays = hits.delays(level)[hits.detected <= level].double()
    return {
        "mean": float(delays.mean()),
        "median": float(torch.quantile(delays, 0.5)) if len(delays) else math.nan,
        "missed": float(len(hits.detected) - len(delays)),
        "false_alarms_per_1000": 1000 * float(hits.false_alarms[level]) / hits.truth.steps if level >= 0 else 0.0,
    }
