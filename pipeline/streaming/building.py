"""Build the command's streams from its settings: one, or one for each machine of a fleet."""

import logging
from collections.abc import Callable
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any, cast

import torch

from ...evaluation import SingleThreshold
from ...models.online import OnlineDetector
from ...models.online.toolkit import Downsampler, RunningScaler
from ...models.online.toolkit.state import State
from ..detection.building import build_detector
from ..errors import RunError
from ..metrics.deploying import threshold_source
from ..reports.summary import THRESHOLD_TITLES
from ..settings.config.members import distinct_names
from .deciding import stored_rule
from .reading.columns import Wanted
from .reading.options import RowError
from .settings import StreamSettings
from .state_file import StateFile
from .stream import Stream
from .trained import TrainedSource, trained_sources

log = logging.getLogger(__name__)

# Under this key a state file's settings say that it is a fleet's, and its `reader` lists the machines.
FLEET = "fleet"


class Builder:
    """Reads a checkpoint at once. An online detector is built later, when the number of channels is known."""

    def __init__(self, settings: StreamSettings) -> None:
        self.settings = settings
        self._sources = trained_sources(settings.checkpoint) if settings.checkpoint else {}
        self._trained = next(iter(self._sources.values()), None)
        self._threshold = settings.threshold_rule if settings.alarm is None else settings.alarm
        if self._trained and self._threshold is None and not settings.chose_calibrator:
            self._threshold = stored_rule(self._trained.checkpoint.config)
        # So that a bad setting fails, and the detector's code is compiled, before the first row comes.
        threshold = self.build(1, next(iter(self._sources), None)).threshold
        if isinstance(self._threshold, SingleThreshold) and len(self._sources) < 2:
            title = THRESHOLD_TITLES[threshold_source(self._threshold)]
            log.info("Scores above %.6g, the %s, are alarms.", threshold, title)
        for detector in self._detectors(1):
            detector.replay([0.0, 1.0] * (detector.warm_up // 2 + 2))
        self.wanted = self._wanted(self._trained) if self._trained else None
        self.input = settings.input.with_those_of(self._trained.checkpoint.data_options if self._trained else {})

    def build(self, features: int, machine: str | None = None) -> Stream:
        """A stream with a fresh state."""
        online, is_ensemble = self.settings.online, len(self.settings.online.models) > 1
        calibrator = self.settings.calibrator if is_ensemble or self._threshold is None else None
        if self._trained:
            source = self._sources.get(str(machine)) if len(self._sources) > 1 else self._trained
            if source is None:
                cause = f"there is none for {machine!r}" if machine else "the row names none. Set input.entity_column"
                raise RowError(f"the run has a model for each machine, and {cause}")
            return Stream._of_trained(source.another(), calibrator, self._threshold, self.settings.refit, machine)
        factor, names = online.downsample, distinct_names(model.name for model in online.models)
        return Stream(
            dict(zip(names, self._detectors(features), strict=True)),
            calibrator=calibrator,
            threshold=self._threshold,
            ensemble=self.settings.ensemble if is_ensemble else None,
            scaler=None if online.scaler == "none" else RunningScaler(online.scaler, features, online.scaler_window),
            downsampler=None if factor == 1 else Downsampler(factor, online.downsample_by, features),
        )

    def warn_if_univariate(self, features: int) -> None:
        models = self.settings.online.models
        if self._trained:
            models, features = tuple(self._trained.checkpoint.settings.model.parts), self._trained.detector.features
        for name in dict.fromkeys(model.name for model in models if model.kind.univariate and features > 1):
            log.warning("%s is a univariate method, so it scores each of the %d channels alone.", name, features)

    def weight_bytes(self) -> int:
        """The size of a trained detector's weights and buffers, which is most of what scoring one row holds."""
        held = chain(self._trained.detector.parameters(), self._trained.detector.buffers()) if self._trained else ()
        return sum(tensor.nbytes for tensor in held)

    def seeds(self) -> list[object]:
        """The seed of each online detector that draws random numbers."""
        online = self.settings.online
        own = [model.arguments.get("seed") for model in online.models if model.kind.uses_seed]
        return [online.seed if seed is None else seed for seed in own]

    def _wanted(self, first: TrainedSource) -> Wanted:
        """The channels that any of the checkpoints uses."""
        channels = first.checkpoint.channels
        kept = sorted({position for source in self._sources.values() for position in source.checkpoint.channels.kept})
        return Wanted(channels.width, kept, channels.names and [channels.names[position] for position in kept])

    def _detectors(self, features: int) -> list[OnlineDetector]:
        torch.manual_seed(self.settings.online.seed)
        return [cast(OnlineDetector, build_detector(model, features)) for model in self.settings.online.models]


class Machines:
    """A stream for each machine, built when its first row comes, and one state file for all.

    Rows that name no machine have the stream of None.
    """

    def __init__(self, build: Callable[[str | None, int], Stream]) -> None:
        self._build = build
        self.streams: dict[str | None, Stream] = {}

    def stream(self, name: str | None, features: int) -> Stream:
        if (stream := self.streams.get(name)) is None:
            if self.streams and (name is None or None in self.streams):
                raise RunError(
                    "the state is that of a fleet and the rows name no machine, or the other way round. Set "
                    "input.entity_column as it was, or name another state file."
                )
            stream = self.streams[name] = self._build(name, features)
        return stream

    def state_file(self, path: Path, reader: dict[str, Any]) -> StateFile:
        if None in self.streams:
            return self.streams[None]._state_file(path, reader)
        files = [stream._state_file(path, {}) for stream in self.streams.values()]
        arrays = {f"{number}/{key}": x for number, file in enumerate(files) for key, x in file.arrays.items()}
        own = dict(zip(self.streams, (file.settings for file in files), strict=True))
        return replace(files[0], settings={FLEET: True}, reader=reader | {FLEET: own}, arrays=arrays)

    def restore(self, saved: StateFile) -> None:
        if FLEET not in saved.settings:
            self.stream(None, saved.features)._continue(saved)
            return
        arrays: dict[str, State] = {}
        for key, array in saved.arrays.items():
            number, _, name = key.partition("/")
            arrays.setdefault(number, {})[name] = array
        for place, (machine, settings) in enumerate(saved.reader[FLEET].items()):
            self.stream(machine, saved.features)._continue(replace(saved, settings=settings, arrays=arrays[str(place)]))
