"""Check that a fitted detector's scores use no later step, by changing or removing those steps."""

import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ....data import Entity
from ....models import SeriesDetector
from ...records import LookAheadCheck
from ..fitting import Fitted
from ..scoring.splits import score_split

log = logging.getLogger(__name__)

# Shares of a stretch at which its change starts. They are no round numbers, so as to fall inside a detector's blocks.
CUTS = (0.37, 0.62, 0.86)
# The steps of the short stretch, for a detector of windows and of whole recordings. If all their scores are equal, as
# in a warm-up, it is tried once more at this many times the length.
WINDOW_STEPS, SERIES_STEPS, LONGER = 96, 256, 8
# The steps of a planted anomaly, enough to get through a short median filter.
PLANTED_STEPS = 8
# Its alarm may count as over once the score has fallen to one of these shares of its rise.
FALLEN_TO = (0.5, 0.1, 0.01)
# A score has moved if it changed by this share of the usual change from step to step, and by more than rounding.
TOLERANCE, ROUNDING = 1e-3, 16 * float(np.finfo(np.float32).eps)
# A detector that draws random numbers must move this many times as far as they move it.
NOISE_FACTOR = 10


class LookAhead(NamedTuple):
    """The outcome. If it is "found", a change reached `steps` back. If "passed", none up to `horizon` steps would."""

    check: LookAheadCheck
    steps: int = 0
    horizon: int = 0


class Scored(NamedTuple):
    """A stretch of rows, `values` (T, features), and its `scores` (T,)."""

    values: np.ndarray
    scores: np.ndarray


def check_look_ahead(fitted: Fitted, test_scores: np.ndarray | None = None) -> LookAhead:
    """Look for scores that depend on later steps, at any distance within the longest recording.

    One cut through the whole recording shows a dependence at any distance. Many cuts through a short stretch, with
    anomalies planted around them, show one that only an alarm sets off. The run's `test_scores` save scoring it twice.

    The check costs less than half of scoring that recording, or 1.4 times as much where the data has several, plus
    about ten short stretches. Look-ahead that only some other pattern sets off can be missed.
    """
    detector, recording, batches = fitted.detector, max(fitted.test_recordings, key=len), fitted.settings.batches
    if len(recording) < 2 * len(CUTS):
        return LookAhead("not_checked")
    if isinstance(detector, SeriesDetector):
        short, whole = max(SERIES_STEPS, 3 * detector.span), recording
    else:
        stride = min(batches.score_stride, detector.window)
        short = max(WINDOW_STEPS, 3 * stride)
        # A batch of windows is scored before the next is drawn, so nothing beyond it can be seen.
        whole = recording[: max(batches.batch_size * stride, short)]
    known = test_scores if test_scores is not None and len(test_scores) == len(whole) else None

    far = _attempt(fitted, partial(_check_far, fitted, whole, known))
    if far is not None and far.check == "found":
        return far
    lengths = dict.fromkeys(min(steps, len(recording)) for steps in (short, LONGER * short))
    attempts = (_attempt(fitted, partial(_check_near, fitted, recording[:length])) for length in lengths)
    near = next(filter(None, attempts), None) or far or LookAhead("not_checked")
    if near.check == "passed" and far is not None and far.check == "passed":
        return LookAhead("passed", horizon=len(recording) - 1)
    return near


def _attempt(fitted: Fitted, check: Callable[[], LookAhead | None]) -> LookAhead | None:
    try:
        return check()
    except Exception as error:  # A detector may refuse so short or so odd a stretch, which must not cost the run.
        log.debug("A check of %s for look-ahead failed: %s", fitted.title, error)
        return None


def _check_far(fitted: Fitted, values: np.ndarray, scores: np.ndarray | None) -> LookAhead | None:
    """Score the start of `values` (T, features) without the rest, which is cheap and needs no invented rows."""
    original = _scored(fitted, values) if scores is None else Scored(values, scores.astype(np.float64))
    cut = round(CUTS[0] * len(values))

    def cut_short() -> LookAhead | None:
        return None if _reach(original, _scored(fitted, values[:cut])) else LookAhead("passed", 0, len(values) - 1)

    if np.ptp(original.scores) and (passed := _attempt(fitted, cut_short)):
        return passed
    # Another length also changes rounding and random draws. Only other rows at the same length show look-ahead.
    calm = np.concatenate([values[:cut], np.broadcast_to(np.median(values[:cut], axis=0), values[cut:].shape)])
    changes = (_changed(fitted, values, cut, 0), _changed(fitted, values, cut, 1), calm)
    original = _scored(fitted, values)
    return _outcome(fitted, ((original, _scored(fitted, each)) for each in changes))


