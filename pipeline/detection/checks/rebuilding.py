"""Make sure that a detector comes back from its checkpoint as it was.

A checkpoint holds the arguments of the class and the `state_dict`. Whatever else was set on the object would be lost.
"""

import inspect
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ....data import Dataset, Entity
from ....models import Detector
from ...errors import RunError
from ...settings.model import ModelSettings, is_plain
from ..building import build_detector
from ..checkpoint import Checkpoint
from ..frozen import load_own_weights, own_weights
from ..scoring.splits import score_split

# What fitting and loading set on every detector.
SET_BY_US = ("training", "targets", "striding", "is_calibrated", "is_managed")
# The rows that both detectors score are at least so many, to get past a warm-up.
TRIAL_ROWS = 256


class NotStorableError(RunError):
    """No checkpoint could bring the detector back."""


def with_settings_as_set(model: ModelSettings, detector: Detector, auto_window: int | None = None) -> ModelSettings:
    """`model`, with each argument whose attribute was changed after `detector` was made, as in `usad.alpha = 0.5`."""
    parameters = inspect.signature(model.kind).parameters.keys() - {"features"}
    changed = _changed_attributes(model, detector, auto_window)
    settings = {name: value for name, value in changed.items() if name in parameters and is_plain(value)}
    return replace(model, arguments={**model.arguments, **settings})


def verified(checkpoint: Checkpoint) -> Checkpoint:
    """`checkpoint`, if a detector that is built from it scores as its own does, if need be with the settings as set."""
    if reason := checkpoint.settings.model.why_not_storable():
        raise NotStorableError(reason)
    try:
        scores, again = _trial_scores(checkpoint), _trial_scores(checkpoint)
    except Exception:  # A detector may refuse such invented rows, and then nothing can be said.
        return checkpoint
    if not _are_close(scores, again) or _rebuilds(checkpoint, scores):
        return checkpoint

    model, detector = checkpoint.settings.model, checkpoint.detector
    as_set = with_settings_as_set(model, detector, checkpoint.auto_window)
    config = checkpoint.config | {"model": checkpoint.config["model"] | dict(as_set.arguments)}
    if _rebuilds(
        mended := replace(checkpoint, settings=replace(checkpoint.settings, model=as_set), config=config), scores
    ):
        return mended
    changed = ", ".join(_changed_attributes(model, detector, checkpoint.auto_window)) or "something"
    raise NotStorableError(
        f"{changed} was changed after it was made, and it would score otherwise once loaded. Give settings to its "
        "class, and keep what it fits in buffers."
    )


def _changed_attributes(model: ModelSettings, detector: Detector, auto_window: int | None) -> dict[str, object]:
    """The public attributes of `detector` and its layers that differ from a new one's: in value, or else in type."""
    try:
        new = dict(build_detector(model.from_arguments(), detector.features, auto_window).named_modules())
    except (RunError, TypeError):  # Not every class can be made again from the arguments that it kept.
        return {}
    changed: dict[str, object] = {}
    for prefix, layer in detector.named_modules():
        if type(layer) is not type(new.get(prefix)):
            changed[prefix] = layer
            continue
        for name, value in vars(layer).items():
            first = getattr(new[prefix], name, None)
            is_same = value == first if is_plain(value) and is_plain(first) else type(value) is type(first)
            if not (is_same or name.startswith("_") or name in SET_BY_US):
                changed[f"{prefix}.{name}".lstrip(".")] = value.item() if isinstance(value, np.generic) else value
    return changed


def _rebuilds(checkpoint: Checkpoint, scores: np.ndarray) -> bool:
    own, model = checkpoint.detector, checkpoint.settings.model.from_arguments()
    with suppress(Exception):  # A class that lacks what was fitted may fail in any way.
        rebuilt = build_detector(model, own.features, checkpoint.auto_window)
        rebuilt.targets = own.targets
        load_own_weights(rebuilt, own_weights(own))
        return _are_close(scores, _trial_scores(replace(checkpoint, detector=rebuilt.to(own.device).eval())))
    return False


def _trial_scores(checkpoint: Checkpoint) -> np.ndarray:
    """The scores of random rows, some of which lie outside the range of the training rows."""
    low, high = (np.nan_to_num(checkpoint.channels.statistic(name)) for name in ("low", "high"))
    shape = max(TRIAL_ROWS, 3 * checkpoint.detector.span), len(low)
    rows = low + np.where(high > low, high - low, 1) * np.random.default_rng(0).normal(0.5, 0.4, shape)
    dataset = Dataset(checkpoint.group, (Entity(checkpoint.group, rows[:0], rows, None),), joined=True)
    return score_split(checkpoint.restore(checkpoint.group, dataset, checkpoint.detector.device), "test")[0]


def _are_close(scores: np.ndarray, others: np.ndarray) -> bool:
    return np.allclose(scores, others, rtol=1e-5, atol=1e-4 * scores.std())
