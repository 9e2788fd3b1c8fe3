"""Point adjustment (Xu et al., WWW 2018)."""

from dataclasses import dataclass

from torch import Tensor

from .protocol import CreditProtocol
from .ranking import Hits, running_total


@dataclass(frozen=True)
class PA(CreditProtocol):
    """One alarm anywhere in a segment credits all of it. Random scores do very well: never report this alone."""

    default_name = "pa"
    title = "PA"

    def credit(self, hits: Hits) -> Tensor:
        return running_total(hits.detected, hits.size, hits.truth.lengths)
