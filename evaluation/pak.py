"""PA%K and the area under it (Kim et al., AAAI 2022)."""

from dataclasses import dataclass
from fractions import Fraction

import torch
from torch import Tensor

from .inputs import is_between, require
from .protocol import AlarmProtocol, CreditProtocol
from .ranking import Hits, Ranking, running_total


@dataclass(frozen=True)
class PAK(CreditProtocol):
    """Credit a whole segment only if strictly more than `k` percent of it is flagged. 0 is PA; 100 is point-wise."""

    k: float = 20

    def __post_init__(self) -> None:
        super().__post_init__()
        require(is_between(self.k, 0, 100), f"PA%K takes a percentage k from 0 to 100, not {self.k!r}.")

    @property
    def default_name(self) -> str:
        return f"pak_{self.k:g}"

    @property
    def title(self) -> str:
        return f"PA%{self.k:g}"

    def credit(self, hits: Hits) -> Tensor:
        truth = hits.truth
        # In integers: 0.29 * 100 is below 29 in floating point.
        share = Fraction(float(self.k)).limit_denominator(10**6) / 100
        too_few = truth.lengths * share.numerator // share.denominator
        adjusted_at = hits.sorted_in_segment[truth.first + torch.minimum(too_few, truth.lengths - 1)]
        return running_total(torch.minimum(hits.level, adjusted_at[truth.segment]), hits.size)


@dataclass(frozen=True)
class PAKArea(AlarmProtocol):
    """The trapezoid area under the best PA%K F1 at K = 0, 10, ..., 100, scaled to [0, 1].

    Each K gets its own best threshold; with a threshold given, all use that one.
    """

    default_name = "pak_area"

    @property
    def headlines(self) -> dict[str, str]:
        return {"area": "Area under PA%K F1"}

    def measure(self, ranking: Ranking) -> dict[str, float]:
        return _area([PAK(k).measure(ranking) for k in range(0, 101, 10)])

    def measure_alarms(self, alarms: Ranking) -> dict[str, float]:
        return _area([PAK(k).measure_alarms(alarms) for k in range(0, 101, 10)])


def _area(results: list[dict[str, float]]) -> dict[str, float]:
    f1 = [result["f1"] for result in results]
    return {"area": (sum(f1) - (f1[0] + f1[-1]) / 2) / (len(f1) - 1)}
