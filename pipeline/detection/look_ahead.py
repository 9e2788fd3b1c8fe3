"""Check that a fitted detector's scores use no later step, by changing those steps."""

import logging
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...data import Entity
from ...models import SeriesDetector
from ..records import LookAheadCheck
from .fitting import Fitted, build_datamodule
from .scoring import score_split

log = logging.getLogger(__name__)

# Shares of the stretch at which its change starts. They are no round numbers, so as to fall inside a detector's blocks.
CUTS = (0.37, 0.62, 0.86)
# The steps of the stretch, for a detector of windows and of whole recordings. If all their scores are equal, as in a
# warm-up, it is tried once more at this many times the length.
WINDOW_STEPS, SERIES_STEPS, LONGER = 96, 256, 8
# A score has moved if it changed by more than this share of its size and of the scores' spread: less is rounding.
TOLERANCE = 1e-3
# A detector that draws random numbers must move this many times as far as they move it.
NOISE_FACTOR = 10


class LookAhead(NamedTuple):
    """The outcome, and if it is "found", the furthest that a change reached back, in `steps`."""

    check: LookAheadCheck
    steps: int = 0


def check_look_ahead(fitted: Fitted) -> LookAhead:
    """Score a short stretch of the test data as it is, and again with its later part changed, at several cuts."""
    detector, entities = fitted.detector, fitted.dataset.entities
    recording = max((part for entity in entities for part in np.split(entity.test, entity.test_joins)), key=len)
    stride = min(fitted.settings.batches.score_stride, detector.window)
    steps = (
        max(SERIES_STEPS, 3 * detector.span) if isinstance(detector, SeriesDetector) else max(WINDOW_STEPS, 3 * stride)
    )
    for length in dict.fromkeys(min(each, len(recording)) for each in (steps, LONGER * steps)):
        try:
            if length >= 2 * len(CUTS) and (found := _check_stretch(fitted, recording[:length])):
                return found
        except Exception as error:  # A detector may refuse so short or so odd a stretch, which must not cost the run.
            log.debug("%s could not be checked on %d steps: %s", fitted.title, length, error)
    return LookAhead("not_checked")


def _check_stretch(fitted: Fitted, values: np.ndarray) -> LookAhead | None:
    """None if the scores of `values` (T, features) are all equal, and so show nothing."""
    original = _scores(fitted, values)
    tolerance = TOLERANCE * (np.abs(original) / 10 + original.std()) + np.finfo(np.float32).tiny
    moves = {}
    for number, share in enumerate(CUTS):
        cut = round(share * len(values))
        moves[cut] = np.abs(_scores(fitted, _changed(fitted, values, cut, number)) - original)

    def reach(limit: np.ndarray) -> int:
        return max(cut - int(np.append((move > limit)[:cut], True).argmax()) for cut, move in moves.items())

    if not reach(tolerance):
        return LookAhead("passed") if np.ptp(original) or any(move.any() for move in moves.values()) else None
    # Changed data can change which random numbers a detector draws, even from one seed.
    reseeded = replace(fitted, settings=replace(fitted.settings, seed=fitted.settings.seed + 1))
    steps = reach(tolerance + NOISE_FACTOR * np.abs(_scores(reseeded, values) - original).max())
    return LookAhead("found", steps) if steps else LookAhead("not_checked")


def _changed(fitted: Fitted, values: np.ndarray, cut: int, number: int) -> np.ndarray:
    """`values` with other levels and another shape from `cut` on: higher for an even `number`, else lower."""
    size = np.ptp(values, axis=0) + fitted.data.scaler.spread.numpy()
    shift = (-1) ** number * size * np.random.default_rng(number).uniform(1, 5, values[cut:].shape)
    return np.concatenate([values[:cut], values[cut:][::-1] + shift])


def _scores(fitted: Fitted, values: np.ndarray) -> np.ndarray:
    """By the path that the test data took, so that a recipe's own look-ahead shows too."""
    dataset = replace(fitted.dataset, entities=(Entity(fitted.group, values[:0], values, None),))
    data = build_datamodule(fitted.settings, fitted.group, dataset, fitted.detector, fitted.data.scaler)
    return score_split(replace(fitted, dataset=dataset, data=data), "test")[0].astype(np.float64)
