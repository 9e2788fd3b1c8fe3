"""Have Hydra compose a command's config, or one model's, from the files and the overrides."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import cast

from hydra import compose, initialize_config_module
from hydra.core.global_hydra import GlobalHydra
from hydra.core.singleton import Singleton
from hydra.core.utils import JobRuntime
from hydra.errors import HydraException
from hydra.version import VersionBase
from omegaconf import DictConfig, OmegaConf

from ....data.reading.names import did_you_mean
from ...errors import RunError
from ...records import Config
from ..overrides import quoted, refuse_number_as_rule

CONF_MODULE = "tsadlab.conf"


def compose_config(name: str, overrides: Sequence[str] = ()) -> DictConfig:
    """Compose `conf/<name>.yaml` as its command would, inside or outside a Hydra application."""
    refuse_number_as_rule(overrides)
    try:
        with _own_hydra():
            return compose(name, list(map(quoted, overrides)))
    except HydraException as error:
        raise RunError(str(error).partition("\nConfig search path")[0].strip()) from error


def compose_model(name: str) -> Config:
    """The node that `model=<name>` gives, still unresolved. Within a command, its `--config-dir` is searched too."""
    with nullcontext() if _is_within_command() else _own_hydra():
        require_model(name, GlobalHydra.instance().config_loader().get_group_options("model"))
        return cast(Config, OmegaConf.to_container(compose(f"model/{name}").model))


def require_model(name: str, known: Sequence[str]) -> None:
    if name not in known:
        raise RunError(f"there is no model {name!r}. {did_you_mean(name, known)}Choose one of: {', '.join(known)}.")


def _is_within_command() -> bool:
    """Whether a Hydra application is running that finds our configs. The caller's own may not."""
    running = GlobalHydra.instance()
    return running.is_initialized() and any(each.path == CONF_MODULE for each in running.config_loader().get_sources())


@contextmanager
def _own_hydra() -> Iterator[None]:
    """Hydra keeps its search path in singletons, which the caller's own application may be using."""
    singletons = Singleton._instances
    kinds: tuple[type, ...] = (GlobalHydra, JobRuntime, VersionBase)
    outside = {kind: singletons.pop(kind) for kind in kinds if kind in singletons}
    try:
        with initialize_config_module(CONF_MODULE, version_base="1.3"):
            yield
    finally:
        for kind in kinds:
            singletons.pop(kind, None)
        singletons.update(outside)
