"""The settings of the stream command. conf/stream.yaml explains each."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self, cast

from hydra import compose
from hydra.errors import MissingConfigException
from omegaconf import DictConfig, OmegaConf

from ...data.locations import user_path
from ...evaluation import ThresholdRule
from ...evaluation.alarms.rule import as_rule
from ...models.ensemble import require_rule
from ...models.online import OnlineDetector
from ...models.online.toolkit.checks import require_between, require_whole
from ...models.online.toolkit.downsampler import REDUCTIONS
from ...models.online.toolkit.scaler import KINDS
from ..errors import RunError
from ..records import Config
from ..settings import options
from ..settings.config import is_within, plain
from ..settings.config.members import ENSEMBLE, given_members
from ..settings.config.unread import TABLES
from ..settings.model import ModelSettings, detector_class
from ..settings.overrides import Override
from ..settings.reading import build_target
from .deciding import Ensemble
from .reading.options import InputOptions

_TOOLKIT = "tsadlab.models.online.toolkit"
_ONLINE_KEYS = {"downsample", "downsample_by", "scaler", "scaler_window", "seed"}


@dataclass(frozen=True)
class OnlineSettings:
    """The online detectors, and what is done to a row before it reaches them."""

    models: tuple[ModelSettings, ...]
    seed: int
    downsample: int
    downsample_by: str
    scaler: str
    scaler_window: int | None

    def __post_init__(self) -> None:
        for key, choices in {"scaler": ("none", *KINDS), "downsample_by": tuple(REDUCTIONS)}.items():
            if getattr(self, key) not in choices:
                raise RunError(f"{key} must be one of {', '.join(choices)}, not {getattr(self, key)!r}.")
        require_whole(0, seed=self.seed)
        require_whole(1, downsample=self.downsample)
        if self.scaler_window is not None:
            require_whole(1, scaler_window=self.scaler_window)


@dataclass(frozen=True)
class StreamSettings:
    """Either a `checkpoint` or the `online` models score. `alarm` is None for auto.

    `chose_calibrator` and `chose_seed` tell what the user gave from the default.
    """

    checkpoint: Path | None
    online: OnlineSettings
    alarm: float | None
    threshold_rule: ThresholdRule | None
    calibrator: ThresholdRule
    chose_calibrator: bool
    chose_seed: bool
    ensemble: Ensemble
    state: Path | None
    save_every: float
    input: InputOptions
    refit: int | None

    @classmethod
    def from_config(cls, composed: DictConfig, overrides: Sequence[str]) -> Self:
        if composed.get("model") is not None and "_target_" not in composed.model:
            raise RunError(
                "model.* needs model=NAME. A checkpoint keeps the settings that it was trained with, and a member "
                "takes its own as in 'members=[spot,{name:mad,window:50}]'."
            )
        if sum(composed.get(key) is not None for key in ("model", "members", "ckpt")) != 1:
            raise RunError("give one of model=NAME, 'members=[A,B]' or ckpt=FILE, such as model=spot. See --help.")
        if "model" in composed and composed.model._target_ == ENSEMBLE:
            composed = _as_members(composed, overrides)
        models = [ModelSettings.from_config(_online_node(composed))] if "model" in composed else []
        config, chosen = plain(composed), {Override.parse(override).section for override in overrides}
        _refuse_unread_model_keys(Override.parse(override).key for override in overrides)
        if config["members"] is not None:
            if not isinstance(config["members"], list) or len(config["members"]) < 2:
                raise RunError("members must list two or more detectors, such as 'members=[spot,mad]'.")
            models = [_member(member) for member in config["members"]]
        _refuse_unused(config, chosen)
        require_between(0, math.inf, save_every=config["save_every"])
        return cls(
            None if config["ckpt"] is None else user_path(config["ckpt"]),
            OnlineSettings(tuple(models), **{key: config[key] for key in _ONLINE_KEYS}),
            None if config["alarm"] == "auto" else config["alarm"],
            as_rule(build_target("threshold", config["threshold"])) if config.get("threshold") else None,
            build_target("calibrator", config["calibrator"]),
            "calibrator" in chosen,
            "seed" in chosen or any(model.arguments.get("seed") is not None for model in models),
            build_target("ensemble", config["ensemble"]),
            None if config["state"] is None else user_path(config["state"]),
            config["save_every"],
            _input_options(config["input"]),
            config.get("refit"),
        )


def _as_members(composed: DictConfig, overrides: Sequence[str]) -> DictConfig:
    """`model=ensemble` in the stream's own keys, `members` and `ensemble`."""
    if any(Override.parse(text).section == "ensemble" for text in overrides):
        raise RunError("ensemble= goes with members=. For model=ensemble, set model.combine or model.weights.")
    config = cast(Config, OmegaConf.to_container(composed))
    members = list(given_members(model := config.pop("model")).values())
    require_rule(combine := model.get("combine", "mean"), weights := model.get("weights"), len(members))
    rule = {"_target_": f"{_TOOLKIT}.WeightedEnsemble", "weights": weights}
    rule = {"_target_": f"{_TOOLKIT}.VotingEnsemble"} if combine == "vote" else rule
    return OmegaConf.create(config | {"members": members, "ensemble": rule})


