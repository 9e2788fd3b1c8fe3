"""Build a detector from its settings."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import deepcopy
from typing import Any

import torch

from ...models import Detector, ModelError, Position, SeriesDetector
from ..errors import RunError
from ..settings.model import ModelSettings


def build_detector(model: ModelSettings, features: int, auto_window: int | None = None) -> Detector:
    """A new detector for `features` channels, or a copy of the user's own. `auto_window` replaces `window: auto`."""
    if model.instance is not None:
        if model.instance.features != features:
            raise RunError(
                f"{model.name} was made for {model.instance.features} features, and the data has {features}."
            )
        return deepcopy(model.instance).train()
    arguments: Any = model.arguments_for(features, auto_window)
    try:
        inspect.signature(model.kind).bind(**arguments)
    except TypeError as error:
        raise RunError(f"the settings of {model.name} do not fit {model.kind.__name__}: {error}.") from None
    with model_errors():
        return model.kind(**arguments)


def can_score_targets(detector: Detector) -> bool:
    """Whether it has errors by channel, or never looks at the data, as far as that shows before it is fitted."""
    if isinstance(detector, Position) or type(detector).score_targets is not Detector.score_targets:
        return True
    if isinstance(detector, SeriesDetector) or type(detector).score_steps is Detector.score_steps:
        return False
    # Some score only once they are calibrated, and are then refused when they do.
    with suppress(Exception), torch.no_grad(), torch.random.fork_rng([]):
        windows = torch.zeros(1, detector.window, detector.features, device=detector.device)
        return deepcopy(detector).eval().score_steps(windows).channels is not None
    return True


@contextmanager
def model_errors() -> Iterator[None]:
    """Turn a detector's complaint into the command's one message."""
    try:
        yield
    except ModelError as error:
        raise RunError(str(error)) from None
