"""Point adjustment (Xu et al., WWW 2018)."""

from dataclasses import dataclass

from torch import Tensor

from ..core.hits import Hits
from ..core.protocol import CreditProtocol


@dataclass(frozen=True)
class PA(CreditProtocol):
    """One alarm anywhere in a segment credits all of it. Random scores do very well: never report this alone."""

    default_name = "pa"
    title = "PA"

    def gains(self, hits: Hits) -> tuple[Tensor, None]:
        return hits.detected[hits.truth.segment], None
