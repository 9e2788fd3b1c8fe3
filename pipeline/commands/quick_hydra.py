"""Spare Hydra 1.3 the work that it repeats. It composes the config twice for a run, and twice for each job of a sweep.

What it composes stays the same.
"""

from copy import deepcopy
from typing import Any

from hydra._internal import defaults_list
from hydra._internal.core_plugins.importlib_resources_config_source import ImportlibResourcesConfigSource
from hydra.core.config_store import ConfigStore


def speed_up_hydra() -> None:
    """Call once in a process."""
    _share_the_store()
    for method in ("load_config", "is_config", "is_group", "list"):
        _ask_packages_once(method)
    _list_choices_only_for_interpolations()


def _share_the_store() -> None:
    """Hydra copies all its schemas whenever it lists a config group, which `--help` does a hundred times."""
    ConfigStore.__deepcopy__ = lambda store, _: store  # type: ignore[attr-defined]


def _ask_packages_once(method: str) -> None:
    """Keep what this `method` answers about the config files in a package, which stay the same while a command runs."""
    ask, answers = getattr(ImportlibResourcesConfigSource, method), dict[object, object]()

    def remembering(source: ImportlibResourcesConfigSource, *arguments: object, **keywords: object) -> object:
        if (key := (source.provider, source.path, arguments, *keywords.items())) not in answers:
            answers[key] = ask(source, *arguments, **keywords)
        return deepcopy(answers[key])  # Composing changes it.

    setattr(ImportlibResourcesConfigSource, method, remembering)


def _list_choices_only_for_interpolations() -> None:
    """Hydra makes a config of all choices for each file, though only an interpolation among its defaults reads it."""
    create = defaults_list._create_interpolation_map

    def if_needed(overrides: Any, defaults: list[Any], self_added: bool) -> Any:
        return create(overrides, defaults, self_added) if any(each.is_interpolation() for each in defaults) else None

    defaults_list._create_interpolation_map = if_needed  # type: ignore[assignment]