def _check_near(fitted: Fitted, values: np.ndarray) -> LookAhead | None:
    return _outcome(fitted, _near_pairs(fitted, values))


def _near_pairs(fitted: Fitted, values: np.ndarray) -> Iterator[tuple[Scored, Scored]]:
    """Pairs of stretches, made from `values` (T, features), that are the same up to some step and then differ."""
    original, cuts = _scored(fitted, values), [round(share * len(values)) for share in CUTS]
    changed = [_scored(fitted, _changed(fitted, values, cut, number)) for number, cut in enumerate(cuts)]
    yield from ((original, each) for each in changed)

    def planted(steps: int) -> Scored:
        return _scored(fitted, np.concatenate([changed[0].values[: cuts[0] + steps], values[cuts[0] + steps :]]))

    # An anomaly that ends at once, or goes on: a rule that drops short alarms tells them apart too early.
    yield planted(1), changed[0]
    # An alarm that has just ended, with or without another right after it: a rule that merges alarms fills the gap.
    alone, end = planted(PLANTED_STEPS), cuts[0] + PLANTED_STEPS
    usual = np.median(original.scores)
    rise = np.maximum.accumulate(alone.scores[cuts[0] :] - usual)[PLANTED_STEPS:]
    fallen = [np.flatnonzero(alone.scores[end:] - usual <= share * rise)[:1] for share in FALLEN_TO]
    for cut in sorted({end + 1, *(end + 1 + np.concatenate(fallen))}):
        if cut < len(values):
            yield alone, _scored(fitted, np.concatenate([alone.values[:cut], changed[0].values[cut:]]))


def _outcome(fitted: Fitted, pairs: Iterable[tuple[Scored, Scored]]) -> LookAhead | None:
    """What the `pairs` show together. None if all their scores are equal, and so show nothing."""
    # Changed data can change which random numbers a detector draws, even from one seed.
    reseeded = replace(fitted, settings=replace(fitted.settings, seed=fitted.settings.seed + 1))
    steps, length, has_moved, varies = 0, 0, False, False
    for first, second in pairs:
        length, varies = len(first.values), varies or bool(np.ptp([first.scores, second.scores]))
        if _reach(first, second) > steps:
            noise = np.abs(_scored(reseeded, first.values).scores - first.scores).max()
            steps, has_moved = max(steps, _reach(first, second, NOISE_FACTOR * noise)), True
    if has_moved:
        return LookAhead("found", steps) if steps else LookAhead("not_checked")
    return LookAhead("passed", horizon=length - 1) if varies else None


def _reach(first: Scored, second: Scored, noise: float = 0) -> int:
    """How many steps before the two stretches part their scores first differ. `second` may simply end there."""
    shared = len(second.values)
    cut = int(np.append((first.values[:shared] != second.values).any(1), True).argmax())
    before, after = first.scores[:cut], second.scores[:cut]
    # A sum or a Fourier transform spreads the rounding of its largest term over all its results.
    rounding = ROUNDING * (np.abs(before) + max(np.ptp(first.scores), np.ptp(second.scores)))
    limit = TOLERANCE * np.abs(np.diff(first.scores)).mean() + rounding + noise
    return cut - int(np.append(np.abs(after - before) > limit, True).argmax())


def _changed(fitted: Fitted, values: np.ndarray, cut: int, number: int) -> np.ndarray:
    """`values` with other levels and another shape from `cut` on: higher for an even `number`, else lower."""
    size = np.ptp(values, axis=0) + fitted.scaler.spread.numpy()
    shift = (-1) ** number * size * np.random.default_rng(number).uniform(1, 5, values[cut:].shape)
    return np.concatenate([values[:cut], values[cut:][::-1] + shift])


def _scored(fitted: Fitted, values: np.ndarray) -> Scored:
    """By the path that the test data took, so that a recipe's own look-ahead shows too."""
    dataset = replace(fitted.dataset, entities=(Entity(fitted.group, values[:0], values, None),))
    return Scored(values, score_split(replace(fitted, dataset=dataset), "test")[0].astype(np.float64))
