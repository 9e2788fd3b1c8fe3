"""Turn what `fit` and `run` are given as a model, a name or an object, into settings."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from omegaconf import DictConfig, OmegaConf, open_dict

from ...models import Detector, Estimator
from ...models.ensemble import Ensemble
from ..detection.checks.rebuilding import with_settings_as_set
from ..errors import RunError
from ..records import Config
from ..settings import options
from ..settings.config import compose_config, plain
from ..settings.config.composing import require_model
from ..settings.config.members import BY_NAME, RUN
from ..settings.model import ModelSettings, is_plain, target_of
from ..settings.overrides import Override


def compose_with_model(
    model: Any, keywords: Mapping[str, Any], overrides: Sequence[str]
) -> tuple[DictConfig, ModelSettings | None]:
    """The train config for `model` and its settings as `keywords`, and for an object what replaces the config's model.

    `model` is None where the `overrides` choose it.
    """
    typed = [Override.parse(text) for text in overrides]
    if refused := [each.key for each in typed if each.section in ("hydra", "launcher", "experiment")]:
        raise RunError(f"{refused[0]} belongs to the command line. From Python, call this once for each run.")
    if model is not None and any(each.key == "model" for each in typed):
        raise RunError("the model is given twice. Leave out the override model=.")
    if model is None:
        return compose_config("train", overrides), None
    if isinstance(model, str):
        return _with_objects(model, keywords, overrides)

    if any(each.section == "model" for each in typed):
        raise RunError("overrides of model.* apply to a model given by name. Set those of an object when you make it.")
    settings = _from_object(model, dict(keywords))
    composed = compose_config("train", ["model=random", *overrides])
    with open_dict(composed):
        composed.model = _node(settings)
    return composed, settings


def _named(name: str, keywords: Mapping[str, Any], overrides: Sequence[str]) -> DictConfig:
    require_model(name, options("model"))
    composed = compose_config("train", [f"model={name}", *overrides])
    for key, value in keywords.items():
        if not is_plain(value := _from_numpy(value)):
            raise RunError(f"{key} must be a number, text or a list of those. Give an estimator itself as the model.")
        OmegaConf.update(composed, f"model.{key}", value, merge=False, force_add=True)
    return composed


def _with_objects(
    name: str, keywords: Mapping[str, Any], overrides: Sequence[str]
) -> tuple[DictConfig, ModelSettings | None]:
    """The model `name`, whose `members` may be objects, each alone or as the "name" among its settings."""
    members = list(listed) if isinstance(listed := keywords.get("members"), list | tuple) else []
    objects = {}
    for position, member in enumerate(members):
        given = dict(member) if isinstance(member, dict) else {"name": member}
        if not is_plain(model := given.pop("name", None)):
            run = {RUN: given.pop(RUN)} if RUN in given else {}
            objects[position] = _from_object(model, given)
            members[position] = _node(objects[position]) | run
    if not objects:
        return _named(name, keywords, overrides), None
    composed = _named(name, {**keywords, "members": members}, overrides)
    node = plain(composed)["model"]
    by_name = {node["members"][position]: settings for position, settings in objects.items()}
    for own in by_name:
        if keys := [key for key in composed.model.get(own, ()) if key != RUN]:
            raise RunError(
                f'{own} is an object. Give its {keys[0]} in members, as in {{"name": {own}, "{keys[0]}": ...}}.'
            )
    return composed, ModelSettings.from_config(node, objects=by_name)


def _from_object(model: Any, keywords: dict[str, Any]) -> ModelSettings:
    if model is Ensemble or isinstance(model, Ensemble):
        raise RunError(BY_NAME)
    if isinstance(model, type) and issubclass(model, Detector):
        return ModelSettings(model.__name__, model, {key: _from_numpy(value) for key, value in keywords.items()})
    if not isinstance(model, Detector):
        return ModelSettings(type(model).__name__, Estimator, {"estimator": model, **keywords})
    if keywords:
        raise RunError(f"{min(keywords)} cannot be set on a detector that is already built. Give it to the class.")
    arguments = {key: _from_numpy(value) for key, value in model.init_arguments.items() if key != "features"}
    return with_settings_as_set(ModelSettings(type(model).__name__, type(model), arguments, instance=model), model)


def _node(model: ModelSettings) -> Config:
    """What the run's config says of an object. Arguments that JSON cannot hold are described."""
    arguments = {key: x if is_plain(x) else repr(x).replace("${", "\\${") for key, x in model.arguments.items()}
    return {**arguments, "name": model.name, "_target_": target_of(model.kind)}


def _from_numpy(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.generic | np.ndarray) else value
