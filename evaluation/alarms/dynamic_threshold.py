"""The nonparametric dynamic threshold, with pruning, of Hundman et al. (KDD 2018)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ..core.inputs import EvaluationError, as_scores, is_between, is_count, require
from .rule import RuleState, ThresholdRule

# The thresholds to try and the one to fall back on, in standard deviations above the mean.
DEVIATIONS, FALLBACK = np.arange(2.5, 12, 0.5), 12
MOST_RUNS = 5
# With `longer_warm_up`, each of these that the scores after the warm-up reach in number adds another warm-up.
# The authors' code has 1,800 and 2,500, but it leaves out a recording's last 10 steps.
LONG_RECORDINGS = (1810, 2510)
# Errors within this share of the telemetry's spread are too small to matter.
GUARD_SHARE = 0.05


@dataclass(frozen=True)
class DynamicThreshold(ThresholdRule):
    """Raises alarms from the test scores themselves, and so looks ahead. It needs no labels and no validation scores.

    In each `window` of scores, `stride` apart, it takes the threshold whose few runs of alarms explain most of the
    scores' mean and spread. Alarms are widened by `buffer` steps each way. A run is pruned unless it, or a lower one,
    stands a share `prune` above the next. `mirror` also flags scores that are unusually low, no score up to `floor` is
    an alarm, and the first `warm_up` steps of a recording are left out. With `longer_warm_up`, as in the authors'
    code, the next `warm_up` steps count towards the threshold but raise no alarm if 1,810 scores remain, and twice as
    many if 2,510 do.
    """

    looks_ahead: ClassVar[bool] = True
    needs_validation: ClassVar[bool] = False

    window: int = 2100
    stride: int = 70
    buffer: int = 100
    prune: float = 0.13
    mirror: bool = False
    floor: float | None = None
    warm_up: int = 0
    longer_warm_up: bool | None = None

    def __post_init__(self) -> None:
        for name, least in {"stride": 1, "window": self.stride, "buffer": 0, "warm_up": 0}.items():
            value = getattr(self, name)
            require(is_count(value, least), f"{name} must be a whole number of at least {least}, not {value!r}.")
        require(is_between(self.prune, 0, 1), f"prune must lie between 0 and 1, not {self.prune!r}.")
        require(isinstance(self.mirror, bool), f"mirror must be true or false, not {self.mirror!r}.")
        longer = self.longer_warm_up
        require(isinstance(longer, bool | None), f"longer_warm_up must be true or false, not {longer!r}.")
        require(not longer or self.warm_up > 0, "longer_warm_up has no effect without a warm_up.")
        is_number = self.floor is None or is_between(self.floor, -math.inf, math.inf)
        require(is_number, f"floor must be a number or null, not {self.floor!r}.")

    def __str__(self) -> str:
        return "dynamic"

    def __call__(self, validation_scores: Any) -> float:
        raise EvaluationError(
            "threshold=dynamic has no single threshold: it reads the test scores, later ones included. Choose "
            "threshold=quantile, maximum or pot here."
        )

    def start(self, validation_scores: ArrayLike | None) -> RuleState:
        return RuleState()

    def advance(
        self, scores: ArrayLike, state: RuleState, times: ArrayLike | None = None
    ) -> tuple[np.ndarray, RuleState]:
        return self.alarms(scores), state

    def alarms(self, scores: Any, joins: Sequence[int] = (), telemetry: Any = None) -> np.ndarray:
        """(T,) whether each of `scores` (T,) is an alarm. Each recording is taken alone.

        If the scores are errors in forecasting `telemetry` (T,), and in its unit, giving it adds the guards of the
        authors' code. An alarm must then exceed 5% of the window's range of telemetry, from its 5th to its 95th
        percentile. A window is skipped if none of its scores does, unless they vary by 5% of what the telemetry does.
        `floor` then only skips the windows that stay below it.
        """
        values = as_scores(scores).double().cpu().numpy()
        if telemetry is not None:
            telemetry = as_scores(telemetry).double().cpu().numpy()
            require(len(telemetry) == len(values), f"{len(values)} scores need as many values of telemetry.")
            require(values.min() >= 0, "with telemetry, the scores must be the sizes of errors, and so not negative.")
        alarms, edges = np.zeros(len(values), bool), sorted({0, len(values), *joins})
        for first, stop in pairwise(edges):
            if stop > (first := first + self.warm_up):
                readings = None if telemetry is None else telemetry[first:stop]
                alarms[first:stop] = self._of_recording(values[first:stop], readings)
        return alarms

    def _of_recording(self, scores: np.ndarray, telemetry: np.ndarray | None) -> np.ndarray:
        # The rule works with shares of the scores, so their lowest must not be negative.
        lowest = min(scores.min(), 0)
        scores, floor = scores - lowest, -math.inf if self.floor is None else self.floor - lowest
        window = min(self.window, len(scores) - len(scores) % self.stride or len(scores))
        alarms, starts = np.zeros(len(scores), bool), range(0, len(scores) - window + 1, self.stride)
        silent = self.warm_up * sum(len(scores) >= size for size in LONG_RECORDINGS) if self.longer_warm_up else 0
        for start in starts:
            stretch = slice(start, None if start == starts[-1] else start + window)
            values, earlier = scores[stretch], alarms[stretch].copy()
            # A later window decides only its newest steps.
            decides_from = max(len(values) - self.stride if start else 0, silent - start)
            if values.max() > floor:
                least = floor if telemetry is None else _guard(values, telemetry[stretch])
                for side in (values, 2 * values.mean() - values) if self.mirror else (values,):
                    alarms[stretch] |= self._of_window(side, least, decides_from, earlier)
        for first, stop in zip(*_runs(alarms), strict=True):
            alarms[first:stop] = stop - first > 1 or not self.buffer
        return alarms

    def _of_window(self, scores: np.ndarray, floor: float, decides_from: int, earlier: np.ndarray) -> np.ndarray:
        alarms, mean, spread = np.zeros(len(scores), bool), scores.mean(), scores.std()
        highest = scores[max(decides_from - self.buffer, 0) :].max(initial=-math.inf)
        if spread <= 1e-12 * mean or highest < mean + DEVIATIONS[0] * spread:
            return alarms
        found = _widened((scores >= self._threshold(scores, mean, spread)) & (scores > floor), self.buffer)
        found[:decides_from] = False
        runs = [run for run in map(slice, *_runs(found)) if run.stop - run.start > 1 or not self.buffer]
        runs.sort(key=lambda run: -scores[run].max())
        peaks = np.array([*(scores[run].max() for run in runs), scores[~(found | earlier)].max(initial=0)])
        steep = np.flatnonzero(peaks[:-1] - peaks[1:] >= self.prune * peaks[:-1])
        for run in runs[: steep.max(initial=-1) + 1]:
            alarms[run] = True
        return alarms

    def _threshold(self, scores: np.ndarray, mean: float, spread: float) -> float:
        best, chosen = -math.inf, mean + FALLBACK * spread
        for threshold in (thresholds := mean + DEVIATIONS * spread)[thresholds <= scores.max()]:
            flagged, rest = _widened(scores >= threshold, max(self.buffer - 1, 0)), scores[scores < threshold]
            runs, steps = len(_runs(flagged)[0]), flagged.sum()
            merit = (2 - rest.mean() / mean - rest.std() / spread) / (runs**2 + steps)
            if merit >= best and runs <= MOST_RUNS and steps < len(scores) / 2:
                best, chosen = merit, threshold
        return chosen


def _guard(errors: np.ndarray, telemetry: np.ndarray) -> float:
    """What an alarm must exceed in a window. It is infinite if the window's `errors` are too small to matter."""
    least = GUARD_SHARE * float(np.ptp(np.percentile(telemetry, [5, 95])))
    return least if errors.max() > least or errors.std() > GUARD_SHARE * telemetry.std() else math.inf


def _widened(flags: np.ndarray, steps: int) -> np.ndarray:
    before, places = np.append(0, flags.cumsum()), np.arange(len(flags))
    return before.take(places + steps + 1, mode="clip") > before.take(places - steps, mode="clip")


def _runs(flags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The starts and the exclusive ends of the runs of True."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]
