"""Serve a checkpoint: its channels, gap filling, downsampling, scaler and stride, one row at a time."""

import hashlib
import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import torch
from numpy.typing import ArrayLike

from ...data.preparation.scaling import clip_bounds
from ...data.reading.time_cells import Time, to_seconds
from ...models import Detector
from ...models.online.toolkit import Downsampler
from ...models.online.toolkit.checks import as_point
from ...models.online.toolkit.state import State, Stateful
from ..detection.checkpoint import read_one_checkpoint
from ..detection.seeds import derive_seed
from ..errors import RunError
from ..records import Config
from ..settings.recipe import Recipe
from .jumps import Jumps
from .reading.columns import Wanted
from .reading.options import RowError
from .scorers import Smoother, scorer_for
from .source import Step

log = logging.getLogger(__name__)

LARGEST_FLOAT32 = float(np.finfo(np.float32).max)


class TrainedSource:
    """A point has all the channels of the training data as it was read, including those that were dropped."""

    members = 1

    def __init__(self, path: Path) -> None:
        self.checkpoint = checkpoint = read_one_checkpoint(path)
        fitting, channels, preparation = checkpoint.settings, checkpoint.channels, checkpoint.preparation
        self.name, self.detector = fitting.model.name, checkpoint.detector
        self._recipe = fitting.recipe
        file = checkpoint.path or path
        _require_causal(file, self._recipe, self.detector)
        stride, reach = self._recipe.stride_and_reach(self.detector, fitting.batches.score_stride)
        if (scorer := scorer_for(self.detector, stride, reach)) is None:
            raise RunError(
                f"{self.name} scores a whole recording at once, so it cannot be streamed. Score a file with "
                "tsadlab-evaluate ckpt=FILE data.test=FILE, or give the detector a `history` (see docs/streaming.md)."
            )
        self._scorer, self._channels = scorer, channels
        self.features, self.wanted = channels.width, Wanted(channels.width, channels.kept, channels.kept_names)
        self._filler = _GapFiller(channels.statistic("mean"))
        self._refuses_gaps = preparation.gaps == "refuse"
        self._downsampler = Downsampler(preparation.downsample, preparation.downsample_by, len(channels.kept))
        self._scaler = checkpoint.scaler
        self._bounds = np.clip(clip_bounds(fitting.scaling.clip), -LARGEST_FLOAT32, LARGEST_FLOAT32).astype(np.float32)
        self._jumps = Jumps()
        self._random = _OwnRandomNumbers(derive_seed(fitting.seed, checkpoint.group, "test"))
        recording: dict[str, Stateful] = {"gaps": self._filler, "downsampler": self._downsampler}
        self._smoother = Smoother(fitting.smoothing) if fitting.smoothing else None
        scoring: dict[str, Stateful] = {"scorer": scorer, **({"smoother": self._smoother} if self._smoother else {})}
        self.parts: dict[str, Stateful] = {**recording, **scoring, "jumps": self._jumps, "random": self._random}
        restarted = (recording if self._recipe.cross_joins else recording | scoring).values()
        self._at_start = [(part, part.get_state()) for part in restarted]
        with file.open("rb") as content:
            self.settings: Config = {"checkpoint": hashlib.file_digest(content, "sha256").hexdigest()[:16]}

    def advance(self, point: ArrayLike | None, time: Time | None, awaited: int) -> Step | None:
        values = as_point(point, self.features)[self._channels.kept]
        values[self._filler.is_empty] = 0
        if self._refuses_gaps and np.isnan(values).any():
            channel = self._channels.title(self._channels.kept[np.isnan(values).argmax()])
            raise RowError(f"{channel} is missing, and the checkpoint was trained with data.gaps=refuse")
        if time is not None and self._follow(time):
            awaited = 0
        before, values = self._filler.last, self._filler.update(values)
        if not awaited:
            return self._score(values)
        # To a trained detector, a window that lacks a row is an anomaly. So a straight line stands in for late rows.
        steps = [self._score(row) for row in np.linspace(before, values, awaited + 2)[1:]]
        return next(filter(None, reversed(steps)), None)

    def _score(self, values: np.ndarray) -> Step | None:
        if (block := self._downsampler.update(values)) is None:
            return None
        warm_up = self._scorer.warming_up
        with self._random.in_use(), np.errstate(over="ignore", invalid="ignore"):
            score = self._scorer.update(self._scaler(block).numpy().clip(*self._bounds))
        # Only a value far beyond the training data overflows a detector.
        if not abs(score) <= LARGEST_FLOAT32:
            return Step([math.inf], warm_up)
        score = float(np.float32(score))
        return Step([float(np.float32(self._smoother.update(score))) if self._smoother else score], warm_up)

    def _follow(self, time: Time) -> bool:
        """Start a new recording if `time` is a jump, and say whether it was."""
        if is_jump := math.isfinite(seconds := to_seconds(time)) and self._jumps.update(seconds):
            log.info("The time jumps to %s, so a new recording starts there.", time)
            for part, state in self._at_start:
                part.set_state(state)
        return is_jump


class _GapFiller:
    """A gap takes the value before it, and at the start the training `mean`, which is NaN for an empty channel."""

    def __init__(self, mean: np.ndarray) -> None:
        self.is_empty, self.last = np.isnan(mean), mean

    def update(self, values: np.ndarray) -> np.ndarray:
        self.last = np.where(np.isnan(values), self.last, values)
        return self.last

    def get_state(self) -> State:
        return {"last": self.last}

    def set_state(self, state: State) -> None:
        self.last = state["last"].reshape(self.last.shape)


class _OwnRandomNumbers:
    """For a detector that draws from torch's global generator while it scores."""

    def __init__(self, seed: int) -> None:
        self._generator = torch.Generator().manual_seed(seed)

    @contextmanager
    def in_use(self) -> Iterator[None]:
        outside = torch.get_rng_state()
        torch.set_rng_state(self._generator.get_state())
        try:
            yield
        finally:
            self._generator.set_state(torch.get_rng_state())
            torch.set_rng_state(outside)

    def get_state(self) -> State:
        return {"generator": self._generator.get_state().numpy()}

    def set_state(self, state: State) -> None:
        self._generator.set_state(torch.from_numpy(state["generator"]))


def _require_causal(path: Path, recipe: Recipe, detector: Detector) -> None:
    described = recipe.describe(detector, joins=False)
    if recipe.fits_on_test:
        cause = "its detector is fitted on the data that it scores"
    elif recipe.scale_on == "each_split":
        cause = "it scales the data that it scores by that data's own statistics"
    elif recipe.rescale_scores:
        cause = "it scales its scores by their own range"
    elif described["look_ahead"]:
        cause = f"its scores use up to {described['look_ahead']} later steps"
    else:
        for leak in described["leaks"]:
            log.warning("%s comes from recipe=%s. %s", path, recipe.name, leak)
        return
    raise RunError(f"{path} cannot be streamed, because {cause}. Train with recipe=strict.")
