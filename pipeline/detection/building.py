"""Build a detector from its settings."""

import inspect
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from copy import deepcopy
from typing import Any, cast

from ...models import Detector, ModelError
from ...models.detector import NoChannelErrorsError
from ...models.ensemble import Ensemble
from ...models.pretrained.forecaster import PretrainedForecaster
from ..console import with_progress
from ..errors import RunError
from ..settings.model import ModelSettings
from ..settings.recipe import CHOICES


def build_detector(model: ModelSettings, features: int, auto_window: int | None = None) -> Detector:
    """A new detector for `features` channels, or a copy of the user's own. `auto_window` replaces `window: auto`."""
    if model.members:
        return ensemble_of(model, [build_detector(part, features, auto_window) for part in model.parts])
    if model.instance is not None:
        if model.instance.features != features:
            raise RunError(
                f"{model.name} was made for {model.instance.features} features, and the data has {features}."
            )
        return _set_up(deepcopy(model.instance).train())
    arguments: Any = model.arguments_for(features, auto_window)
    try:
        inspect.signature(model.kind).bind(**arguments)
    except TypeError as error:
        raise RunError(f"the settings of {model.name} do not fit {model.kind.__name__}: {error}.") from None
    with model_errors():
        return _set_up(model.kind(**arguments))


def ensemble_of(model: ModelSettings, detectors: Sequence[Detector]) -> Ensemble:
    """The ensemble `model`, with these `detectors` as its members. It declares their leaks, and their recipes'."""
    members, leaks, rule = {}, [], cast(Any, model.arguments)
    for member, detector in zip(model.members, detectors, strict=True):
        members[name := member.model.name] = detector
        of_recipe = [CHOICES[key].get(value) for key, value in member.run.items() if key in CHOICES]
        leaks += [f"{name}: {leak}" for leak in (*of_recipe, *detector.leaks) if leak]
    with model_errors():
        ensemble = Ensemble(detectors[0].features, members, **rule)
    ensemble.leaks = tuple(leaks)
    return ensemble


def require_targets(detector: Detector, targets: list[int] | None, name: str) -> None:
    """Refuse a detector that cannot keep to the channels `targets`."""
    if targets is not None and not (detector.has_channel_errors or detector.scores_targets):
        with model_errors():
            raise NoChannelErrorsError(name)


def _set_up(detector: Detector) -> Detector:
    """Freeze the layers that it declares frozen, and give a pretrained one the progress bar."""
    if isinstance(detector, PretrainedForecaster):
        detector.progress = with_progress
    for name in detector.frozen_weights:
        try:
            detector.get_submodule(name).requires_grad_(False)
        except AttributeError:
            raise RunError(f"frozen_weights names {name!r}, which is no layer of {type(detector).__name__}.") from None
    return detector


class TargetsRefusedError(RunError):
    """The detector cannot score only `data.targets`."""


@contextmanager
def model_errors() -> Iterator[None]:
    """Turn a detector's complaint into the command's one message."""
    try:
        yield
    except ModelError as error:
        raise (TargetsRefusedError if isinstance(error, NoChannelErrorsError) else RunError)(str(error)) from None
