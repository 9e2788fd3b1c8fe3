"""One point in, one score out."""

import logging
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from ...data.reading.time_cells import Time, date_seconds
from ...evaluation import ThresholdRule
from ...models import ModelError
from ...models.online import OnlineDetector
from ...models.online.toolkit import Downsampler, RunningScaler
from ...models.online.toolkit.checks import as_point
from ...models.online.toolkit.state import Stateful, gather, scatter
from ..settings.config.members import distinct_names
from .arrivals import Arrivals
from .clock import Clock, EvenClock
from .deciding import Decider, Ensemble, stored_rule
from .jumps import Jumps
from .source import OnlineSource, Source, Step
from .staleness import RefitRows, Stale, Staleness
from .state_file import StateFile, damaged
from .trained import TrainedSource
from .verdict import Verdict, as_numbers, from_numbers

log = logging.getLogger(__name__)


class Answer(NamedTuple):
    """What a monitor says of one row. A late row's score is NaN."""

    score: float
    alarm: bool
    warm_up: bool
    channels: list[str]
    stale: bool = False
    refitted: bool = False


class Stream:
    """Scores points as they come, and decides which are alarms.

    >>> from tsadlab.models.online import ZScore
    >>> stream = Stream(ZScore(window=4), threshold=3)
    >>> [stream.update(value).alarm for value in (1, 3, 1, 3, 1, 9)]
    [False, False, False, False, False, True]

    A point goes through the `downsampler`, the `scaler` and the detector. It is an alarm if its score is above
    `threshold` or, without one, if the `calibrator` gives 1. In place of a number, `threshold` may be a rule.

    Of several detectors, each gets a copy of the calibrator. The `ensemble` then makes the score, by default as the
    mean, and the threshold is 0.5. In `shares` they go by their class, or by their keys in a mapping.
    """

    def __init__(
        self,
        detector: OnlineDetector | Sequence[OnlineDetector] | Mapping[str, OnlineDetector],
        *,
        calibrator: ThresholdRule | None = None,
        threshold: float | ThresholdRule | None = None,
        ensemble: Ensemble | None = None,
        scaler: RunningScaler | None = None,
        downsampler: Downsampler | None = None,
    ) -> None:
        if not isinstance(detector, Mapping):
            listed = detector if isinstance(detector, Sequence) else [detector]
            detector = dict(zip(distinct_names(type(each).__name__ for each in listed), listed, strict=True))
        self._names, detectors = list(detector), list(detector.values())
        self._assemble(
            OnlineSource(detectors, scaler, downsampler), Decider(len(detectors), calibrator, threshold, ensemble)
        )

    @classmethod
    def from_checkpoint(
        cls,
        path: str | Path,
        *,
        calibrator: ThresholdRule | None = None,
        threshold: float | ThresholdRule | None = None,
    ) -> Self:
        """Gives the scores that the run would. Alarms follow its threshold rule, unless either option is set."""
        source = TrainedSource.read(Path(path).expanduser())
        rule = stored_rule(source.checkpoint.config) if calibrator is threshold is None else threshold
        return cls._of_trained(source, calibrator, rule)

    @classmethod
    def _of_trained(
        cls,
        source: TrainedSource,
        calibrator: ThresholdRule | None,
        threshold: float | ThresholdRule | None,
        refit: int | None = None,
        machine: str | None = None,
    ) -> Self:
        """With `refit`, a stale detector is fitted anew on so many rows, once they have come since the change."""
        stream, checkpoint = cls.__new__(cls), source.checkpoint
        decider = Decider(1, calibrator, threshold, None, checkpoint.validation_scores)
        stream._assemble(source, decider, checkpoint.step_seconds)
        stream._staleness, stream._machine = Staleness(checkpoint, decider.rule), machine
        if refit is not None:
            stream._refit_rows = RefitRows(refit, checkpoint)
            stream._deciding = calibrator, threshold
        return stream

    def _assemble(self, source: Source, decider: Decider, step_seconds: float | None = None) -> None:
        self.features, self._source, self._decider = source.features, source, decider
        self._settings = source.settings | {"features": source.features} | decider.settings
        self._arrivals, self._even_clock = Arrivals(), EvenClock(step_seconds)
        self._channels: list[str] = []
        self._last = Verdict(0.0, False, True)
        self._shares: dict[str, float] | None = None
        self._staleness: Staleness | None = None
        self._refit_rows: RefitRows | None = None
        self._deciding: tuple[ThresholdRule | None, float | ThresholdRule | None] = None, None
        self._machine: str | None = None
        self._has_refitted = False

    @property
    def stale(self) -> Stale | None:
        """While a checkpoint's scores stay high: `since` when, what `share` of them, and in which `channels`."""
        return self._staleness.stale if self._staleness else None

    @property
    def shares(self) -> dict[str, float] | None:
        """What each member added to the last point's score. None without members, or if its verdict was `held`."""
        return self._shares

    @property
    def channels(self) -> list[str]:
        """Up to three that lie most behind the last point's alarm. Only a checkpoint names any, and not when `held`."""
        return self._channels

    @property
    def threshold(self) -> float | None:
        """The score above which a point is an alarm, or None under a rule without a single threshold."""
        return self._decider.threshold

    @threshold.setter
    def threshold(self, threshold: float) -> None:
        self._decider.move_threshold(threshold)
        if self._staleness:
            self._staleness.follow(self._decider.rule)

    @property
    def _parts(self) -> dict[str, Stateful]:
        own = {"even_clock": self._even_clock, "staleness": self._staleness, "refit": self._refit_rows}
        parts = {**self._source.parts, **self._decider.parts, **self._arrivals.parts, **own}
        return {name: part for name, part in parts.items() if part is not None}

    def update(self, point: ArrayLike | None, time: Time | None = None) -> Verdict:
        """`point` is a number or `features` of them; NaN or None is a missing value. The score is always finite.

        With a `time`, a point that is repeated or late is not learned, and its verdict is `held`. With a checkpoint, a
        jump in time starts a new recording, as it does in a file, and a point has all channels of the training data in
        their order, dropped ones included.
        """
        verdict, _ = self._answer(point, time)
        return verdict or Verdict(0.0, False, self._last.warm_up, held=True)

    def _answer(
        self, point: ArrayLike | None, time: Time | None, scored: Iterator[Step | None] | None = None
    ) -> tuple[Verdict | None, bool]:
        """The verdict, which is None for a late point, and whether the point is a repeat.

        If the source has taken the point already, its step is the next of `scored`.
        """
        self._shares, self._channels, self._has_refitted = None, [], False
        if time is None:
            return self._score(point, None, scored, 0), False
        values = as_point(point, self.features)
        return self._arrivals.answer(values, time, partial(self._score, values, time, scored))

    def _hold(self) -> tuple[Verdict | None, bool]:
        """`_answer` for a row of a long table that leaves its step open."""
        self._shares, self._channels, self._has_refitted = None, [], False
        return self._last._replace(held=True), False

    def _answer_all(self, rows: np.ndarray, dates: np.ndarray | None) -> list[Answer | None]:
        """For a checkpoint's `rows` (T, features) at `dates` (T,). A row that leaves its block open has no answer."""
        times = [None] * len(rows) if dates is None else dates.astype("datetime64[us]").tolist()
        # A refit would change the scores of the rest of a batch.
        is_batch = len(rows) > 1 and not self._refit_rows and (dates is None or self._arrivals.are_plain(dates))
        scored = cast(TrainedSource, self._source).advance_all(rows, times) if is_batch else None
        answers: list[Answer | None] = []
        for row, time in zip(rows, times, strict=True):
            verdict, is_repeated = self._answer(row, time, scored)
            if verdict is None:
                answers.append(Answer(math.nan, False, self._last.warm_up, []))
            else:
                is_open = verdict.held and not is_repeated
                said = self._channels, self.stale is not None, self._has_refitted
                answers.append(None if is_open else Answer(verdict.score, verdict.alarm, verdict.warm_up, *said))
        return answers

    def _forget_times(self) -> None:
        """For times from another clock, which may count in another unit."""
        for part in self._parts.values():
            if isinstance(part, Clock | Jumps):
                part.set_state(type(part)().get_state())

    def _score(
        self, point: ArrayLike | None, time: Time | None, scored: Iterator[Step | None] | None, awaited: int
    ) -> Verdict:
        step = next(scored) if scored else self._source.advance(point, time, awaited)
        if self._refit_rows:
            self._refit_rows.latest.append(as_point(point, self.features).copy())
        if step is None:
            return self._last._replace(held=True)
        seconds = None if time is None else date_seconds(time)
        if (even := self._even_clock.tick()) is not None and (seconds is None or math.isnan(seconds)):
            seconds = even
        self._last = self._decider.decide(step, seconds)
        if self._last.alarm and step.channels:
            self._channels = step.channels()
        combined = self._decider.shares
        self._shares = dict(zip(self._names, combined, strict=True)) if combined else step.shares
        if self._staleness and step.channels:
            self._watch(self._staleness, step.channels, time)
        return self._last

    def _watch(self, staleness: Staleness, channels: Callable[[], list[str]], time: Time | None) -> None:
        """Say when the detector turns stale, and refit it if that was asked for."""
        rows, prefix = self._refit_rows, "" if self._machine is None else f"{self._machine}: "

        def when() -> str:
            return f"step {self._even_clock.steps - 1:,}" if time is None else str(time)

        if staleness.update(self._last.score, self._last.alarm, lambda: self._channels or channels(), when):
            remedy = f"wait for the refit on {rows.count:,} rows" if rows else "train again, or set refit=ROWS"
            log.warning("%s%s", prefix, staleness.sentence(remedy))
        downsample = cast(TrainedSource, self._source).checkpoint.preparation.downsample
        if rows and len(rows.latest) == rows.count <= staleness.steps * downsample:
            self._refit(np.array(rows.latest))
            self._has_refitted = True
            log.warning("%sThe detector was refitted on the last %s rows, at %s.", prefix, f"{rows.count:,}", when())

    def _refit(self, rows: np.ndarray) -> None:
        """Go on with a detector and a threshold from `rows` (N, features) alone, as if it had scored the last ones."""
        assert self._refit_rows
        source = cast(TrainedSource, self._source).refitted(rows)
        calibrator, threshold = self._deciding
        self._source, self._decider = (
            source,
            Decider(1, calibrator, threshold, None, source.checkpoint.validation_scores),
        )
        self._staleness, self._refit_rows.fitted_on = Staleness(source.checkpoint, self._decider.rule), rows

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
        if isinstance(self._source, TrainedSource):
            saved = replace(saved, settings=self._source.renewed(saved.settings))
        saved.require_settings(self._settings)
        if len(fitted_on := saved.arrays.get("refit.fitted_on", ())):
            if not self._refit_rows:
                raise saved.mismatch("its detector was refitted, and here refit is not set.")
            self._refit(np.asarray(fitted_on))
        before = gather(self._parts)
        try:
            scatter(saved.arrays, self._parts)
            self._last = from_numbers(saved.arrays["last"].tolist())
        except (KeyError, TypeError, ValueError, RuntimeError) as error:
            scatter(before, self._parts)
            raise saved.mismatch(str(error)) if isinstance(error, ModelError) else damaged(saved.path) from None
