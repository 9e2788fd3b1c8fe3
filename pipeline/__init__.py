"""Fit, load and run detectors from Python. The commands are built from the same parts.

>>> from tsadlab.pipeline import fit
>>> fit("sensor_range", [0, 1, 2, 1, 0]).score([1, 6]).tolist()
[0.0, 2.0]

The names in `__all__` are the interface; the folders of this package are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import RunError

if TYPE_CHECKING:
    from .interface.fitted_detector import FittedDetector
    from .interface.functions import fit, load, run
    from .interface.inspecting import inspect
    from .interface.run_result import RunResult
    from .interface.tuning import TuningResult, tune

__all__ = ["FittedDetector", "RunError", "RunResult", "TuningResult", "fit", "inspect", "load", "run", "tune"]

_MODULES = {
    "inspect": "inspecting",
    "FittedDetector": "fitted_detector",
    "RunResult": "run_result",
    "TuningResult": "tuning",
    "tune": "tuning",
}


def __getattr__(name: str) -> Any:
    """Load PyTorch and Lightning only when they are needed, so that a command's `--help` is quick."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".interface.{_MODULES.get(name, 'functions')}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
