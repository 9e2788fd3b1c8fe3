"""The base classes of the protocols."""

import sys
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

import torch
from torch import Tensor

from .fetching import Pending, fetch
from .hits import Hits
from .inputs import EvaluationError, is_between, require
from .memory import as_float
from .ranking import Alarms, Levels, Ranking
from .sums import ratio, running_total

Curve = dict[str, Tensor]
# Sums carry rounding errors, so values this close count as equal.
ROUNDING = 1e-9


def first_best(goal: Tensor) -> Tensor:
    """(..., 1) the first place at which `goal` (..., L) is highest."""
    return (goal >= goal.amax(-1, keepdim=True) - 1e-13).byte().argmax(-1, keepdim=True)


@dataclass(frozen=True)
class Protocol(ABC):
    """A way to measure scores against labels. `name` replaces the prefix of its keys."""

    lower_is_better: ClassVar[bool] = False
    # Of a protocol that judges alarms, the headlines that cover all thresholds and so ignore a given one.
    threshold_free: ClassVar[tuple[str, ...]] = ()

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

    def measure(self, ranking: Ranking) -> dict[str, float]:
        """The protocol's quantities; at the best threshold if it needs one. Write this or `measure_on_device`."""
        return fetch(self.measure_on_device(ranking))

    def measure_on_device(self, ranking: Ranking) -> Pending:
        """`measure` without waiting for the device, so that the metrics of several protocols come back together."""
        raise EvaluationError(f"{type(self).__name__} needs a measure() method.")

    @abstractmethod
    def curves(self, ranking: Ranking) -> Curve:
        """The curves from which `measure` is read."""


@dataclass(frozen=True)
class AlarmProtocol(Protocol):
    """A protocol that judges alarms, and so depends on a threshold."""

    def measure_alarms(self, alarms: Alarms) -> dict[str, float]:
        """The quantities at one threshold. Write this or `measure_alarms_on_device`."""
        return fetch(self.measure_alarms_on_device(alarms))

    def measure_alarms_on_device(self, alarms: Alarms) -> Pending:
        raise EvaluationError(f"{type(self).__name__} needs a measure_alarms() method.")


@dataclass(frozen=True)
class CurveProtocol(AlarmProtocol):
    """A protocol with one curve over all thresholds. The best one maximises its first headline quantity."""

    @abstractmethod
    def sweep(self, levels: Levels) -> Curve:
        """Each quantity (L,) at every level."""

    def best(self, ranking: Ranking) -> tuple[int, dict[str, float]]:
        """The best level and the quantities there. Of equals, it is the one with the fewest alarms."""
        return self._peak(self.sweep(ranking))

    def measure_on_device(self, ranking: Ranking) -> Pending:
        level, quantities = self.best(ranking)
        return {**quantities, "threshold": ranking.threshold_on_device(ranking.level.new_full((1,), level))}

    def measure_alarms_on_device(self, alarms: Alarms) -> Pending:
        return {quantity: values[0] for quantity, values in self.sweep(alarms).items()}

    def curves(self, ranking: Ranking) -> Curve:
        return self.sweep(ranking) | {"threshold": ranking.thresholds()}

    def _peak(self, curve: Curve) -> tuple[int, dict[str, float]]:
        index = first_best(curve[next(iter(self.headlines))])
        found = fetch({"": index} | {quantity: values[index] for quantity, values in curve.items()})
        return int(found.pop("")), found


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

    def with_f_score(self, precision: Tensor, recall: Tensor) -> Curve:
        # A term that is added and later taken back can leave a rounding error below 0.
        precision, recall, weight = precision.clamp_(min=0), recall.clamp_(min=0), self.beta**2
        f_score = as_float(recall).add_(precision, alpha=weight)
        torch.div(precision, f_score, out=f_score).mul_(recall).mul_(1 + weight).nan_to_num_(0.0)
        return {"precision": precision, "recall": recall, f"f{self.beta:g}": f_score}


@dataclass(frozen=True)
class HitProtocol(FScoreProtocol):
    """An F-score that depends on the number of false alarms, but not on where they are."""

    @abstractmethod
    def sweep_hits(self, hits: Hits) -> Curve: ...

    def sweep(self, levels: Levels) -> Curve:
        return self.sweep_hits(levels.hits)

    def best(self, ranking: Ranking) -> tuple[int, dict[str, float]]:
        levels, hits = ranking.candidates
        index, quantities = self._peak(self.sweep_hits(hits))
        return int(levels[index]), quantities

    def measure_on_device(self, ranking: Ranking) -> Pending:
        if type(self).best is not HitProtocol.best:
            return super().measure_on_device(ranking)
        levels, hits = ranking.candidates
        curve = self.sweep_hits(hits)
        index = first_best(curve[next(iter(self.headlines))])
        quantities = {quantity: values[index] for quantity, values in curve.items()}
        return {**quantities, "threshold": ranking.threshold_on_device(levels[index])}


@dataclass(frozen=True)
class CreditProtocol(HitProtocol):
    """The point-adjustment family: its members differ in the true positives that they credit for a segment."""

    @abstractmethod
    def gains(self, hits: Hits) -> tuple[Tensor, Tensor | None]:
        """For each anomalous step, the level (M,) from which it earns credit, and how much (M,); None is 1 each."""

    def credit(self, hits: Hits) -> Tensor:
        """(L,) true positives credited at each level."""
        level, weight = self.gains(hits)
        return running_total(level, hits.size, weight)

    def precision_of(self, credit: Tensor, hits: Hits) -> Tensor:
        return ratio(credit, credit + hits.false_alarms)

    def sweep_hits(self, hits: Hits) -> Curve:
        credit = self.credit(hits).double()
        return self.with_f_score(self.precision_of(credit, hits), credit / hits.truth.anomalous)
