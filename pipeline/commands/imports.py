"""Shorten a command's imports, which take longer than a small run itself. `fit` and `run` use none of this."""

import gc
import logging
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType


def _base_of_torchmetrics(package: ModuleType) -> None:
    """Give `package` the names that Lightning imports from it."""
    vars(package)["_logger"] = logging.getLogger("torchmetrics")
    import_module("torchmetrics.utilities")  # Its modules import each other, and only this order works.
    for name, module in {"__version__": "__about__", "Metric": "metric", "MetricCollection": "collections"}.items():
        vars(package)[name] = getattr(import_module(f"torchmetrics.{module}"), name)


# Packages whose `__init__` takes seconds though a run needs little of it, each with a function that loads that little.
POSTPONED: dict[str, Callable[[ModuleType], None]] = {
    # Its metrics bring scipy.signal and, where it is installed, transformers.
    "torchmetrics": _base_of_torchmetrics,
    # `wandb.init` imports one small module of it, and the package brings the whole client of W&B's API.
    "wandb.sdk.launch": lambda package: None,
}


def postpone_packages() -> None:
    """From now on, run the `__init__` of a package in `POSTPONED` only when it is needed."""
    sys.meta_path.insert(0, _Postponer())


@contextmanager
def lasting_imports() -> Iterator[None]:
    """Keep the garbage collector off what is imported inside. It would search a million objects again and again."""
    modules = len(sys.modules)
    gc.disable()
    try:
        yield
    finally:
        # Not in a sweep's later jobs, where it would keep the garbage of the earlier ones.
        if len(sys.modules) > modules:
            gc.freeze()
        gc.enable()


class _Postponer(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        if name not in POSTPONED or (spec := PathFinder.find_spec(name, path)) is None or spec.loader is None:
            return None
        spec.loader = _OnFirstUse(spec.loader)
        return spec


class _OnFirstUse(Loader):
    """Runs a package's `__init__` only when a name is missing. importlib's LazyLoader runs it for any name."""

    def __init__(self, loader: Loader) -> None:
        self._loader = loader

    def exec_module(self, package: ModuleType) -> None:
        def missing(name: str) -> object:
            del vars(package)["__getattr__"]
            self._loader.exec_module(package)
            return getattr(package, name)

        assert package.__spec__ is not None
        package.__loader__ = package.__spec__.loader = self._loader
        try:
            POSTPONED[package.__name__](package)
        except (ImportError, AttributeError):  # Another version of the package is laid out otherwise.
            self._loader.exec_module(package)
        else:
            vars(package)["__getattr__"] = missing
