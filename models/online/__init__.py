"""Detectors that learn from a stream, one point at a time.

Each class says how it differs from its paper, whose text was not checked directly. Each is tested against SciPy,
scikit-learn or a slow version of its definition, and must rank a spike of 12 standard deviations in Gaussian noise
above 99% of the other points. A shingle is the last few values, taken as one point.

>>> detector = ZScore(window=4)
>>> detector.replay([1, 3, 1, 3]).tolist(), detector.update(7)
([0.0, 0.0, 0.0, 0.0], 5.0)
"""

from importlib import import_module

from .base import OnlineDetector

# Each is imported when it is first asked for, because it needs Numba.
_MODULES = {
    "HSTree": "hstree",
    "KNNCAD": "knn_cad",
    "LODA": "loda",
    "MAD": "mad",
    "OnlineOCSVM": "ocsvm",
    "RRCF": "rrcf",
    "RSHash": "rshash",
    "SPOT": "spot",
    "SpectralResidual": "spectral_residual",
    "XStream": "xstream",
    "ZScore": "zscore",
}

__all__ = ["OnlineDetector", *_MODULES]


def __getattr__(name: str) -> type[OnlineDetector]:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
