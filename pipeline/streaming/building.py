"""Build a `Stream` from the command's settings."""

import logging
from typing import cast

import torch

from ...evaluation import SingleThreshold
from ...models.online import OnlineDetector
from ...models.online.toolkit import Downsampler, RunningScaler
from ..detection.building import build_detector
from ..metrics.deploying import threshold_source
from ..reports.summary import THRESHOLD_TITLES
from ..settings.config.members import distinct_names
from .deciding import Decider, stored_rule
from .settings import StreamSettings
from .stream import Stream
from .trained import TrainedSource

log = logging.getLogger(__name__)


class Builder:
    """Reads a checkpoint at once. An online detector is built later, when the number of channels is known."""

    def __init__(self, settings: StreamSettings) -> None:
        self.settings = settings
        self._trained = settings.checkpoint and TrainedSource(settings.checkpoint)
        self._threshold = settings.threshold_rule if settings.alarm is None else settings.alarm
        if self._trained and self._threshold is None and not settings.chose_calibrator:
            self._threshold = stored_rule(self._trained.checkpoint.config)
        # So that a bad setting fails, and the detector's code is compiled, before the first row comes.
        threshold = self.build(1).threshold
        if isinstance(self._threshold, SingleThreshold):
            title = THRESHOLD_TITLES[threshold_source(self._threshold)]
            log.info("Scores above %.6g, the %s, are alarms.", threshold, title)
        for detector in self._detectors(1):
            detector.replay([0.0, 1.0] * (detector.warm_up // 2 + 2))
        self.wanted = self._trained.wanted if self._trained else None
        self.input = settings.input.with_those_of(self._trained.checkpoint.data_options if self._trained else {})

    def build(self, features: int) -> Stream:
        online, is_ensemble = self.settings.online, len(self.settings.online.models) > 1
        calibrator = self.settings.calibrator if is_ensemble or self._threshold is None else None
        if self._trained:
            validation_scores = self._trained.checkpoint.validation_scores
            return Stream._of(self._trained, Decider(1, calibrator, self._threshold, None, validation_scores))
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

    def seeds(self) -> list[object]:
        """The seed of each online detector that draws random numbers."""
        online = self.settings.online
        own = [model.arguments.get("seed") for model in online.models if model.kind.uses_seed]
        return [online.seed if seed is None else seed for seed in own]

    def _detectors(self, features: int) -> list[OnlineDetector]:
        torch.manual_seed(self.settings.online.seed)
        return [cast(OnlineDetector, build_detector(model, features)) for model in self.settings.online.models]
