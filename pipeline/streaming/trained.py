"""Serve a checkpoint one row at a time. Its module scores, and this adds what the rows' times ask for."""

import hashlib
import logging
import math
from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from torch import Tensor

from ...data.reading.time_cells import Time, to_seconds
from ...models.online.toolkit.checks import as_point
from ...models.online.toolkit.state import Stateful
from ..detection.checkpoint import Checkpoint, read_checkpoints, read_one_checkpoint
from ..detection.refitting import refitted
from ..detection.scoring.advancing import PIECE_ROWS
from ..detection.scoring.ensemble import members_of
from ..detection.scoring.prepared import PreparedDetector
from ..detection.scoring.scaled import LARGEST_FLOAT32
from ..detection.scoring.splits import NAMED_CHANNELS
from ..errors import RunError
from ..metrics.signals import furthest_channels
from ..records import Config
from ..runs.tracking import fetched
from .jumps import Jumps
from .reading.options import RowError
from .source import Step

log = logging.getLogger(__name__)


class TrainedSource:
    """A point has all the channels of the training data as it was read, including those that were dropped."""

    members = 1

    def __init__(self, checkpoint: Checkpoint) -> None:
        self.checkpoint = checkpoint
        self.detector, recipe, channels = checkpoint.detector, checkpoint.settings.recipe, checkpoint.channels
        file = checkpoint.path or checkpoint.settings.model.name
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
        self.settings: Config = {"checkpoint": checkpoint.digest()}
        self._names = checkpoint.channel_names

    @classmethod
    def read(cls, path: Path) -> Self:
        return cls(read_one_checkpoint(fetched(path).path))

    def renewed(self, stored: Config) -> Config:
        """A state's `stored` settings as they are written now. Earlier releases knew a checkpoint by its bytes."""
        if (path := self.checkpoint.path) and stored.get("checkpoint") != self.settings["checkpoint"]:
            with suppress(OSError), path.open("rb") as content:
                if stored.get("checkpoint") == hashlib.file_digest(content, "sha256").hexdigest()[:16]:
                    return stored | self.settings
        return stored

    def why_refused(self, rows: np.ndarray) -> str | None:
        return self._module.why_refused(rows)

    def another(self) -> Self:
        """The same detector with a fresh state, for another machine."""
        other = copy(self)
        other._state, other._jumps = self._module.start(), Jumps()
        return other

    def refitted(self, rows: np.ndarray) -> Self:
        """The detector fitted anew on the latest `rows` (N, features), in the state that follows them."""
        new = type(self)(refitted(self.checkpoint, rows))
        size, new._jumps = self.checkpoint.preparation.downsample, self._jumps
        new._state = new._module.advance(rows[len(rows) % size :], new._state)[1]
        return new

    @property
    def parts(self) -> dict[str, Stateful]:
        return {**self._state.parts, "jumps": self._jumps}

    def advance(self, point: ArrayLike | None, time: Time | None, awaited: int) -> Step | None:
        rows = as_point(point, self.features)[None]
        # Asked first, so that a row that is refused changes nothing, not even the time.
        if reason := self._module.why_refused(rows):
            raise RowError(reason)
        if self._is_jump(time):
            self._state = self._module.start(after=self._state)
        elif awaited:
            rows = self._with_awaited(rows[0], awaited)
        steps = [step for row in rows for step in self._score(row[None])]
        return next(filter(None, reversed(steps)), None)

    def advance_all(self, rows: np.ndarray, times: list[Time | None]) -> Iterator[Step | None]:
        """What `advance` gives for each of `rows` (T, features), none of which is refused or awaited, in batches."""
        jumps = [row for row, time in enumerate(times) if self._is_jump(time)]
        for first, stop in pairwise(sorted({0, *jumps, len(rows)})):
            if first in jumps:
                self._state = self._module.start(after=self._state)
            while first < stop:
                # One at a time, to tell with which row the warm-up ends.
                size = 1 if self._state.warming_up else min(PIECE_ROWS, stop - first)
                yield from self._score(rows[first : first + size])
                first += size

    def _is_jump(self, time: Time | None) -> bool:
        if is_jump := time is not None and math.isfinite(seconds := to_seconds(time)) and self._jumps.update(seconds):
            log.info("The time jumps to %s, so a new recording starts there.", time)
        return is_jump

    def _with_awaited(self, row: np.ndarray, awaited: int) -> np.ndarray:
        """A straight line stands in for late rows, since a window that lacks a row looks like an anomaly."""
        before = row.copy()
        before[self.checkpoint.channels.kept] = self._state.gaps.rows[0]
        return np.linspace(before, row, awaited + 2)[1:]

    def _score(self, rows: np.ndarray) -> list[Step | None]:
        """A step for each of `rows` (T, features) that completes a block, and None for any other."""
        warm_up, waiting = self._state.warming_up, len(self._state.downsampler.rows)
        found, self._state = self._module.advance(rows, self._state)
        size, members = self.checkpoint.preparation.downsample, self.detector.member_names
        shares = None if found.shares is None else found.shares.nan_to_num(LARGEST_FLOAT32).tolist()
        steps: list[Step | None] = [None] * len(rows)
        for block, score in enumerate(found.scores.tolist()):
            last = (block + 1) * size - waiting - 1
            # Only a value far beyond the training data overflows a detector.
            steps[last] = Step(
                [score if math.isfinite(score) else math.inf],
                warm_up,
                None if shares is None else dict(zip(members, shares[block], strict=True)),
                partial(self._channels_behind, found.channels, block, rows[last]),
            )
        return steps

    def _channels_behind(self, errors: Tensor | None, block: int, row: np.ndarray) -> list[str]:
        """As in a run: those with the largest `errors` (blocks, channels), or else those of `row` furthest out."""
        channels = self.checkpoint.channels
        if errors is None:
            positions = furthest_channels(row[None, channels.kept], channels)[0]
        else:
            positions = errors[block].topk(min(NAMED_CHANNELS, len(channels.targets or channels.kept))).indices.numpy()
        return [self._names[position] for position in positions]


def trained_sources(path: Path) -> dict[str, TrainedSource]:
    """By group, the one checkpoint at `path`, or those of a fleet that has a model for each machine."""
    checkpoints = read_checkpoints(local := fetched(path).path)
    if len(checkpoints) > 1 and not checkpoints[0].entity_column:
        read_one_checkpoint(local)  # Refuses them.
    return {checkpoint.group: TrainedSource(checkpoint) for checkpoint in checkpoints}
