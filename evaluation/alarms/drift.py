"""Notice when scores stay high for far more of the time than the threshold rule promises, as after a change of regime.

It is a CUSUM test on whether each step is high. It cannot tell a stale model from a long fault.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from .rule import RuleState, ThresholdRule, single_threshold

PROMISED = 0.01
# High steps add up where their share is above this, and above so many times the promised one.
LEAST_SHARE, TIMES_PROMISED = 0.2, 3
# So many high steps in a row are a drift, and more where they have gaps. It is over once their sum has halved.
STEPS = 250


class Drift(NamedTuple):
    """From the step `start`, a `share` of the steps were high, up to `stop`. Unless it `is_over`, that may go on."""

    start: int
    stop: int
    share: float
    is_over: bool


@dataclass(frozen=True)
class DriftTest:
    """A step is high if it is an alarm or scores above `limit`. Of the validation steps, a share `promised` were."""

    limit: float
    promised: float

    @classmethod
    def of(cls, rule: ThresholdRule, validation_scores: ArrayLike) -> Self:
        """A rule that moves its threshold would hide a drift, so there the limit is a validation quantile."""
        scores, threshold = np.asarray(validation_scores, np.float64), single_threshold(rule, validation_scores)
        limit = float(np.quantile(scores, 1 - PROMISED)) if threshold is None else threshold
        return cls(limit, max(float((scores > limit).mean()), PROMISED))

    def start(self) -> RuleState:
        return RuleState(steps=0, total=0.0, first=0, highs=0, last=0, highs_at_last=0, is_drifting=False)

    def are_high(self, scores: ArrayLike, alarms: ArrayLike) -> np.ndarray:
        return (np.asarray(scores, np.float64) > self.limit) | np.asarray(alarms, bool)

    def advance(self, are_high: np.ndarray, state: RuleState) -> tuple[np.ndarray, list[Drift]]:
        """Whether each of the next steps (T,) is known to lie in a drift, and the drifts that ended among them.

        `state` is changed in place, and counts the steps from its start.
        """
        reference = min(max(LEAST_SHARE, TIMES_PROMISED * self.promised), (1 + self.promised) / 2)
        enough, drifting, ended = STEPS * (1 - reference) - 1e-9, np.zeros(len(are_high), bool), []
        for position, is_high in enumerate(are_high.tolist()):
            if is_high or state.total:
                if not state.total:
                    state.first, state.highs = state.steps + position, 0
                state.total, state.highs = max(state.total + is_high - reference, 0.0), state.highs + is_high
                if state.total >= enough:
                    state.total, state.is_drifting = enough, True
                    state.last, state.highs_at_last = state.steps + position, state.highs
                elif state.total < enough / 2 and (drift := ongoing(state)):
                    ended.append(drift._replace(is_over=True))
                    state.total, state.is_drifting = 0.0, False
                drifting[position] = state.is_drifting
        state.steps += len(are_high)
        return drifting, ended

    def find(self, are_high: np.ndarray) -> list[Drift]:
        """All drifts among the steps `are_high` (T,)."""
        ended = self.advance(are_high, state := self.start())[1]
        return [*ended, *filter(None, [ongoing(state)])]


def ongoing(state: RuleState) -> Drift | None:
    """The drift that the latest step lies in, if any."""
    if not state.is_drifting:
        return None
    return Drift(state.first, state.last + 1, state.highs_at_last / (state.last + 1 - state.first), False)


def drift_sentence(since: str, share: float, promised: float, channels: Sequence[str], remedy: str) -> str:
    """What an operator is told."""
    moved = f", most because of {', '.join(channels)}" if channels else ""
    return (
        f"The model may be stale, or a fault is lasting. From {since}, {share:.0%} of the steps scored high where "
        f"{promised:.0%} should{moved}. If that is the new normal, {remedy}."
    )
