"""From the command's config to a `Stream`."""

import logging
import math
from collections.abc import Sequence
from typing import Any, cast

import torch
from hydra import compose
from hydra.errors import InstantiationException, MissingConfigException
from hydra.utils import instantiate
from omegaconf import DictConfig

from ...data.locations import user_path
from ...models import Detector, ModelError
from ...models.online import OnlineDetector
from ...models.online.toolkit import Downsampler, RunningScaler
from ...models.online.toolkit.checks import require_whole
from ...models.online.toolkit.downsampler import REDUCTIONS
from ...models.online.toolkit.scaler import KINDS
from ..config import Config, plain
from ..detectors import build_detector, detector_class, detector_name, has_auto_window
from ..errors import RunError
from .stream import Stream
from .trained import TrainedSource

log = logging.getLogger(__name__)

_ONLINE_KEYS = {"downsample", "downsample_by", "scaler", "scaler_window", "seed"}


class Builder:
    """Checks the settings at once. An online detector is built later, when the number of channels is known.

    `overrides` are the command's arguments, which tell a setting that was chosen from a default.
    """

    def __init__(self, hydra_config: DictConfig, overrides: Sequence[str]) -> None:
        if sum(hydra_config.get(key) is not None for key in ("model", "members", "ckpt")) != 1:
            raise RunError("give one of model=NAME, 'members=[A,B]' or ckpt=FILE, such as model=spot. See --help.")
        self._models = [_online_model(hydra_config)] if "model" in hydra_config else []
        self.config = config = plain(hydra_config)
        if config["members"] is not None:
            if not isinstance(config["members"], list) or len(config["members"]) < 2:
                raise RunError("members must list two or more detectors, such as 'members=[spot,mad]'.")
            self._models = [_member(member) for member in config["members"]]
        chosen = {override.lstrip("+").partition("=")[0].partition(".")[0] for override in overrides}
        _check(config, chosen)
        self._threshold = None if config["alarm"] == "auto" else config["alarm"]
        self._trained: TrainedSource | None = None
        if config["ckpt"] is not None:
            self._trained = TrainedSource(user_path(str(config["ckpt"])))
            if self._threshold is None and "calibrator" not in chosen:
                self._threshold = self._trained.threshold(config.get("threshold"))
                log.info("Scores above %.6g, the threshold from the validation scores, are alarms.", self._threshold)
        # So that a bad setting fails, and the detector's code is compiled, before the first row comes.
        self.build(1)
        for detector in self._detectors(1):
            detector.replay([0.0, 1.0] * (detector.warm_up // 2 + 2))
        self.wanted = self._trained.wanted if self._trained else None

    def build(self, features: int) -> Stream:
        config = self.config
        is_ensemble = len(self._models) > 1
        calibrator = _part(config, "calibrator") if is_ensemble or self._threshold is None else None
        if self._trained:
            return Stream._of(self._trained, calibrator, self._threshold)
        kind, factor = config["scaler"], config["downsample"]
        return Stream(
            self._detectors(features),
            calibrator=calibrator,
            threshold=self._threshold,
            ensemble=_part(config, "ensemble") if is_ensemble else None,
            scaler=None if kind == "none" else RunningScaler(kind, features, config["scaler_window"]),
            downsampler=None if factor == 1 else Downsampler(factor, config["downsample_by"], features),
        )

    def warn_if_univariate(self, features: int) -> None:
        kinds: dict[str, type[Detector]] = {detector_name(model): detector_class(model) for model in self._models}
        if self._trained:
            kinds, features = {self._trained.name: type(self._trained.detector)}, self._trained.detector.features
        for name in [name for name, kind in kinds.items() if kind.univariate and features > 1]:
            log.warning("%s is a univariate method, so it scores each of the %d channels alone.", name, features)

    def _detectors(self, features: int) -> list[OnlineDetector]:
        torch.manual_seed(self.config["seed"])
        return cast(list[OnlineDetector], [build_detector(model, features) for model in self._models])


def _check(config: Config, chosen: set[str]) -> None:
    has_checkpoint, has_members, alarm = config["ckpt"] is not None, config["members"] is not None, config["alarm"]
    if alarm != "auto" and (type(alarm) not in (int, float) or math.isnan(alarm)):
        raise RunError(f"alarm must be auto or a number, not {alarm!r}.")
    if has_checkpoint and (fixed := chosen & _ONLINE_KEYS):
        raise RunError(f"{min(fixed)} is part of the trained model. Leave it out, or train again with it.")
    if "ensemble" in chosen and not has_members:
        raise RunError("an ensemble needs several detectors. Give them as 'members=[A,B]' in place of model or ckpt.")
    if "threshold" in chosen and not has_checkpoint:
        raise RunError("threshold=RULE needs a checkpoint's validation scores. Set alarm=NUMBER or a calibrator.")
    deciding = chosen & {"threshold", "calibrator"} | ({"alarm"} if alarm != "auto" else set())
    if len(deciding) > 1 and not has_members:
        raise RunError(f"{' and '.join(sorted(deciding))} would each decide the alarm. Give one of them.")
    for key, choices in {"scaler": ("none", *KINDS), "downsample_by": tuple(REDUCTIONS)}.items():
        if config[key] not in choices:
            raise RunError(f"{key} must be one of {', '.join(choices)}, not {config[key]!r}.")
    require_whole(0, seed=config["seed"])
    require_whole(1, downsample=config["downsample"])
    if config["scaler_window"] is not None:
        require_whole(1, scaler_window=config["scaler_window"])


def _online_model(hydra_config: DictConfig) -> Config:
    # Before the config is resolved, because that of a trained model refers to its data.
    about = {key: hydra_config.model.get(key) for key in ("_target_", "name")}
    if not issubclass(detector_class(about), OnlineDetector):
        name = detector_name(about)
        raise RunError(f"{name} is not an online detector. Train it with tsadlab-train model={name}, then give ckpt=.")
    model = plain(hydra_config.model)
    if has_auto_window(model):
        raise RunError("model.window=auto needs training data to find the period in. Give a number of steps.")
    return model


def _member(member: Any) -> Config:
    """From a name, or from settings with a name."""
    settings = dict(member) if isinstance(member, dict) else {"name": member}
    try:
        return _online_model(compose("stream", [f"model='{settings.get('name')}'"])) | settings
    except MissingConfigException:
        raise RunError(
            f"members: {member!r} names no detector. Write 'members=[spot,{{name:mad,window:50}}]'."
        ) from None


def _part(config: Config, key: str) -> Any:
    try:
        return instantiate(config[key], _convert_="all")
    except InstantiationException as error:
        cause = error.__cause__ or error
        raise RunError(f"{key}{'.' if isinstance(cause, ModelError) else ': '}{cause}") from None
