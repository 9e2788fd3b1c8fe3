"""The config as Hydra composes it and as JSON and checkpoints store it. Only `settings` looks inside."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import cast

from hydra import compose, initialize_config_module
from hydra.core.global_hydra import GlobalHydra
from hydra.core.singleton import Singleton
from hydra.core.utils import JobRuntime
from hydra.errors import HydraException
from hydra.version import VersionBase
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ..errors import RunError
from ..records import Config
from .overrides import quoted, refuse_number_as_rule


def plain(config: DictConfig) -> Config:
    """Resolve `config` into dicts, lists and scalars, which is all that JSON and a checkpoint can hold."""
    try:
        return cast(Config, OmegaConf.to_container(config, resolve=True, throw_on_missing=True))
    except OmegaConfBaseException as error:
        raise RunError(f"the config is incomplete: {error}") from None


def dotted(config: Mapping[str, object], prefix: str = "") -> dict[str, object]:
    """Flatten `config` to the keys that an override would use, such as `model.window`."""
    flat: dict[str, object] = {}
    for key, value in config.items():
        flat |= dotted(value, f"{prefix}{key}.") if isinstance(value, dict) else {f"{prefix}{key}": value}
    return flat


def is_within(key: str, name: str) -> bool:
    """Whether the dotted `key` is the setting `name`, or belongs to the group of that name."""
    return key == name or key.startswith(f"{name}.")


def compose_config(name: str, overrides: Sequence[str] = ()) -> DictConfig:
    """Compose `conf/<name>.yaml` as its command would, inside or outside a Hydra application."""
    refuse_number_as_rule(overrides)
    try:
        with _own_hydra():
            return compose(name, list(map(quoted, overrides)))
    except HydraException as error:
        raise RunError(str(error).partition("\nConfig search path")[0].strip()) from error


@contextmanager
def _own_hydra() -> Iterator[None]:
    """Hydra keeps its search path in singletons, which the caller's own application may be using."""
    singletons = Singleton._instances
    kinds: tuple[type, ...] = (GlobalHydra, JobRuntime, VersionBase)
    outside = {kind: singletons.pop(kind) for kind in kinds if kind in singletons}
    try:
        with initialize_config_module("tsadlab.conf", version_base="1.3"):
            yield
    finally:
        for kind in kinds:
            singletons.pop(kind, None)
        singletons.update(outside)
