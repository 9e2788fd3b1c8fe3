"""The `model` node: which detector, with which arguments."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from hydra.utils import get_object

from ...models import Detector
from ...models.extras import MissingExtraError
from ..errors import RunError
from ..records import Config

# Keys of a model's config that are not arguments of its class.
RESERVED_KEYS = ("_target_", "name", "per_data", "schedule", "reference")

# Hydra would log on standard output, which a stream keeps for JSON, the failure that `detector_class` reports.
logging.getLogger("hydra.utils").addFilter(lambda record: not record.getMessage().startswith("Error getting object"))


@dataclass(frozen=True)
class ModelSettings:
    """The detector's class `kind`, and its `arguments` other than `features`."""

    name: str
    kind: type[Detector]
    arguments: Mapping[str, object]

    @classmethod
    def from_config(cls, model: Config) -> Self:
        kind = detector_class(model.get("_target_"))
        arguments = {key: value for key, value in model.items() if key not in RESERVED_KEYS}
        return cls(str(model.get("name") or model["_target_"].rpartition(".")[2]), kind, arguments)

    @property
    def has_auto_window(self) -> bool:
        return self.arguments.get("window") == "auto"

    def arguments_for(self, features: int, auto_window: int | None = None) -> dict[str, object]:
        """All arguments of the class. `auto_window` is what `window: auto` stands for."""
        window = {"window": auto_window} if auto_window and self.has_auto_window else {}
        return {**self.arguments, "features": features, **window}


def detector_class(target: object) -> type[Detector]:
    """Import the class that `target` names. Nothing is called, because the name may come from a checkpoint."""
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
