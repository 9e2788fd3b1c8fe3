"""Serve a checkpoint one row at a time. Its module scores, and this adds what the rows' times ask for."""

import hashlib
import logging
import math
from copy import copy
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ...data.reading.time_cells import Time, to_seconds
from ...models.online.toolkit.checks import as_point
from ...models.online.toolkit.state import Stateful
from ..detection.checkpoint import Checkpoint, read_checkpoints, read_one_checkpoint
from ..detection.scoring.ensemble import members_of
from ..detection.scoring.prepared import PreparedDetector
from ..detection.scoring.scaled import LARGEST_FLOAT32
from ..errors import RunError
from ..records import Config
from ..runs.tracking import fetched
from .jumps import Jumps
from .reading.options import RowError
from .source import Step

log = logging.getLogger(__name__)


class TrainedSource:
    """A point has all the channels of the training data as it was read, including those that were dropped."""

    members = 1

    def __init__(self, path: Path, checkpoint: Checkpoint | None = None) -> None:
        """`checkpoint` is the one at `path`, if that has been read."""
        self.checkpoint = checkpoint = checkpoint or read_one_checkpoint(fetched(path).path)
        self.detector, recipe, channels = checkpoint.detector, checkpoint.settings.recipe, checkpoint.channels
        file = checkpoint.path or path
        if cause := recipe.why_offline(self.detector):
            raise RunError(f"{file} cannot be streamed, because {cause}. Train with recipe=strict.")
        if self.detector.needs_whole_recording:
            members = members_of(self.detector, checkpoint.settings)
            whole = next((own for member, _, own in members if member.needs_whole_recording), checkpoint.settings)
            raise RunError(
                f"{whole.model.name} scores a whole recording at once, so it cannot be streamed. Score a "
                "file with tsadlab-evaluate ckpt=FILE data.test=FILE, or give the detector a `history` (see "
                "docs/streaming.md)."
            )
        for leak in recipe.describe(self.detector, joins=False)["leaks"]:
            log.warning("%s comes from recipe=%s. %s", file, recipe.name, leak)
        self.features = channels.width
        self._module, self._jumps = PreparedDetector(checkpoint), Jumps()
        # Some detectors fit on first use, which should not hold up the first row.
        self._module(np.zeros((1, self.features)))
        self._state = self._module.start()
        with file.open("rb") as content:
            self.settings: Config = {"checkpoint": hashlib.file_digest(content, "sha256").hexdigest()[:16]}

    def another(self) -> Self:
        """The same detector with a fresh state, for another machine."""
        other = copy(self)
        other._state, other._jumps = self._module.start(), Jumps()
        return other

    @property
    def parts(self) -> dict[str, Stateful]:
        return {**self._state.parts, "jumps": self._jumps}

    def advance(self, point: ArrayLike | None, time: Time | None, awaited: int) -> Step | None:
        rows = as_point(point, self.features)[None]
        # Asked first, so that a row that is refused changes nothing, not even the time.
        if reason := self._module.why_refused(rows):
            raise RowError(reason)
        if time is not None and math.isfinite(seconds := to_seconds(time)) and self._jumps.update(seconds):
            log.info("The time jumps to %s, so a new recording starts there.", time)
            self._state = self._module.start(after=self._state)
        elif awaited:
            rows = self._with_awaited(rows[0], awaited)
        steps = [self._score(row[None]) for row in rows]
        return next(filter(None, reversed(steps)), None)

    def _with_awaited(self, row: np.ndarray, awaited: int) -> np.ndarray:
        """A straight line stands in for late rows, since a window that lacks a row looks like an anomaly."""
        before = row.copy()
        before[self.checkpoint.channels.kept] = self._state.gaps.rows[0]
        return np.linspace(before, row, awaited + 2)[1:]

    def _score(self, rows: np.ndarray) -> Step | None:
        warm_up = self._state.warming_up
        found, self._state = self._module.advance(rows, self._state)
        # Only a value far beyond the training data overflows a detector.
        scores = [score if math.isfinite(score) else math.inf for score in found.scores.tolist()]
        if not scores or found.shares is None:
            return Step(scores, warm_up) if scores else None
        shares = found.shares[0].nan_to_num(LARGEST_FLOAT32).tolist()
        return Step(scores, warm_up, dict(zip(self.detector.member_names, shares, strict=True)))


def trained_sources(path: Path) -> dict[str, TrainedSource]:
    """By group, the one checkpoint at `path`, or those of a fleet that has a model for each machine."""
    checkpoints = read_checkpoints(local := fetched(path).path)
    if len(checkpoints) > 1 and not checkpoints[0].entity_column:
        read_one_checkpoint(local)  # Refuses them.
    return {checkpoint.group: TrainedSource(path, checkpoint) for checkpoint in checkpoints}
