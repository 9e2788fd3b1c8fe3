"""Turn what a caller passes into checked tensors."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import torch
from torch import Tensor

# The sums need float64, so scores on these devices are evaluated on the CPU.
WITHOUT_FLOAT64 = ("mps",)


class EvaluationError(ValueError):
    """Scores, labels or protocol settings that cannot be evaluated."""


def as_scores(scores: Any) -> Tensor:
    """Return finite scores (T,) in a dtype that keeps every pair of them in order."""
    vector = _as_vector(scores, "scores")
    if vector.device.type in WITHOUT_FLOAT64:
        vector = vector.cpu()
    if not vector.is_floating_point():
        return vector.double() if vector.dtype == torch.uint64 else vector.long()
    if vector.dtype != torch.float64:
        vector = vector.float()
    if not torch.stack(torch.aminmax(vector)).isfinite().all():
        bad = (~vector.isfinite()).nonzero()[:, 0]
        raise EvaluationError(
            f"scores hold {len(bad)} NaN or infinite values, the first at step {int(bad[0])}. "
            "Give every step a finite score; steps that a detector cannot score usually get its lowest one."
        )
    return vector


def as_labels(labels: Any, scores: Tensor) -> Tensor:
    """Return boolean labels (T,) on the device of `scores` (T,)."""
    vector = _as_vector(labels, "labels").to(scores.device)
    if len(vector) != len(scores):
        raise EvaluationError(
            f"there are {len(scores):,} scores but {len(vector):,} labels. Give exactly one score for each label."
        )
    anomalous = vector.bool()
    if vector.dtype != torch.bool and not torch.equal(vector, anomalous.to(vector.dtype)):
        step = int((vector != anomalous.to(vector.dtype)).nonzero()[0])
        raise EvaluationError(
            f"labels must be 0 (normal) or 1 (anomalous), but step {step} is {vector[step].item()}. "
            "Map them to 0 and 1."
        )
    return anomalous


def as_threshold(threshold: Any) -> float | None:
    """Return a number that is not NaN, or None for the best threshold."""
    if threshold is None:
        return None
    try:
        value = float(threshold)
    except (TypeError, ValueError):
        raise EvaluationError(f"the threshold must be one number, not {threshold!r}.") from None
    require(not math.isnan(value), "the threshold is NaN. Pass a number, or None for the best one.")
    return value


def require(condition: bool, message: str) -> None:
    """Raise an `EvaluationError` with `message` unless `condition` holds."""
    if not condition:
        raise EvaluationError(message)


def is_between(value: Any, low: float, high: float) -> bool:
    """Whether `value` is a real number in [low, high]."""
    return isinstance(value, int | float | np.integer | np.floating) and bool(low <= value <= high)


def is_count(value: Any, least: int = 0) -> bool:
    """Whether `value` is a whole number of at least `least`."""
    return isinstance(value, int | np.integer) and bool(value >= least)


def require_one_of(owner: str, setting: str, value: Any, choices: Iterable[str]) -> None:
    require(value in list(choices), f"{owner} takes as {setting} one of {', '.join(choices)}; not {value!r}.")


def as_tensor(values: Any, what: str) -> Tensor:
    return values.detach() if isinstance(values, Tensor) else torch.from_numpy(_as_array(values, what))


def _as_vector(values: Any, what: str) -> Tensor:
    tensor = as_tensor(values, what)
    if tensor.ndim == 2 and 1 in tensor.shape:
        tensor = tensor.flatten()
    require(tensor.ndim == 1, f"{what} must have one value for each step, but their shape is {tuple(tensor.shape)}.")
    require(len(tensor) > 0, f"{what} are empty.")
    require(not tensor.is_complex(), f"{what} must be real numbers.")
    return tensor


def _as_array(values: Any, what: str) -> np.ndarray:
    try:
        array = np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else np.asarray(values)
        plain = array.dtype.kind in "biufc" and array.dtype != np.longdouble
        # Copied if read-only, reversed or big-endian, none of which torch takes.
        array = np.require(array, array.dtype.newbyteorder("=") if plain else np.float64, ["C", "W", "A"])
        return array.copy() if min(array.strides, default=0) < 0 else array
    except (TypeError, ValueError) as error:
        raise EvaluationError(f"{what} must be numbers, with none missing ({error}).") from None
