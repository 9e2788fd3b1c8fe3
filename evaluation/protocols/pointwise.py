"""Ordinary precision and recall."""

from dataclasses import dataclass

from torch import Tensor

from ..core.hits import Hits
from ..core.protocol import CreditProtocol


@dataclass(frozen=True)
class PointWise(CreditProtocol):
    """Precision, recall and F-score over single steps, with no adjustment."""

    default_name = "pointwise"
    title = "Point-wise"

    def gains(self, hits: Hits) -> tuple[Tensor, None]:
        return hits.level, None
