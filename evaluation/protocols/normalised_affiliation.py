"""Affiliation corrected for chance: Zhong et al., "SimAD" (2024)."""

from dataclasses import dataclass

import torch
from torch import Tensor

from ..core.inputs import is_between, require
from ..core.protocol import ROUNDING, Curve
from ..core.ranking import Levels, Ranking
from .affiliation import Affiliation


@dataclass(frozen=True)
class NormalisedAffiliation(Affiliation):
    """Affiliation whose precision is 0 at the level `chance` and 1 at best. Below that, the F-score is negative too.

    0.5 gives the paper's NAff. Its UAff takes the precision of random scores on the dataset.
    """

    chance: float = 0.5

    default_name = "normalised_affiliation"
    title = "Normalised affiliation"

    def __post_init__(self) -> None:
        super().__post_init__()
        is_valid = is_between(self.chance, 0, 1) and self.chance < 1
        require(is_valid, f"the chance level must be from 0 to below 1, not {self.chance!r}.")

    def sweep(self, levels: Levels) -> Curve:
        plain = super().sweep(levels)
        return self.corrected(plain["precision"], plain["recall"], levels.alarms > 0)

    def best(self, ranking: Ranking) -> tuple[int, dict[str, float]]:
        level, quantities = super().best(ranking)
        # Below chance at every threshold, it is best to raise no alarm.
        is_below = quantities[next(iter(self.headlines))] < -ROUNDING
        return (-1, dict.fromkeys(quantities, 0.0)) if is_below else (level, quantities)

    def corrected(self, precision: Tensor, recall: Tensor, has_alarms: Tensor) -> Curve:
        """The curve, from that of plain affiliation."""
        precision = torch.where(has_alarms, (precision - self.chance) / (1 - self.chance), 0)
        goal = next(iter(self.headlines))
        size = self.with_f_score(precision.abs(), recall)[goal]
        return {"precision": precision, "recall": recall, goal: size.copysign_(precision)}
