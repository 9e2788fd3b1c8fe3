"""A stream's answer to one point."""

import math
from collections.abc import Sequence
from typing import NamedTuple


class Verdict(NamedTuple):
    """`calibrated` is None unless one calibrator decides the alarm.

    `held` means that the point has no score of its own: it repeats the last block's verdict or, if it came before,
    its first one. A late point is held too, with a score of 0 and no alarm.
    """

    score: float
    alarm: bool
    warm_up: bool
    calibrated: float | None = None
    held: bool = False


def as_numbers(verdict: Verdict) -> list[float]:
    """The four numbers by which a state file holds a `verdict`."""
    return [*verdict[:3], math.nan if verdict.calibrated is None else verdict.calibrated]


def from_numbers(numbers: Sequence[float]) -> Verdict:
    score, alarm, warm_up, calibrated = numbers
    return Verdict(score, bool(alarm), bool(warm_up), None if math.isnan(calibrated) else calibrated)
