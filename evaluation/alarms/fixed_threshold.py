"""A threshold that the user gives."""

import sys
from dataclasses import dataclass
from typing import Any, ClassVar

from ..core.inputs import is_between, require
from .rule import SingleThreshold


@dataclass(frozen=True)
class FixedThreshold(SingleThreshold):
    """Scores above `value` are alarms."""

    needs_validation: ClassVar[bool] = False

    value: float

    def __post_init__(self) -> None:
        require(self.value is not None, "value is missing. Give the threshold, as in threshold.value=0.01.")
        is_finite = is_between(self.value, -sys.float_info.max, sys.float_info.max) and not isinstance(self.value, bool)
        require(is_finite, f"value must be a finite number, not {self.value!r}.")

    def __str__(self) -> str:
        return f"fixed at {self.value}"

    def __call__(self, validation_scores: Any = None) -> float:
        return float(self.value)
