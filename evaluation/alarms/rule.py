"""What every threshold rule is: `start` from validation scores, then `advance` from scores to alarms."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from types import SimpleNamespace
from typing import Any, ClassVar, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from ..core.inputs import EvaluationError, require


class RuleState(SimpleNamespace):
    """What a rule has learned, as named numbers and arrays, which a stream's state file holds without pickle."""

    def get_state(self) -> dict[str, np.ndarray]:
        return {name: np.array(value) for name, value in vars(self).items()}

    def set_state(self, arrays: dict[str, np.ndarray]) -> None:
        for name in vars(self):
            setattr(self, name, arrays[name].copy() if arrays[name].ndim else arrays[name].item())


@runtime_checkable
class ThresholdRule(Protocol):
    """Turns scores into alarms, without labels. It holds only its settings: whatever it learns is in the state.

    >>> from tsadlab.evaluation import Maximum
    >>> rule = Maximum()
    >>> found, state = rule.advance([2.0, 5.0], rule.start([1.0, 3.0]))
    >>> found.tolist()
    [False, True]

    Pieces of any size give the alarms of one call, unless the rule `looks_ahead`. Such a rule gets a whole recording in
    each call, and cannot be streamed. Only a rule that `needs_validation` is sure to get validation scores: scores that
    were made elsewhere have none, and nor has an online detector's stream.

    Each entity has a state of its own, which goes on from one recording to the next, and a stream saves it. If the
    state has a `warming_up`, a stream reports that. For one threshold, subclass `SingleThreshold` instead.
    """

    looks_ahead: ClassVar[bool] = False
    needs_validation: ClassVar[bool] = True

    @abstractmethod
    def start(self, validation_scores: ArrayLike | None) -> Any:
        """The state before the first score: a `RuleState`, or anything else with its two methods."""

    @abstractmethod
    def advance(self, scores: ArrayLike, state: Any, times: ArrayLike | None = None) -> tuple[np.ndarray, Any]:
        """What is found (T,) in the next `scores` (T,), and the state after them, which may be `state` itself, changed.

        True or 1 is an alarm. A rule may grade the other steps from 0 up to 1, as a calibrator does. `times` (T,) are
        in seconds since 1970 where the data has dates, and since the first row where it only states its step. In a
        stream, a score may be NaN (missing) or infinite (overflowed), and a time that cannot be read is NaN.
        """


class SingleThreshold(ThresholdRule):
    """A rule whose alarms are the scores above one threshold. A subclass gives only `__call__`."""

    @abstractmethod
    def __call__(self, validation_scores: Any) -> float:
        """The threshold."""

    def start(self, validation_scores: ArrayLike | None) -> "_Threshold":
        threshold = float(self(validation_scores))
        require(not math.isnan(threshold), f"the threshold rule ({self}) gave NaN. It must give a number.")
        return _Threshold(threshold)

    def advance(
        self, scores: ArrayLike, state: "_Threshold", times: ArrayLike | None = None
    ) -> tuple[np.ndarray, "_Threshold"]:
        # In float32, the threshold would be rounded.
        return np.asarray(scores, np.float64) > state.as_array, state


class _Threshold:
    """Nothing is learned, so nothing is saved, and a stream may restart with another threshold."""

    def __init__(self, threshold: float) -> None:
        # NumPy would convert the number at each row of a stream.
        self.threshold, self.as_array = threshold, np.array(threshold)

    def get_state(self) -> dict[str, np.ndarray]:
        return {}

    def set_state(self, arrays: dict[str, np.ndarray]) -> None:
        pass


@dataclass(frozen=True)
class _FromFunction(SingleThreshold):
    function: Callable[[Any], float]

    def __str__(self) -> str:
        return str(self.function)

    def __call__(self, validation_scores: Any) -> float:
        return self.function(validation_scores)


def as_rule(given: object) -> ThresholdRule:
    """`given` if it is a rule. Any other callable is taken to give one threshold from the validation scores."""
    if isinstance(given, ThresholdRule):
        return given
    if not callable(given):
        raise EvaluationError(
            f"{given!r} is no threshold rule. Give a ThresholdRule, or a function from validation scores to a number."
        )
    return _FromFunction(given)


def single_threshold(rule: ThresholdRule, validation_scores: ArrayLike | None) -> float | None:
    """The score above which `rule` raises alarms, or None if it has no single threshold."""
    return rule.start(validation_scores).threshold if isinstance(rule, SingleThreshold) else None


def even_dates(steps: int, step_seconds: float | None) -> np.ndarray | None:
    """(steps,) dates for rows of which only the distance is known, if that is. They start in 1970."""
    if step_seconds is None:
        return None
    return np.rint(np.arange(steps) * (step_seconds * 1e6)).astype("datetime64[us]")


def find_alarms(
    rule: ThresholdRule,
    scores: np.ndarray,
    validation_scores: ArrayLike | None,
    dates: np.ndarray | None = None,
    joins: Sequence[int] = (),
    entities: ArrayLike | None = None,
) -> np.ndarray:
    """(T,) whether each of `scores` (T,), with their `dates` (T,), is an alarm. Recordings start at `joins`.

    As in a stream, each of the `entities` (T,) has a state of its own, which goes on from one recording to the next.
    """
    times = None if dates is None else (dates - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    # One threshold serves all entities, and may be slow to find.
    names = None if entities is None or isinstance(rule, SingleThreshold) else np.asarray(entities)
    states: dict[object, Any] = {}
    alarms = np.zeros(len(scores), bool)
    for first, stop in pairwise(sorted({0, len(scores), *joins})):
        name = None if names is None else names[first]
        state = states[name] if name in states else rule.start(validation_scores)
        found, states[name] = rule.advance(scores[first:stop], state, None if times is None else times[first:stop])
        is_whole = np.shape(found) == (stop - first,)
        require(is_whole, f"the threshold rule ({rule}) gave the shape {np.shape(found)} for {stop - first:,} scores.")
        alarms[first:stop] = np.asarray(found) >= 1
    return alarms
