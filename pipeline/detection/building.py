"""Build a detector from its settings."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ...models import Detector, ModelError
from ..errors import RunError
from ..settings.model import ModelSettings


def build_detector(model: ModelSettings, features: int, auto_window: int | None = None) -> Detector:
    """A new detector for `features` channels. `auto_window` is what `window: auto` stands for."""
    arguments: Any = model.arguments_for(features, auto_window)
    try:
        inspect.signature(model.kind).bind(**arguments)
    except TypeError as error:
        raise RunError(f"the settings of {model.name} do not fit {model.kind.__name__}: {error}.") from None
    with model_errors():
        return model.kind(**arguments)


@contextmanager
def model_errors() -> Iterator[None]:
    """Turn a detector's complaint into the command's one message."""
    try:
        yield
    except ModelError as error:
        raise RunError(str(error)) from None
