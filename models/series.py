"""The contract for detectors that go through a recording as a whole."""

from collections.abc import Sequence, Sized
from itertools import chain
from typing import Any, ClassVar

import torch
from torch import Tensor

from .detector import Detector, ModelError, NoChannelErrorsError
from .own_names import gives_way
from .states import RecentRows, RowScores


class SeriesDetector(Detector):
    """Scores a recording (T, features) in one call, because it carries state from step to step or is far faster so.

    As for any detector, what it fits belongs in buffers, and the score at a step uses no later step. Recordings
    come on the device of its parameters and buffers, or on the CPU if it has none. Scores may be on any device.

    A subclass writes `score_series`. One that carries a state from piece to piece writes `start` and `advance` instead.
    """

    # How many earlier rows a score needs besides the state. With None it may need all, and cannot be streamed.
    history: int | None = gives_way(None)
    # Whether a test recording goes on from the state or the memory that training left. If so, each of several entities
    # that share the detector is scored after `calibrate_series` on its own training rows.
    continues_training: ClassVar[bool] = False

    @property
    def needs_whole_recording(self) -> bool:
        return not isinstance(self.history, int)

    @gives_way
    def start(self) -> Any:
        return RecentRows(self.features, self.window, self.history + 1 if isinstance(self.history, int) else None)

    @gives_way
    def advance(self, rows: Tensor, state: Any) -> tuple[RowScores, Any]:
        """Give `score_series` the `rows` (T, features) behind their `history`."""
        if self.targets is not None and not self.scores_targets:
            raise NoChannelErrorsError(type(self).__name__)
        known = recording = state.extend(*self.place_recordings([rows]))
        # A stream's first rows fill no window. No score uses the rows after it, so any can stand there.
        if len(known) < self.window and not self.needs_whole_recording:
            recording = torch.cat([known, known[-1:].expand(self.window - len(known), -1)])
        scores = self.score_series(recording)
        if scores.shape != (len(recording),):
            raise ModelError(f"score_series() must return the shape ({len(recording)},), not {tuple(scores.shape)}.")
        return RowScores(scores[len(known) - len(rows) : len(known)]), state

    def warn_if_short(self, tests: Sequence[Sized]) -> None:
        """Say so if any of the whole recordings `tests`, each (T, features), is too short to be scored."""

    def place_recordings(self, recordings: Sequence[Tensor]) -> tuple[Tensor, ...]:
        """The `recordings`, on the device that this detector takes them on."""
        own = next(chain(self.parameters(), self.buffers()), None)
        return tuple(recording.to("cpu" if own is None else own.device) for recording in recordings)

    def calibrate_series(self, recordings: Sequence[Tensor], fit_rows: Sequence[int]) -> None:
        """Fit on the training `recordings`, each (N, features). The rows after its `fit_rows` are for validation."""

    def calibrate_from(self, data: Any, held_out: str = "validation") -> None:
        """Call `calibrate_series` with the training recordings of a `WindowDataModule`."""
        self.calibrate_series(self.place_recordings(data.train_series.recordings), data.fit_rows_by_recording)

    def predict_step(self, windows: Tensor) -> Tensor:
        if type(self).score is Detector.score and type(self).score_steps is Detector.score_steps:
            raise ModelError(f"{type(self).__name__} scores whole recordings, not windows. Use tsadlab.pipeline.fit.")
        return super().predict_step(windows)

    def score_series(self, recording: Tensor) -> Tensor:
        """(T,) scores for a test `recording` (T, features), leaving the detector as it was."""
        raise NotImplementedError

    def score_validation(self, recordings: Sequence[Tensor], fit_rows: Sequence[int]) -> Tensor:
        """The scores of the validation rows, end to end, from the arguments that `calibrate_series` had."""
        scores = (type(self).advance(self, part, type(self).start(self))[0].scores for part in recordings)
        return torch.cat([each[rows:] for each, rows in zip(scores, fit_rows, strict=True)])


class TransductiveDetector(SeriesDetector):
    """Can also be fitted on the very data that it scores, as `recipe.fit_on=train_and_test` asks."""

    def score_jointly(
        self, recordings: Sequence[Tensor], fit_rows: Sequence[int], tests: Sequence[Tensor]
    ) -> tuple[Tensor, Tensor]:
        """The validation and the test scores, each end to end, from one fit on all `recordings` and `tests`.

        The detector stays as it was. If the `recordings` have no rows, those of `calibrate_series` take their place.
        """
        raise NotImplementedError
