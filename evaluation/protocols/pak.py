"""PA%K (Kim et al., AAAI 2022)."""

from dataclasses import dataclass
from fractions import Fraction

import torch
from torch import Tensor

from ..core.hits import Hits
from ..core.inputs import is_between, require
from ..core.protocol import CreditProtocol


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

    def gains(self, hits: Hits) -> tuple[Tensor, None]:
        truth = hits.truth
        # In integers: 0.29 * 100 is below 29 in floating point.
        share = Fraction(float(self.k)).limit_denominator(10**6) / 100
        too_few = truth.lengths * share.numerator // share.denominator
        adjusted_at = hits.by_segment.level[truth.first + torch.minimum(too_few, truth.lengths - 1)]
        return torch.minimum(hits.level, adjusted_at[truth.segment]), None
