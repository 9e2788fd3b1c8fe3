"""Turn what a caller passes into checked tensors."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import torch
from torch import Tensor

# The sums need float64, so scores on these devices are evaluated on the CPU.
WITHOUT_FLOAT64 = ("mps",)
# Up to here, float64 holds every whole number.
EXACT_IN_FLOAT64 = 2**53
_TOO_CLOSE = "{} are no int64, and lie too close together for float64. Subtract the lowest from all, or pass ranks."


class EvaluationError(ValueError):
    """Scores, labels or protocol settings that cannot be evaluated."""


def as_scores(scores: Any) -> Tensor:
    """Return finite scores (T,) in a dtype that keeps every pair of them in order."""
    vector = _as_vector(scores, "scores")
    if vector.device.type in WITHOUT_FLOAT64:
        vector = vector.cpu()
    if vector.dtype == torch.uint64 and (vector.view(torch.int64) < 0).any():
        is_kept = len(vector.double().unique()) == len(vector.view(torch.int64).unique())
        require(is_kept, _TOO_CLOSE.format("scores"))
        return vector.double()
    if not vector.is_floating_point():
        return vector.long()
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


def as_joins(joins: Any, steps: int) -> list[int]:
    """Return the steps at which a new recording starts, from a list of them or from a flag for each of `steps`."""
    is_array = hasattr(joins, "__array__") or not isinstance(joins, Iterable)
    given = as_tensor(joins if is_array else list(joins), "joins").cpu()
    require(given.ndim == 1, "joins must be a list of steps, or have one flag for each step.")
    values = given.double().numpy()
    # As steps, so many of 0 and 1 would only repeat themselves.
    if given.dtype == torch.bool or (len(values) == steps > 2 and np.isin(values, (0, 1)).all()):
        require(len(values) in (0, steps), f"joins has {len(values):,} flags, but there are {steps:,} steps.")
        return np.flatnonzero(values).tolist()
    require(
        bool(((values == values.round()) & (values >= 0) & (values <= steps)).all()),
        f"joins must be steps between 0 and {steps}.",
    )
    require(
        len(values) != steps or steps <= 2 * len(np.unique(values)),
        "joins seems to number the recording of each step. Give the steps at which a new one starts.",
    )
    return values.astype(np.int64).tolist()


def are_too_close_for_floats(scores: Tensor) -> bool:
    """Whether `scores` (T,) are whole numbers so large that some which differ are the same in float64."""
    if scores.is_floating_point() or scores.double().abs().max() < EXACT_IN_FLOAT64:
        return False
    return len(scores.double().unique()) < len(scores.unique())


def at_most(scores: Tensor, threshold: float) -> Tensor:
    """(T,) whether each of `scores` (T,) is at most `threshold`, without rounding either."""
    if scores.is_floating_point() or abs(threshold) < EXACT_IN_FLOAT64:
        return scores.double() <= threshold
    limits = torch.iinfo(torch.int64)
    return (scores <= int(min(max(threshold, limits.min), limits.max))) & (threshold >= limits.min)


def as_threshold(threshold: Any) -> float | None:
    """Return a number that is not NaN, or None for the best threshold. A whole number that no float holds stays one."""
    if threshold is None:
        return None
    try:
        value = float(threshold)
    except (TypeError, ValueError):
        raise EvaluationError(f"the threshold must be one number, not {threshold!r}.") from None
    require(not math.isnan(value), "the threshold is NaN. Pass a number, or None for the best one.")
    return int(threshold) if isinstance(threshold, int | np.integer) and int(threshold) != value else value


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
        given = np.ma.filled(values.astype(float), np.nan) if np.ma.is_masked(values) else np.asarray(values)
        plain = given.dtype.kind in "biufc" and given.dtype != np.longdouble
        # Copied if read-only, reversed or big-endian, none of which torch takes.
        array = np.require(given, given.dtype.newbyteorder("=") if plain else np.float64, ["C", "W", "A"])
    except (TypeError, ValueError, OverflowError) as error:
        raise EvaluationError(f"{what} must be numbers, with none missing ({error}).") from None
    # Python's whole numbers have any size, and become floats if no one type of NumPy holds them all.
    may_be_rounded = array.dtype == np.float64 and array.ndim == 1 and (not plain or isinstance(values, list | tuple))
    if may_be_rounded and np.isfinite(array).all() and np.abs(array).max(initial=0) >= EXACT_IN_FLOAT64:
        require(len(set(values)) == len(np.unique(array)), _TOO_CLOSE.format(what))
    # NumPy has two names for 64 bits without a sign, and torch knows one.
    array = array.view(np.uint64) if array.dtype == np.uint64 else array
    return array.copy() if min(array.strides, default=0) < 0 else array
