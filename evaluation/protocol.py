"""What all protocols have in common."""

import sys
from abc import ABC, abstractmethod
from dataclasses import dataclass, field

from torch import Tensor

from .inputs import is_between, require
from .ranking import Hits, Ranking, ratio

Curve = dict[str, Tensor]


@dataclass(frozen=True)
class Protocol(ABC):
    """One way to hold scores against labels. `name` replaces the prefix of its keys."""

    name: str | None = field(default=None, kw_only=True)

    @property
    def prefix(self) -> str:
        """The part of each key before the slash."""
        return self.name or self.default_name

    @property
    @abstractmethod
    def default_name(self) -> str: ...

    @property
    @abstractmethod
    def headlines(self) -> dict[str, str]:
        """The quantities that a table shows, each with its title."""

    @abstractmethod
    def measure(self, ranking: Ranking) -> dict[str, float]:
        """The protocol's quantities; at the best threshold if it needs one."""


@dataclass(frozen=True)
class AlarmProtocol(Protocol):
    """A protocol that judges alarms, and so depends on a threshold."""

    @abstractmethod
    def measure_alarms(self, alarms: Ranking) -> dict[str, float]:
        """The quantities for a ranking made by `Ranking.at`."""


@dataclass(frozen=True)
class CurveProtocol(AlarmProtocol):
    """A protocol with one curve over all thresholds. The best one maximises its first headline quantity."""

    @abstractmethod
    def curve(self, ranking: Ranking) -> Curve:
        """Each quantity (L,) at every level."""

    def measure(self, ranking: Ranking) -> dict[str, float]:
        level, quantities = self._peak(self.curve(ranking))
        return quantities | {"threshold": ranking.threshold(level)}

    def measure_alarms(self, alarms: Ranking) -> dict[str, float]:
        return {quantity: float(values[0]) for quantity, values in self.curve(alarms).items()}

    def _peak(self, curve: Curve) -> tuple[int, dict[str, float]]:
        index = int(curve[next(iter(self.headlines))].argmax())
        return index, {quantity: float(values[index]) for quantity, values in curve.items()}


@dataclass(frozen=True)
class FScoreProtocol(CurveProtocol):
    """A precision, a recall and their F-score. `beta=2` weighs recall more and reports `f2` in place of `f1`."""

    beta: float = field(default=1.0, kw_only=True)

    def __post_init__(self) -> None:
        require(is_between(self.beta, sys.float_info.min, 1e100), f"beta must be above 0, not {self.beta!r}.")

    @property
    @abstractmethod
    def title(self) -> str: ...

    @property
    def headlines(self) -> dict[str, str]:
        return {f"f{self.beta:g}": f"{self.title} F{self.beta:g}"}

    def _with_f_score(self, precision: Tensor, recall: Tensor) -> Curve:
        weight = self.beta**2
        f_score = ratio((1 + weight) * precision * recall, weight * precision + recall)
        return {"precision": precision, "recall": recall, f"f{self.beta:g}": f_score}


@dataclass(frozen=True)
class CreditProtocol(FScoreProtocol):
    """The point-adjustment family: its members differ in the true positives that they credit for a segment."""

    @abstractmethod
    def credit(self, hits: Hits) -> Tensor:
        """(L,) true positives credited at each level."""

    def precision_of(self, credit: Tensor, hits: Hits) -> Tensor:
        return ratio(credit, credit + hits.false_alarms)

    def curve(self, ranking: Ranking) -> Curve:
        return self._curve_over(ranking.hits)

    def measure(self, ranking: Ranking) -> dict[str, float]:
        levels, hits = ranking.candidates
        index, quantities = self._peak(self._curve_over(hits))
        return quantities | {"threshold": ranking.threshold(int(levels[index]))}

    def _curve_over(self, hits: Hits) -> Curve:
        credit = self.credit(hits).double()
        return self._with_f_score(self.precision_of(credit, hits), credit / hits.truth.anomalous)
