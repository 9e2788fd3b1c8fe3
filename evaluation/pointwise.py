"""Ordinary precision and recall."""

from dataclasses import dataclass

from torch import Tensor

from .protocol import CreditProtocol
from .ranking import Hits


@dataclass(frozen=True)
class PointWise(CreditProtocol):
    """Every step counts for itself, with no adjustment."""

    default_name = "pointwise"
    title = "Point-wise"

    def credit(self, hits: Hits) -> Tensor:
        return hits.true_alarms
