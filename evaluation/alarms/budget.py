"""A threshold that moves so as to keep false incidents within a budget, without labels."""

import math
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import maximum_filter1d

from ..core.inputs import is_between, require
from .incidents import SECONDS_A_DAY, gap_of
from .rule import RuleState, ThresholdRule

# Without times, a day has so many steps.
STEPS_A_DAY = 1000
# An interval is the time in which the budget allows one incident. The rule remembers so many, within so many steps.
INTERVALS, FEWEST_STEPS, MOST_STEPS = 7, 2000, 2**20
# The level is the median of the last few blocks of an interval. The margin above it is set anew after every few.
BLOCKS, LEVEL_BLOCKS, MARGIN_BLOCKS = 24, 3, 4
# The margin is extrapolated from the peaks whose ranks are so many times the budget, which a few real anomalies hardly
# move. At most MOST times the budget of earlier peaks lie above it.
NEAR, FAR, MOST = 4, 10, 3
# The shares of the steps from which the margin for `share` is extrapolated.
COMMON, RARE = 0.316, 0.1
# A score that exceeds the level by so many times what normal ones do is an alarm, however often it comes.
SURELY = 5
# The threshold stands still for so many steps of an incident, which is longer than a warning of drift takes.
PATIENCE = 300
LARGEST = float(np.finfo(np.float32).max)


