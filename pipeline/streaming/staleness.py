"""Tell when a checkpoint's scores have stayed high in a stream, and keep the rows to fit it anew on."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...evaluation import ThresholdRule
from ...evaluation.alarms.drift import DriftTest, drift_sentence, ongoing
from ...models.online.toolkit.state import State
from ..detection.checkpoint import Checkpoint
from ..errors import RunError
from ..metrics.signals import VOTES

# Fewer leave too few for validation.
FEWEST_STEPS = 100


class Stale(NamedTuple):
    """`since` a time, or a step where there are none, a `share` of the steps scored high, most for these `channels`."""

    since: str
    share: float
    channels: list[str]


class Staleness:
    """Follows the scores of one stream of a `checkpoint` under a threshold `rule`."""

    def __init__(self, checkpoint: Checkpoint, rule: ThresholdRule) -> None:
        self._validation_scores, self._names = checkpoint.validation_scores, checkpoint.channel_names
        self.follow(rule)
        self._state, self._since, self._votes = self._test.start(), "", np.zeros(len(self._names))

    def follow(self, rule: ThresholdRule) -> None:
        self._test = DriftTest.of(rule, self._validation_scores)

    def update(self, score: float, alarm: bool, channels: Callable[[], list[str]], when: Callable[[], str]) -> bool:
        """Take in a step, and say whether the model has thereby been found stale."""
        state, is_high = self._state, alarm or score > self._test.limit
        if not is_high and not state.total:
            return False
        if not state.total:
            self._since, self._votes[:] = when(), 0
        for name, vote in zip(channels() if is_high else (), VOTES, strict=False):
            self._votes[self._names.index(name)] += vote
        was_stale = state.is_drifting
        self._test.advance(np.array([is_high]), state)
        return state.is_drifting and not was_stale

    @property
    def stale(self) -> Stale | None:
        if (drift := ongoing(self._state)) is None:
            return None
        leading = np.argsort(-self._votes, kind="stable")[: min(len(VOTES), np.count_nonzero(self._votes))]
        return Stale(self._since, drift.share, [self._names[position] for position in leading])

    @property
    def steps(self) -> int:
        """The steps since the change began, while the model is stale."""
        return self._state.steps - self._state.first if self._state.is_drifting else 0

    def sentence(self, remedy: str) -> str:
        stale = self.stale
        assert stale is not None
        return drift_sentence(stale.since, stale.share, self._test.promised, stale.channels, remedy)

    def get_state(self) -> State:
        return self._state.get_state() | {"since": np.frombuffer(self._since.encode(), np.uint8), "votes": self._votes}

    def set_state(self, state: State) -> None:
        if state:  # The first release kept none.
            self._state.set_state(state)
            self._since, self._votes = state["since"].tobytes().decode(), state["votes"].copy()


class RefitRows:
    """The latest `count` rows of a stream, and those that its detector was last refitted on, if it was."""

    def __init__(self, count: int, checkpoint: Checkpoint) -> None:
        windows = 2 * checkpoint.detector.window / (1 - checkpoint.settings.scaling.validation)
        fewest = max(FEWEST_STEPS, math.ceil(windows)) * checkpoint.preparation.downsample
        if not isinstance(count, int) or count < fewest:
            raise RunError(f"refit is a number of rows, at least {fewest:,} for this detector, and not {count!r}.")
        self.count, self.latest = count, deque[np.ndarray](maxlen=count)
        self.fitted_on = np.empty((0, checkpoint.channels.width))

    def get_state(self) -> State:
        return {"latest": np.reshape(self.latest, (-1, self.fitted_on.shape[1])), "fitted_on": self.fitted_on}

    def set_state(self, state: State) -> None:
        self.latest = deque(state.get("latest", ()), self.count)
        self.fitted_on = state.get("fitted_on", self.fitted_on[:0])
