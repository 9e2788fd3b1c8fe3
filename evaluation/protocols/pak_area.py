"""The area under PA%K (Kim et al., AAAI 2022)."""

from dataclasses import dataclass

import torch
from torch import Tensor

from ..core.fetching import Pending
from ..core.protocol import AlarmProtocol, Curve
from ..core.ranking import Alarms, Ranking
from .pak import PAK

PERCENTAGES = range(0, 101, 10)


@dataclass(frozen=True)
class PAKArea(AlarmProtocol):
    """The trapezoid area under the best PA%K F1 at K = 0, 10, ..., 100, scaled to [0, 1].

    Each K gets its own best threshold; with a threshold given, all use that one.
    """

    default_name = "pak_area"

    @property
    def headlines(self) -> dict[str, str]:
        return {"area": "Area under PA%K F1"}

    def measure_on_device(self, ranking: Ranking) -> Pending:
        return {"area": area_under([PAK(k).sweep_hits(ranking.candidates[1])["f1"].amax() for k in PERCENTAGES])}

    def measure_alarms_on_device(self, alarms: Alarms) -> Pending:
        return {"area": area_under([PAK(k).sweep(alarms)["f1"] for k in PERCENTAGES])}

    def curves(self, ranking: Ranking) -> Curve:
        columns = {"k": PERCENTAGES, "f1": [PAK(k).measure(ranking)["f1"] for k in PERCENTAGES]}
        device = ranking.truth.device
        return {name: torch.tensor(values, dtype=torch.float64, device=device) for name, values in columns.items()}


def area_under(f1: list[Tensor]) -> Tensor:
    """The area from the F1 (...) at each of the `PERCENTAGES`."""
    return (sum(f1) - (f1[0] + f1[-1]) / 2) / (len(f1) - 1)
