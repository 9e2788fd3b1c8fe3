"""Build a detector from its config."""

import inspect
import logging
from collections.abc import Iterator
from contextlib import contextmanager

from hydra.utils import get_object

from ..models import Detector, ModelError
from ..models.extras import MissingExtraError
from .config import Config
from .errors import RunError

# Keys of a model's config that are not arguments of its class.
RESERVED_KEYS = ("_target_", "name", "per_data", "schedule", "reference")

# Hydra would log on standard output, which a stream keeps for JSON, the failure that `detector_class` reports.
logging.getLogger("hydra.utils").addFilter(lambda record: not record.getMessage().startswith("Error getting object"))


def detector_class(model: Config) -> type[Detector]:
    """The class that `_target_` names. Nothing else is ever called, because the config may come from a checkpoint."""
    target = model.get("_target_")
    try:
        found = get_object(str(target))
    except (ImportError, ValueError) as error:
        # Hydra wraps the errors of a module's import in one of its own.
        if missing := [each for each in (error, error.__cause__) if isinstance(each, MissingExtraError)]:
            raise RunError(str(missing[0])) from None
        raise RunError(f"cannot import the detector {target!r}. Install its module or add it to PYTHONPATH.") from None
    if not (isinstance(found, type) and issubclass(found, Detector)):
        raise RunError(f"model._target_ must name a subclass of tsadlab.models.Detector, and {target!r} is none.")
    return found


def detector_name(model: Config) -> str:
    return str(model.get("name") or model["_target_"].rpartition(".")[2])


def has_auto_window(model: Config) -> bool:
    return model.get("window") == "auto"


def detector_arguments(model: Config, features: int, auto_window: int | None = None) -> Config:
    """`auto_window` is what `window: auto` stands for."""
    arguments = {key: value for key, value in model.items() if key not in RESERVED_KEYS} | {"features": features}
    return arguments | ({"window": auto_window} if auto_window and has_auto_window(model) else {})


def build_detector(model: Config, features: int, auto_window: int | None = None) -> Detector:
    kind, arguments = detector_class(model), detector_arguments(model, features, auto_window)
    try:
        inspect.signature(kind).bind(**arguments)
    except TypeError as error:
        raise RunError(f"the settings of {detector_name(model)} do not fit {kind.__name__}: {error}.") from None
    with model_errors():
        return kind(**arguments)


@contextmanager
def model_errors() -> Iterator[None]:
    """Turn a detector's complaint into the command's one message."""
    try:
        yield
    except ModelError as error:
        raise RunError(str(error)) from None
