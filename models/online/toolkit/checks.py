"""What the toolkit accepts as settings and as values."""

from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from ...detector import ModelError

# Squares of larger values would overflow, and spoil a running sum for good. The statistics pass over them.
LARGEST = 1e140


def require_whole(least: int, /, **settings: object) -> None:
    for name, value in settings.items():
        if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
            raise ModelError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def require_between(low: float, high: float, /, **settings: object) -> None:
    for name, value in settings.items():
        if not isinstance(value, Real) or not low <= float(value) <= high:
            raise ModelError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}.")


def as_point(point: ArrayLike | None, features: int) -> np.ndarray:
    """(features,) a float64 copy, with NaN for each missing value. A huge value is clipped, so that it shows."""
    try:
        values = np.array(point, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError):
        raise ModelError(f"a point must be a number or a list of numbers, not {point!r}.") from None
    if point is None:
        return np.full(features, np.nan)
    if values.shape != (features,):
        raise ModelError(f"a point must have the shape ({features},), one value for each channel, not {values.shape}.")
    return np.minimum(np.maximum(values, -LARGEST), LARGEST)
