"""What gives a stream its raw scores: online detectors here, and a checkpoint in `trained`."""

import math
from collections.abc import Callable, Sequence
from dataclasses import asdict, is_dataclass
from operator import attrgetter
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ...data.reading.time_cells import Time
from ...models import ModelError
from ...models.online import OnlineDetector
from ...models.online.toolkit import Downsampler, RunningScaler
from ...models.online.toolkit.checks import as_point
from ...models.online.toolkit.state import Stateful
from ..records import Config

# Quicker than a generator, and asked at each row.
_IS_WARMING_UP = attrgetter("warming_up")


class Step(NamedTuple):
    """Each detector's score, NaN where the point had no value, and whether any detector was still warming up.

    A detector that combines others has the `shares` of its score, by the name of each member. A checkpoint's
    `channels` names those behind the score, which is asked only of an alarm.
    """

    scores: list[float]
    warm_up: bool
    shares: dict[str, float] | None = None
    channels: Callable[[], list[str]] | None = None


class Source(Protocol):
    """`settings` are what a saved state must agree with, and `parts` hold that state."""

    features: int
    members: int
    settings: Config

    @property
    def parts(self) -> dict[str, Stateful]: ...

    def advance(self, point: ArrayLike | None, time: Time | None, awaited: int) -> Step | None:
        """None while a block for downsampling is still open. `awaited` rows before this one have not come yet."""


class OnlineSource:
    def __init__(
        self, detectors: Sequence[OnlineDetector], scaler: RunningScaler | None, downsampler: Downsampler | None
    ) -> None:
        if not detectors or not all(isinstance(detector, OnlineDetector) for detector in detectors):
            raise ModelError("a stream takes online detectors. For any other, train it and use Stream.from_checkpoint.")
        self.features, self.members = detectors[0].features, len(detectors)
        if any(part and part.features != self.features for part in (*detectors, scaler, downsampler)):
            raise ModelError(f"the detectors, the scaler and the downsampler must all have features={self.features}.")
        self._detectors, self._scaler, self._downsampler = detectors, scaler, downsampler
        # Each detector checks its own settings when it takes a state.
        self.settings = {
            "detectors": [type(detector).__name__ for detector in detectors],
            "scaler": describe(scaler),
            "downsampler": describe(downsampler),
        }
        parts = {f"detector{index}": detector for index, detector in enumerate(detectors)}
        self.parts: dict[str, Stateful] = {
            name: part for name, part in (parts | {"scaler": scaler, "downsampler": downsampler}).items() if part
        }

    def advance(self, point: ArrayLike | None, time: Time | None, awaited: int) -> Step | None:
        values = self._downsampler.update(point) if self._downsampler else as_point(point, self.features)
        if values is None:
            return None
        warm_up = any(map(_IS_WARMING_UP, self._detectors))
        if math.isnan(values[0]) and np.isnan(values).all():
            return Step([np.nan] * self.members, warm_up)
        if self._scaler:
            values = self._scaler.update(values)
        return Step([detector.update(values) for detector in self._detectors], warm_up)


def describe(part: Any) -> Config | None:
    """The class and the settings of a part of the toolkit, or of a threshold rule."""
    if part is None:
        return None
    return {"class": type(part).__name__} | (asdict(part) if is_dataclass(type(part)) else {})
