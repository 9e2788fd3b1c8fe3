"""Build a detector from its settings."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from typing import Any

from ...models import Detector, ModelError
from ...models.detector import NoChannelErrorsError
from ..errors import RunError
from ..settings.model import ModelSettings


def build_detector(model: ModelSettings, features: int, auto_window: int | None = None) -> Detector:
    """A new detector for `features` channels, or a copy of the user's own. `auto_window` replaces `window: auto`."""
    if model.instance is not None:
        if model.instance.features != features:
            raise RunError(
                f"{model.name} was made for {model.instance.features} features, and the data has {features}."
            )
        return _frozen(deepcopy(model.instance).train())
    arguments: Any = model.arguments_for(features, auto_window)
    try:
        inspect.signature(model.kind).bind(**arguments)
    except TypeError as error:
        raise RunError(f"the settings of {model.name} do not fit {model.kind.__name__}: {error}.") from None
    with model_errors():
        return _frozen(model.kind(**arguments))


def _frozen(detector: Detector) -> Detector:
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