def _refuse_unused(config: Config, chosen: set[str]) -> None:
    """Refuse a `chosen` setting that would have no effect beside the others."""
    has_checkpoint, has_members, alarm = config["ckpt"] is not None, config["members"] is not None, config["alarm"]
    if alarm != "auto" and (type(alarm) not in (int, float) or math.isnan(alarm)):
        raise RunError(f"alarm must be auto or a number, not {alarm!r}.")
    if has_checkpoint and (fixed := chosen & _ONLINE_KEYS):
        raise RunError(f"{min(fixed)} is part of the trained model. Leave it out, or train again with it.")
    if "ensemble" in chosen and not has_members:
        raise RunError("an ensemble needs several detectors. Give them as 'members=[A,B]' in place of model or ckpt.")
    for group in chosen & {"threshold", "calibrator", "ensemble"}:
        if "_target_" not in (config.get(group) or ()):
            choices = ", ".join(options(group))
            raise RunError(f"choose the {group} with {group}=NAME, and then give its settings. There are: {choices}.")
    needs = {
        "downsample_by": ("downsample=ROWS", "downsample" in chosen or config["downsample"] != 1),
        "scaler_window": ("scaler=standard or minmax", config["scaler"] in ("standard", "minmax")),
        "incident_gap": ("threshold=budget", "gap" in (config.get("threshold") or ())),
        "refit": ("ckpt=FILE", has_checkpoint),
        "save_every": ("state=FILE", config["state"] is not None),
    }
    for key, (other, is_met) in needs.items():
        if key in chosen and config[key] is not None and not is_met:
            raise RunError(f"{key} has no effect without {other}. Give that too, or leave {key} out.")
    deciding = chosen & {"threshold", "calibrator"} | ({"alarm"} if alarm != "auto" else set())
    if has_members:
        deciding.discard("calibrator")  # It grades the members' scores.
    if len(deciding) > 1:
        raise RunError(f"{' and '.join(sorted(deciding))} would each decide the alarm. Give one of them.")


def _refuse_unread_model_keys(keys: Iterable[str]) -> None:
    for key in keys:
        if key == "model.features":
            raise RunError("model.features is the number of channels in the input. Choose them with input.features.")
        if any(is_within(key, table) for table in TABLES):
            raise RunError(f"{key} is a setting of train.py, and has no effect on a stream. Leave it out.")


def _online_node(composed: DictConfig) -> Config:
    # Before the config is resolved, because that of a trained model refers to its data.
    if not issubclass(kind := detector_class(composed.model.get("_target_")), OnlineDetector):
        name = composed.model.get("name") or kind.__name__
        raise RunError(f"{name} is not an online detector. Train it with tsadlab-train model={name}, then give ckpt=.")
    node = plain(composed)["model"]
    if node.get("window") == "auto":
        raise RunError("model.window=auto needs training data to find the period in. Give a number of steps.")
    return node


def _member(member: object) -> ModelSettings:
    """An ensemble's member from a name, or from settings with a name."""
    given = dict(member) if isinstance(member, dict) else {"name": member}
    _refuse_unread_model_keys(f"model.{key}" for key in given)
    try:
        # In the command's own Hydra, whose search path has the user's --config-dir.
        composed = compose("stream", [f"model='{given.get('name')}'"])
    except MissingConfigException:
        raise RunError(
            f"members: {member!r} names no detector. Write 'members=[spot,{{name:mad,window:50}}]'."
        ) from None
    return ModelSettings.from_config(_online_node(composed) | given)


def _input_options(node: Config) -> InputOptions:
    try:
        return InputOptions(**node)
    except TypeError:
        raise RunError("input takes only the settings that --help lists. Give the rows on standard input.") from None
