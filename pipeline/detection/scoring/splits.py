"""Score the validation and test steps with a fitted detector, on one device."""

from collections.abc import Callable
from functools import partial
from typing import Literal, cast

import numpy as np
import torch
from torch import Tensor

from ....models import RowScores
from ....models.ensemble import Ensemble
from ....models.series import TransductiveDetector
from ...errors import RunError
from ...settings.threads import lstm_step_bytes, threads_for_step
from ..building import model_errors
from ..fitting import Fitted
from ..seeds import derive_seed, seed_generators
from .advancing import score_test, score_validation, training
from .aggregating import rescaled, smoothed, spread_back
from .full_precision import full_float32
from .split_scores import SplitScores

Split = Literal["validation", "test"]

# How many channels are stored for each test step.
NAMED_CHANNELS = 3


def score(fitted: Fitted, validation: np.ndarray | None = None) -> SplitScores:
    """Score both splits. Data without training rows takes its `validation` scores from the checkpoint."""
    if fitted.settings.recipe.fits_on_test:
        jointly = _score_jointly(fitted)
        return jointly if validation is None else jointly._replace(validation=validation)
    if validation is None:
        validation = score_split(fitted, "validation")[0]
    if all(entity.causes is None for entity in fitted.dataset.entities):
        test, named, shares = _score_split(fitted, "test", None)
        return SplitScores(validation, test, named, None, shares)
    test, errors, shares = _score_split(fitted, "test", torch.Tensor.float)
    named = None if errors is None else _named(fitted, torch.from_numpy(errors)).numpy()
    return SplitScores(validation, test, named, errors, shares)


def score_split(
    fitted: Fitted, split: Split, of_channels: Callable[[Tensor], Tensor] | None = None
) -> tuple[np.ndarray, np.ndarray | None]:
    """The scores (T,) of `split`, and what `of_channels` keeps of each step's errors by channel, if there are any.

    By default that is the positions of the largest.
    """
    return _score_split(fitted, split, of_channels)[:2]


def _score_split(
    fitted: Fitted, split: Split, of_channels: Callable[[Tensor], Tensor] | None
) -> tuple[np.ndarray, np.ndarray | None, dict[str, np.ndarray] | None]:
    # A detector that draws random numbers then repeats its scores from a checkpoint.
    seed_generators(derive_seed(fitted.settings.seed, fitted.group, split))
    threads = threads_for_step(lstm_step_bytes(fitted.detector))
    with model_errors(), torch.no_grad(), full_float32(fitted.detector.device), threads:
        if split == "validation":
            return _finished(fitted, _raw_validation(fitted), split), None, None
        scores, channels, shares = score_test(fitted, of_channels or partial(_named, fitted))
    placed = _finished(fitted, scores, split, is_smoothed=True)
    errors, columns = (None if x is None else x[_sources(fitted, split)].numpy() for x in (channels, shares))
    return placed, errors, None if columns is None else dict(zip(fitted.detector.member_names, columns.T, strict=True))


def validation_by_member(fitted: Fitted) -> Tensor:
    """The validation scores (V, members) that each member of an ensemble gives alone."""
    return torch.stack([torch.from_numpy(score_split(member, "validation")[0]) for member in fitted.members], 1)


def _raw_validation(fitted: Fitted) -> Tensor:
    if isinstance(fitted.detector, Ensemble):
        return fitted.detector.combined(list(map(RowScores, validation_by_member(fitted).T))).scores
    return score_validation(fitted)


def _named(fitted: Fitted, errors: Tensor) -> Tensor:
    """The positions (T, up to 3) of the largest of `errors` (T, features), among the channels that are scored."""
    scored = len(fitted.detector.targets or range(fitted.detector.features))
    return errors.topk(min(NAMED_CHANNELS, scored)).indices.int()


def _score_jointly(fitted: Fitted) -> SplitScores:
    detector = cast(TransductiveDetector, fitted.detector)
    tests = detector.place_recordings(list(map(fitted.module("test").scale, fitted.test_recordings)))
    with model_errors(), torch.no_grad(), full_float32(detector.device):
        validation, test = detector.score_jointly(*training(fitted, fitted.dataset.entities), tests)
    return SplitScores(_finished(fitted, validation, "validation"), _finished(fitted, test, "test"))


def _finished(fitted: Fitted, raw: Tensor, split: str, is_smoothed: bool = False) -> np.ndarray:
    """The scores (T,) of `split`: checked, smoothed, and placed as the recipe says, which is where it looks ahead."""
    recipe, scores = fitted.settings.recipe, _finite(raw.cpu().float(), split, fitted.title).numpy()
    lengths, firsts = _extent(fitted, split)
    scored = [length - first for length, first in zip(lengths, firsts, strict=True)]
    if not len(scores):
        return scores
    if fitted.settings.smoothing and not is_smoothed:
        scores = smoothed(scores, scored, fitted.settings.smoothing)
    if recipe.alignment == "spread":
        scores = spread_back(scores, scored, fitted.detector.span, firsts)
    scores = scores[_sources(fitted, split).numpy()]
    if recipe.rescale_scores:
        rows = [(len(e.test), len(e.train) - sum(fitted.fit_rows([e]))) for e in fitted.dataset.entities]
        scores = rescaled(scores, [test if split == "test" else held_out for test, held_out in rows])
    return scores.astype(np.float32, copy=False)


def _extent(fitted: Fitted, split: str) -> tuple[list[int], list[int]]:
    """The length of each recording of `split`, and the step at which the split starts in it."""
    if split == "test":
        return list(map(len, fitted.test_recordings)), [0] * len(fitted.test_recordings)
    entities = fitted.dataset.entities
    lengths = [len(part) for entity in entities for part in np.split(entity.train, entity.train_joins)]
    return lengths, fitted.fit_rows(entities)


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
