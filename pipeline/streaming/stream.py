"""One point in, one score out."""

import math
from collections.abc import Sequence
from copy import deepcopy
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ...data.reading.time_cells import Time
from ...models import ModelError
from ...models.online import OnlineDetector
from ...models.online.toolkit import Downsampler, RunningScaler, VotingEnsemble, WeightedEnsemble, ZScoreCalibrator
from ...models.online.toolkit.calibrators import Calibrator
from ...models.online.toolkit.checks import as_point, require_between
from ...models.online.toolkit.state import Stateful, gather, scatter
from .arrivals import Arrivals
from .clock import Clock
from .jumps import Jumps
from .source import OnlineSource, Source, Step, describe
from .state_file import StateFile, damaged
from .trained import LARGEST_FLOAT32, TrainedSource
from .verdict import Verdict, as_numbers, from_numbers

Ensemble = WeightedEnsemble | VotingEnsemble

# With a window, one huge score cannot blind the alarm for ever. conf/calibrator/zscore.yaml has the same settings.
DEFAULT_CALIBRATOR = ZScoreCalibrator(window=10_000)
MAJORITY = 0.5


class Stream:
    """Scores points as they come, and decides which are alarms.

    >>> from tsadlab.models.online import ZScore
    >>> stream = Stream(ZScore(window=4), threshold=3)
    >>> [stream.update(value).alarm for value in (1, 3, 1, 3, 1, 9)]
    [False, False, False, False, False, True]

    A point goes through the `downsampler`, the `scaler` and the detector. It is an alarm if its score is above
    `threshold` or, without one, if the `calibrator` gives 1.

    Of several detectors, each gets a copy of the calibrator. The `ensemble` then makes the score, by default as the
    mean, and the threshold is 0.5.
    """

    def __init__(
        self,
        detector: OnlineDetector | Sequence[OnlineDetector],
        *,
        calibrator: Calibrator | None = None,
        threshold: float | None = None,
        ensemble: Ensemble | None = None,
        scaler: RunningScaler | None = None,
        downsampler: Downsampler | None = None,
    ) -> None:
        detectors = list(detector) if isinstance(detector, Sequence) else [detector]
        self._assemble(OnlineSource(detectors, scaler, downsampler), calibrator, threshold, ensemble)

    @classmethod
    def from_checkpoint(
        cls, path: str | Path, *, calibrator: Calibrator | None = None, threshold: float | None = None
    ) -> Self:
        """Gives the scores that the run would. Alarms follow its validation threshold, unless either option is set."""
        source = TrainedSource(Path(path).expanduser())
        return cls._of(source, calibrator, source.threshold() if calibrator is threshold is None else threshold)

    @classmethod
    def _of(cls, source: Source, calibrator: Calibrator | None, threshold: float | None) -> Self:
        stream = cls.__new__(cls)
        stream._assemble(source, calibrator, threshold, None)
        return stream

    def _assemble(
        self, source: Source, calibrator: Calibrator | None, threshold: float | None, ensemble: Ensemble | None
    ) -> None:
        if threshold is not None:
            require_between(-math.inf, math.inf, threshold=threshold)
        if ensemble or source.members > 1:
            ensemble = ensemble or WeightedEnsemble()
            ensemble(np.zeros(source.members))  # Checks the number of weights.
            threshold = MAJORITY if threshold is None else threshold
        elif calibrator and threshold is not None:
            raise ModelError("a threshold and a calibrator would both decide the alarm. Give one of them.")
        if ensemble or threshold is None:
            calibrator = calibrator or DEFAULT_CALIBRATOR
        self.features, self.threshold = source.features, threshold
        self._source, self._ensemble = source, ensemble
        self._calibrators = [deepcopy(calibrator) for _ in range(source.members) if calibrator]
        # The threshold and the ensemble hold no state, so they may change at a restart.
        self._settings = source.settings | {"features": source.features, "calibrator": describe(calibrator)}
        self._arrivals = Arrivals()
        calibrators = {f"calibrator{index}": each for index, each in enumerate(self._calibrators)}
        self._parts: dict[str, Stateful] = {**source.parts, **calibrators, **self._arrivals.parts}
        self._last = Verdict(0.0, False, True)

    def update(self, point: ArrayLike | None, time: Time | None = None) -> Verdict:
        """`point` is a number or `features` of them; NaN or None is a missing value. The score is always finite.

        With a `time`, a point that is repeated or late is not learned, and its verdict is `held`. With a checkpoint, a
        jump in time starts a new recording, as it does in a file.
        """
        verdict, _ = self._answer(point, time)
        return verdict or Verdict(0.0, False, self._last.warm_up, held=True)

    def _answer(self, point: ArrayLike | None, time: Time | None) -> tuple[Verdict | None, bool]:
        """The verdict, which is None for a late point, and whether the point is a repeat."""
        if time is None:
            return self._score(point, None, 0), False
        values = as_point(point, self.features)
        return self._arrivals.answer(values, time, partial(self._score, values, time))

    def _forget_times(self) -> None:
        """For times from another clock, which may count in another unit."""
        for part in self._parts.values():
            if isinstance(part, Clock | Jumps):
                part.set_state(type(part)().get_state())

    def _score(self, point: ArrayLike | None, time: Time | None, awaited: int) -> Verdict:
        step = self._source.advance(point, time, awaited)
        if step is None:
            return self._last._replace(held=True)
        self._last = self._judge(step)
        return self._last

    def _judge(self, step: Step) -> Verdict:
        warm_up, calibrated = step.warm_up or any(each.warming_up for each in self._calibrators), []
        if self._calibrators:
            # A detector's warm-up scores would teach a calibrator the wrong scale.
            pairs = zip(self._calibrators, step.scores, strict=True)
            calibrated = [0.0 if step.warm_up else each.update(score) for each, score in pairs]
        score = float(self._ensemble(calibrated)) if self._ensemble else step.scores[0]
        shown = 0.0 if math.isnan(score) else min(score, LARGEST_FLOAT32)
        if self.threshold is None:
            return Verdict(shown, calibrated[0] >= 1, warm_up, calibrated[0])
        return Verdict(shown, bool(score > self.threshold), warm_up)

    def save(self, path: str | Path) -> None:
        """Write all that the stream has learned, whole or not at all."""
        self._state_file(Path(path).expanduser(), {}).write()

    def restore(self, path: str | Path) -> None:
        """Continue from a file that a stream of the same settings saved. After an error, the stream is as it was."""
        self._continue(StateFile.read(Path(path).expanduser()))

    def _state_file(self, path: Path, reader: dict[str, Any]) -> StateFile:
        last = np.array(as_numbers(self._last))
        return StateFile(path, self.features, self._settings, reader, gather(self._parts) | {"last": last})

    def _continue(self, saved: StateFile) -> None:
        saved.require_settings(self._settings)
        before = gather(self._parts)
        try:
            scatter(saved.arrays, self._parts)
            self._last = from_numbers(saved.arrays["last"].tolist())
        except (KeyError, TypeError, ValueError, RuntimeError) as error:
            scatter(before, self._parts)
            raise saved.mismatch(str(error)) if isinstance(error, ModelError) else damaged(saved.path) from None
