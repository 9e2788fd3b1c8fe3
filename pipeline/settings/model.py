"""The `model` node: which detector, with which arguments."""

import inspect
import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from hydra.utils import get_object

from ...data.reading.names import did_you_mean
from ...models import Detector, Estimator
from ...models.ensemble import Ensemble
from ...models.extras import MissingExtraError
from ..errors import RunError
from ..records import Config
from .config.members import ENSEMBLE, RUN, stored_members
from .config.resolving import RUN_KEYS
from .config.tables import STRICT
from .reading import build_target

# Keys of a model's config that are not arguments of its class.
RESERVED_KEYS = ("_target_", "name", "per_data", "schedule", "reference")
# Keys that our model files gained after users had written classes against them. Their null is not passed on.
OPTIONAL_KEYS = ("tail", "error_tail", "short_start")
# The settings of a run that a member can have its own value of, each by the last part of its key.
MEMBER_RUN_KEYS = (*(key.rpartition(".")[2] for key in RUN_KEYS.values()), "scaler", "clip", *STRICT)
NEVER_STORED = "loading an estimator would unpickle or build an object, which runs code. Fit it again instead."

# Hydra would log on standard output, which a stream keeps for JSON, the failure that `detector_class` reports.
logging.getLogger("hydra.utils").addFilter(lambda record: not record.getMessage().startswith("Error getting object"))


@dataclass(frozen=True)
class Member:
    """One `model` of an ensemble, and the values that it has in place of the `run`'s."""

    model: "ModelSettings"
    run: Mapping[str, object]

    def __post_init__(self) -> None:
        for key in self.run:
            if key not in MEMBER_RUN_KEYS:
                remedy = did_you_mean(key, MEMBER_RUN_KEYS).strip() or f"It takes: {', '.join(MEMBER_RUN_KEYS)}."
                raise RunError(f"model.{self.model.name}.{RUN} has no setting {key}. {remedy}")


@dataclass(frozen=True)
class ModelSettings:
    """The detector's class `kind`, and its `arguments` other than `features`. From Python it may be an `instance`.

    Only an ensemble has `members`.
    """

    name: str
    kind: type[Detector]
    arguments: Mapping[str, object]
    instance: Detector | None = None
    members: tuple[Member, ...] = ()

    @classmethod
    def from_config(cls, model: Config, is_stored: bool = False, objects: Mapping[str, Self] | None = None) -> Self:
        """Read a `model` node. One that `is_stored` in a file may not build an estimator, which could be any code.

        `objects` are the members of an ensemble that were given from Python, by name.
        """
        kind = detector_class(model.get("_target_"))
        if issubclass(kind, Ensemble):
            members = []
            for name, member in stored_members(model | {"_target_": ENSEMBLE}).items():
                run = member.pop(RUN, {})
                own = (objects or {}).get(name) or cls.from_config(member, is_stored)
                members.append(Member(replace(own, name=name), run))
            rule: Config = {key: model[key] for key in ("combine", "weights") if key in model}
            return cls(str(model["name"]), kind, rule, members=tuple(members))
        arguments = {key: x for key, x in model.items() if key not in RESERVED_KEYS and not _is_unset(kind, key, x)}
        if issubclass(kind, Estimator):
            if is_stored:
                raise RunError(f"a checkpoint cannot hold an estimator: {NEVER_STORED}")
            if not isinstance(node := arguments.get("estimator"), dict) or "_target_" not in node:
                raise RunError("model.estimator._target_ must name a class, such as pyod.models.ecod.ECOD.")
            arguments["estimator"] = build_target("model.estimator", node)
        return cls(str(model.get("name") or model["_target_"].rpartition(".")[2]), kind, arguments)

    @property
    def classes(self) -> list[type]:
        """Those whose source decides the scores."""
        wrapped = [type(self.arguments["estimator"])] if issubclass(self.kind, Estimator) else []
        return [self.kind, *wrapped, *(kind for member in self.members for kind in member.model.classes)]

    @property
    def parts(self) -> list["ModelSettings"]:
        """The members of an ensemble, or else this model alone."""
        return [member.model for member in self.members] or [self]

    def from_arguments(self) -> Self:
        """The same settings, for a detector that is built anew and not copied from an `instance`."""
        members = tuple(replace(member, model=member.model.from_arguments()) for member in self.members)
        return replace(self, instance=None, members=members)

    def leaving_to_run(self, key: str) -> Self:
        """The same settings, with no member having its own value of `key`."""
        members = (replace(each, run={k: x for k, x in each.run.items() if k != key}) for each in self.members)
        return replace(self, members=tuple(members))

    def why_not_storable(self) -> str | None:
        """Why no checkpoint could bring this detector back; None if one can."""
        for member in self.members:
            if reason := member.model.why_not_storable():
                return f"for its member {member.model.name}, {reason}"
        if issubclass(self.kind, Estimator):
            return NEVER_STORED
        if "<locals>" in self.kind.__qualname__:
            return "its class is defined inside a function, where loading cannot find it. Move it to a module."
        if others := [key for key, value in self.arguments.items() if not is_plain(value)]:
            return f"its argument {others[0]} is an object, and a checkpoint holds only numbers, text and lists."
        if taken := [key for key in self.arguments if key in RESERVED_KEYS]:
            return f"a checkpoint reserves the name of its argument {taken[0]}. Rename it."
        return None

    @property
    def has_auto_window(self) -> bool:
        return any(part.arguments.get("window") == "auto" for part in self.parts)

    def arguments_for(self, features: int, auto_window: int | None = None) -> dict[str, object]:
        """All arguments of the class. `auto_window` is what `window: auto` stands for."""
        window = {"window": auto_window} if auto_window and self.has_auto_window else {}
        return {**self.arguments, "features": features, **window}


def _is_unset(kind: type[Detector], key: str, value: object) -> bool:
    """Whether this is the null of an optional key, to which the class gives no meaning of its own."""
    if key not in OPTIONAL_KEYS or value is not None:
        return False
    parameter = inspect.signature(kind).parameters.get(key)
    return parameter is None or parameter.default is None


def is_plain(value: object) -> bool:
    """Whether JSON and a `weights_only` checkpoint can hold `value`."""
    if isinstance(value, dict):
        return all(isinstance(key, str) and is_plain(each) for key, each in value.items())
    if isinstance(value, list | tuple):
        return all(map(is_plain, value))
    return type(value) in (type(None), bool, int, float, str)


def target_of(kind: type) -> str:
    """The `_target_` that names `kind`: for one of ours its public name, which no later release moves."""
    module = kind.__module__
    public = ("tsadlab.models.classical", "tsadlab.models.online", "tsadlab.models.pretrained", "tsadlab.models")
    return f"{next((name for name in public if module.startswith(f'{name}.')), module)}.{kind.__qualname__}"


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