@dataclass(frozen=True)
class AlarmBudget(ThresholdRule):
    """Raises about `per_day` incidents a day in normal data, however its scores drift.

    The threshold is the scores' recent level plus a margin, and both come from earlier scores alone. Without times, a
    day is 1,000 steps. At most about `share` of normal steps are alarms. Alarms at most `gap` steps apart are
    one incident; None is the run's `incident_gap`.

    At one incident a day, the rule is as follows. Other budgets scale its times.

    - The level is the median score of the last three hours.
    - The margin comes from the last seven days' peaks above the level. The highest may be real anomalies, so it is
      extrapolated from the heights that 4 and 10 peaks a day reach, along an exponential tail. It leaves one to three
      of those peaks a day above it. On coarse data, such as hourly rows, `share` decides instead.
    - A score five times as far above the level as any validation score, and as the usual recent ones, is always an
      alarm. So a plain fault that keeps returning is never accepted.
    - The threshold stands still for the first 300 steps of an incident. After that it may accept a lasting fault as the
      new level, and the run warns of a stale model.

    It overspends most on heavy tails, and lags a growing spread of the scores.
    """

    per_day: float = 1.0
    share: float = 0.01
    gap: int | None = None

    def __post_init__(self) -> None:
        is_rate = is_between(self.per_day, 1e-6, sys.float_info.max) and not isinstance(self.per_day, bool)
        require(is_rate, f"per_day must be a number above 0, not {self.per_day!r}.")
        require(is_between(self.share, 1e-9, 0.5), f"share must be above 0 and at most 0.5, not {self.share!r}.")
        is_gap = self.gap is None or (isinstance(self.gap, int) and self.gap >= 1)
        require(is_gap, f"gap must be a whole number of at least 1, not {self.gap!r}.")

    def __str__(self) -> str:
        return f"budget of {self.per_day:g} false incident{'s' * (self.per_day != 1)} a day"

    def start(self, validation_scores: ArrayLike | None) -> RuleState:
        scores = _usable(np.asarray([] if validation_scores is None else validation_scores, np.float64))
        require(len(scores) > 0, "an alarm budget needs validation scores. Set data.validation above 0.")
        # Two times must pass before the length of a step is known.
        return RuleState(
            threshold=float(scores.max()),
            level=float(np.median(scores)),
            margin=math.nan,
            trusted=float(scores.max() - np.median(scores)),
            day=float(STEPS_A_DAY),
            recent=scores[-MOST_STEPS:],
            excess=np.empty(0),
            block=np.empty((0, 2)),
            due=2,
            blocks=0,
            since_alarm=gap_of(self) + 1,
            incident_steps=0,
        )

    def advance(self, scores: ArrayLike, state: Any, times: ArrayLike | None = None) -> tuple[np.ndarray, RuleState]:
        values = np.asarray(scores, np.float64)
        rows = np.c_[values, np.full(len(values), np.nan) if times is None else np.asarray(times, np.float64)]
        alarms, first = np.zeros(len(values), bool), 0
        while first < len(rows):
            part = rows[first : first + state.due]
            alarms[first : first + len(part)] = found = part[:, 0] > state.threshold
            self._follow_incident(found, state)
            state.block, state.due = np.concatenate([state.block, part]), state.due - len(part)
            if not state.due:
                self._end_block(state)
            first += len(part)
        return alarms, state

    def _follow_incident(self, alarms: np.ndarray, state: RuleState) -> None:
        """Count the steps `since_alarm`, and the `incident_steps` since the latest incident began."""
        steps = np.flatnonzero(alarms)
        starts = steps[np.diff(steps, prepend=-1 - state.since_alarm) > gap_of(self)]
        state.incident_steps = len(alarms) + (-int(starts[-1]) if len(starts) else state.incident_steps)
        state.since_alarm = len(alarms) + (-1 - int(steps[-1]) if len(steps) else state.since_alarm)

    def _end_block(self, state: RuleState) -> None:
        scores, lengths = _usable(state.block[:, 0]), np.diff(state.block[:, 1])
        if len(lengths := lengths[lengths > 0]):
            state.day = SECONDS_A_DAY / float(np.median(lengths))
        interval = state.day / self.per_day
        state.due = size = int(min(max(interval / BLOCKS, 2 * gap_of(self)), MOST_STEPS / INTERVALS / BLOCKS))
        if is_first := not state.blocks:
            state.excess = _over_level(state.recent, size)
        kept = int(np.clip(INTERVALS * interval, FEWEST_STEPS, MOST_STEPS))
        state.excess = np.concatenate([state.excess, scores - state.level])[-kept:]
        state.recent = np.concatenate([state.recent, scores])[-LEVEL_BLOCKS * size :]
        state.block, state.blocks = state.block[:0], state.blocks + 1
        is_held = state.since_alarm < gap_of(self) and state.incident_steps < PATIENCE
        if is_first or not is_held:
            state.level = float(np.median(state.recent))
            # While little is known, every block tells much.
            if is_first or len(state.excess) < FEWEST_STEPS or state.blocks % MARGIN_BLOCKS == 0:
                # The first two scores may be an anomaly already.
                known = state.excess[: len(state.excess) - is_first * len(scores)]
                state.margin = self._margin(known, interval, state.trusted)
            state.threshold = state.level + state.margin

    def _margin(self, excess: np.ndarray, interval: float, trusted: float) -> float:
        """How far above the level to set the threshold, from how far above it the earlier scores were.

        `trusted` is how far the validation scores went. Tails are taken to be exponential, on which equal ratios of
        rarity lie equal distances apart.
        """
        allowed = len(excess) / interval
        median, common, rare, at_share = np.quantile(excess, [0.5, 1 - COMMON, 1 - RARE, 1 - self.share])
        # The `share` of the steps, were there no anomalies among them.
        bulk = rare + (rare - common) * math.log(RARE / self.share) / math.log(COMMON / RARE)
        surely = SURELY * max(trusted, bulk) or math.inf
        peaks = highest_peaks(excess, gap_of(self))
        peaks = peaks[peaks <= surely]
        if not len(peaks):
            return float(surely)
        if allowed < 1:
            # Less than one interval is known, so go beyond its highest score.
            margin = peaks[0] - (peaks[0] - median) * math.log(allowed, 1 + len(excess))
        else:
            far = min(FAR * allowed, len(peaks))
            ranks = [allowed, MOST * allowed, near := far * NEAR / FAR, far]
            within, most, at_near, at_far = np.interp(ranks, 1 + np.arange(len(peaks)), peaks)
            extrapolated = at_near + (at_near - at_far) * math.log(max(near / allowed, 1), FAR / NEAR)
            margin = min(max(extrapolated, most), within)
        return float(min(max(margin, min(at_share, bulk)), surely))


def highest_peaks(scores: np.ndarray, gap: int) -> np.ndarray:
    """The `scores` (T,) that are the highest within `gap` steps either way, highest first. A plateau counts once."""
    is_highest = scores == maximum_filter1d(scores, 2 * gap + 1, mode="nearest")
    return -np.sort(-scores[is_highest & (scores > np.append(-np.inf, scores[:-1]))])


def _over_level(scores: np.ndarray, size: int) -> np.ndarray:
    """Each block of `size` `scores`, less the level of the blocks before it, or of all where there are too few."""
    span, starts = LEVEL_BLOCKS * size, range(0, len(scores), size)
    overall = np.median(scores)
    levels = [np.median(scores[start - span : start]) if start >= span else overall for start in starts]
    return scores - np.repeat(levels, size)[: len(scores)]


def _usable(scores: np.ndarray) -> np.ndarray:
    return scores[~np.isnan(scores)].clip(-LARGEST, LARGEST)
