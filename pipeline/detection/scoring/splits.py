"""Score the validation and test steps with a fitted detector, on one device."""

from collections.abc import Callable
from functools import partial
from typing import Literal, cast

import numpy as np
import torch
from torch import Tensor

from ....models import SeriesDetector
from ....models.series import TransductiveDetector
from ...errors import RunError
from ..building import model_errors
from ..fitting import Fitted
from ..seeds import derive_seed, seed_generators
from .aggregating import rescaled, smoothed, spread_back
from .full_precision import full_float32
from .series_scoring import score_recordings
from .split_scores import SplitScores
from .window_scoring import largest_channels, score_windows

Split = Literal["validation", "test"]


def score(fitted: Fitted, validation: np.ndarray | None = None) -> SplitScores:
    """Score both splits. Data without training rows takes its `validation` scores from the checkpoint."""
    if fitted.settings.recipe.fits_on_test:
        jointly = _score_jointly(fitted)
        return jointly if validation is None else jointly._replace(validation=validation)
    if validation is None:
        validation = score_split(fitted, "validation")[0]
    if all(entity.causes is None for entity in fitted.dataset.entities):
        return SplitScores(validation, *score_split(fitted, "test"))
    test, errors = score_split(fitted, "test", torch.Tensor.float)
    named = None if errors is None else _named(fitted, torch.from_numpy(errors)).numpy()
    return SplitScores(validation, test, named, errors)


def score_split(
    fitted: Fitted, split: Split, of_channels: Callable[[Tensor], Tensor] | None = None
) -> tuple[np.ndarray, np.ndarray | None]:
    """The scores (T,) of `split`, and what `of_channels` keeps of each step's errors by channel, if there are any.

    By default that is the positions of the largest.
    """
    settings, detector = fitted.settings, fitted.detector
    # A detector that draws random numbers then repeats its scores from a checkpoint.
    seed_generators(derive_seed(settings.seed, fitted.group, split))
    with model_errors(), torch.no_grad(), full_float32(detector.device):
        if isinstance(detector, SeriesDetector):
            scores, channels = score_recordings(detector, fitted.data, split), None
        else:
            stride, reach = settings.recipe.stride_and_reach(detector, settings.batches.score_stride)
            kept = of_channels or partial(_named, fitted)
            scores, channels = score_windows(detector, fitted.data, split, stride, reach, fitted.title, kept)
    return _finished(fitted, scores, split), None if channels is None else channels[_sources(fitted, split)].numpy()


def _named(fitted: Fitted, errors: Tensor) -> Tensor:
    return largest_channels(errors, len(fitted.detector.targets or range(fitted.detector.features)))


def _score_jointly(fitted: Fitted) -> SplitScores:
    data, detector = fitted.data, cast(TransductiveDetector, fitted.detector)
    trains, tests = (detector.place_recordings(each.recordings) for each in (data.train_series, data.test_series))
    with model_errors(), torch.no_grad(), full_float32(detector.device):
        both = detector.score_jointly(trains, data.fit_rows_by_recording, tests)
    validation, test = (
        _finished(fitted, scores.cpu().float(), split)
        for split, scores in zip(("validation", "test"), both, strict=True)
    )
    return SplitScores(validation, test)


def _finished(fitted: Fitted, raw: Tensor, split: str) -> np.ndarray:
    """The scores (T,) of `split`: checked, smoothed, and placed as the recipe says."""
    recipe, data, scores = fitted.settings.recipe, fitted.data, _finite(raw, split, fitted.title).numpy()
    lengths, firsts = _extent(fitted, split)
    scored = [length - first for length, first in zip(lengths, firsts, strict=True)]
    if not len(scores):
        return scores
    if fitted.settings.smoothing:
        scores = smoothed(scores, scored, fitted.settings.smoothing)
    if recipe.alignment == "spread":
        scores = spread_back(scores, scored, fitted.detector.span, firsts)
    scores = scores[_sources(fitted, split).numpy()]
    if recipe.rescale_scores:
        rows = [
            (len(e.test), len(e.train) - fit) for e, fit in zip(fitted.dataset.entities, data.fit_rows, strict=True)
        ]
        scores = rescaled(scores, [test if split == "test" else held_out for test, held_out in rows])
    return scores.astype(np.float32, copy=False)


def _extent(fitted: Fitted, split: str) -> tuple[list[int], list[int]]:
    """The length of each recording of `split`, and the step at which the split starts in it."""
    data = fitted.data
    lengths = (data.test_series if split == "test" else data.train_series).lengths
    return lengths, [0] * len(lengths) if split == "test" else data.fit_rows_by_recording


def _sources(fitted: Fitted, split: str) -> Tensor:
    """For each step of `split`, the index of the step whose score the recipe's alignment gives it."""
    recipe, (lengths, firsts) = fitted.settings.recipe, _extent(fitted, split)
    ahead = torch.cat(
        [
            (recipe.sources(fitted.detector, length) - torch.arange(length))[first:]
            for first, length in zip(firsts, lengths, strict=True)
        ]
    )
    return torch.arange(len(ahead)) + ahead


def _finite(scores: Tensor, split: str, title: str) -> Tensor:
    if len(bad := (~scores.isfinite()).nonzero()[:, 0]):
        raise RunError(
            f"{title}: {len(bad):,} {split} scores are NaN or infinite, the first at step {int(bad[0])}. "
            "Look for extreme values in the data, or lower model.learning_rate."
        )
    return scores
