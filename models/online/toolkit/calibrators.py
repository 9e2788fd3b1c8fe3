"""Put any detector's scores on one scale: 0 is ordinary and 1 is an alarm."""

import math
from bisect import bisect_left, insort
from collections import deque
from copy import deepcopy
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from ...detector import ModelError
from .checks import LARGEST, require_between, require_whole
from .state import State, gather, scatter
from .statistics import RunningStatistics, statistics_over


class Calibrator:
    """Judges each score by the earlier ones, then learns it. The first `warm_up` scores and missing ones give 0.

    With `start` and `advance` it is a `tsadlab.evaluation.ThresholdRule`, whose state is a copy of the calibrator.
    """

    looks_ahead: ClassVar[bool] = False
    needs_validation: ClassVar[bool] = False

    warm_up: int
    _seen = 0

    @property
    def warming_up(self) -> bool:
        """Whether the next score is still part of the warm-up."""
        return self._seen < self.warm_up

    def update(self, score: float) -> float:
        """The calibrated `score`, from 0 to 1."""
        score = float(score)
        if not abs(score) <= LARGEST:
            return float(score > 0 and not self.warming_up)
        calibrated = self._judge_and_learn(score)
        self._seen += 1
        return calibrated if self._seen > self.warm_up else 0.0

    def replay(self, scores: ArrayLike) -> np.ndarray:
        """(T,) what `update` gives for each of `scores` (T,) in turn."""
        return np.array([self.update(score) for score in _as_scores(scores).tolist()], dtype=np.float64)

    def start(self, validation_scores: ArrayLike | None) -> Self:
        """A copy that has learned the `validation_scores`, if there are any."""
        state = deepcopy(self)
        if validation_scores is not None:
            state.replay(validation_scores)
        return state

    def advance(self, scores: ArrayLike, state: Self, times: ArrayLike | None = None) -> tuple[np.ndarray, Self]:
        """(T,) the calibrated `scores` (T,), and the `state`, which has learned them."""
        # Not a subclass's `replay`, whose array code is slow on the single scores of a stream.
        return Calibrator.replay(state, scores), state

    def _judge_and_learn(self, score: float) -> float:
        raise NotImplementedError

    def get_state(self) -> State:
        return {"seen": np.array(self._seen)}

    def set_state(self, state: State) -> None:
        self._seen = int(state["seen"])


@dataclass(eq=False)
class ZScoreCalibrator(Calibrator):
    """After Xu et al.'s StreamAD, with z = (score - mean) / std over all earlier scores, or the last `window`.

    It gives 1 where z > `outer`, 0 where z <= `inner`, and between them the score's place from the lowest score to the
    highest. So a new highest score with z > `inner` gives 1 too.

    `as_streamad` does what that package does: a score is part of its own statistics, and a low one counts as a high
    one does.
    """

    inner: float = 3.0
    outer: float = 5.0
    warm_up: int = 100
    window: int | None = None
    as_streamad: bool = False

    def __post_init__(self) -> None:
        require_between(0, math.inf, outer=self.outer)
        require_between(0, self.outer, inner=self.inner)
        require_whole(1, warm_up=self.warm_up)
        self._statistics = statistics_over(self.window)

    def _judge_and_learn(self, score: float) -> float:
        seen = self._statistics
        mean, std = seen.mean, seen.std
        lowest, highest = min(seen.minimum, score), max(seen.maximum, score)
        seen.update(score)
        excess = score - mean
        if self.as_streamad:
            excess, std, lowest, highest = abs(score - seen.mean), seen.std, seen.minimum, seen.maximum
        # Without a division, any rise above constant scores is an alarm.
        if excess > self.outer * std:
            return 1.0
        return (score - lowest) / (highest - lowest) if excess > self.inner * std else 0.0

    def replay(self, scores: ArrayLike) -> np.ndarray:
        if not isinstance(self._statistics, RunningStatistics):
            return super().replay(scores)
        scores = _as_scores(scores)
        known = np.abs(scores) <= LARGEST
        is_warm = self._seen + known.cumsum() - known >= self.warm_up
        values, trace = scores[known], self._statistics.extend(scores)
        self._seen += len(values)
        if self.as_streamad:
            excess, std = np.abs(values - trace.mean[1:]), trace.std[1:]
        else:
            excess, std = values - trace.mean[:-1], trace.std[:-1]
        calibrated = (scores > 0).astype(np.float64)
        with np.errstate(invalid="ignore"):
            place = (values - trace.minimum[1:]) / (trace.maximum - trace.minimum)[1:]
            calibrated[known] = np.select([excess > self.outer * std, excess > self.inner * std], [1.0, place])
        return np.where(is_warm, calibrated, 0.0)

    def get_state(self) -> State:
        return super().get_state() | gather({"statistics": self._statistics})

    def set_state(self, state: State) -> None:
        super().set_state(state)
        scatter(state, {"statistics": self._statistics})


@dataclass(eq=False)
class QuantileCalibrator(Calibrator):
    """1 for a score above the `q` quantile of the last `window` scores, else 0.

    The quantile is exact: the lowest of those scores that at most a share 1 - `q` of them exceed. About that share of
    any steady stream is flagged, and less where scores tie.
    """

    q: float = 0.999
    warm_up: int = 100
    window: int = 10_000

    def __post_init__(self) -> None:
        require_between(0, 1, q=self.q)
        require_whole(1, warm_up=self.warm_up, window=self.window)
        self._by_age: deque[float] = deque()
        self._by_size: list[float] = []

    def _judge_and_learn(self, score: float) -> float:
        ranked = self._by_size
        is_above = bool(ranked) and score > ranked[max(math.ceil(round(self.q * len(ranked), 6)), 1) - 1]
        if len(ranked) >= self.window:
            del ranked[bisect_left(ranked, self._by_age.popleft())]
        insort(ranked, score)
        self._by_age.append(score)
        return float(is_above)

    def get_state(self) -> State:
        return super().get_state() | {"scores": np.array(self._by_age, dtype=np.float64)}

    def set_state(self, state: State) -> None:
        super().set_state(state)
        self._by_age = deque(state["scores"].tolist())
        self._by_size = sorted(self._by_age)


def _as_scores(scores: ArrayLike) -> np.ndarray:
    values = np.asarray(scores, dtype=np.float64)
    if values.ndim != 1:
        raise ModelError(f"scores must have the shape (T,), not {values.shape}.")
    return values
