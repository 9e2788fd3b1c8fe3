"""Thresholds that could be deployed: chosen on validation scores, with no labels."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .inputs import as_scores, is_between, require

ThresholdRule = Callable[[Any], float]


@dataclass(frozen=True)
class Quantile:
    """The lowest validation score that at most a share 1 - `q` of them exceed."""

    q: float = 0.99

    def __post_init__(self) -> None:
        require(is_between(self.q, 0, 1), f"the quantile q must lie between 0 and 1, not {self.q!r}.")

    def __str__(self) -> str:
        return f"{self.q:g} quantile"

    def __call__(self, validation_scores: Any) -> float:
        scores = as_scores(validation_scores)
        # torch.quantile refuses more than 2**24 values.
        return float(scores.sort().values[max(math.ceil(round(self.q * len(scores), 6)), 1) - 1])
