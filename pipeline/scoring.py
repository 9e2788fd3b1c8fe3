"""Score the validation and test steps with a fitted detector, on one device."""

from typing import cast

import numpy as np
import torch
from torch import Tensor
from tqdm import tqdm

from ..data.datamodule import WindowDataModule
from ..models import SeriesDetector, StepScores
from ..models.series import TransductiveDetector
from .detectors import model_errors
from .errors import RunError
from .fitting import Fitted
from .recipe import Recipe
from .scores import CHANNEL_COLUMNS
from .seeds import derive_seed


def score(fitted: Fitted, validation: np.ndarray | None = None) -> dict[str, np.ndarray]:
    """One finite float32 score for each step, under "validation" and "test".

    A detector with per-channel errors adds "channels" (T, up to 3): those behind each test score, the largest first.
    Data without training rows takes its `validation` scores from the checkpoint.
    """
    splits = ["validation", "test"] if validation is None else ["test"]
    with model_errors(), torch.no_grad():
        if Recipe.from_config(fitted.config).fits_on_test:
            found = _score_jointly(fitted)
        else:
            found = {split: _score_split(fitted, split) for split in splits}
    result = {} if validation is None else {"validation": validation}
    for split in splits:
        (scores, channels), sources = found[split], _sources(fitted, split)
        _check_finite(scores, split, _title(fitted))
        result[split] = scores[sources].numpy()
    return result | ({} if channels is None else {"channels": channels[sources].numpy()})


def _title(fitted: Fitted) -> str:
    return f"{fitted.name} on {fitted.group}"


def _score_split(fitted: Fitted, split: str) -> tuple[Tensor, Tensor | None]:
    # A detector that draws random numbers then repeats its scores from a checkpoint.
    torch.manual_seed(derive_seed(fitted.config["seed"], fitted.group, split))
    if isinstance(fitted.detector, SeriesDetector):
        return _score_recordings(fitted.detector, fitted.data, split), None
    return _score_windows(fitted, split)


def _score_jointly(fitted: Fitted) -> dict[str, tuple[Tensor, Tensor | None]]:
    data = fitted.data
    validation, test = cast(TransductiveDetector, fitted.detector).score_jointly(
        data.train_series.recordings, data.fit_rows_by_recording, data.test_series.recordings
    )
    return {"validation": (validation.cpu().float(), None), "test": (test.cpu().float(), None)}


def _sources(fitted: Fitted, split: str) -> Tensor:
    """For each step of `split`, the place among them of the step whose score the recipe's alignment gives it."""
    recipe, data = Recipe.from_config(fitted.config), fitted.data
    lengths = (data.test_series if split == "test" else data.train_series).lengths
    firsts = [0] * len(lengths) if split == "test" else data.fit_rows_by_recording
    ahead = torch.cat(
        [
            (recipe.sources(fitted.detector, length) - torch.arange(length))[first:]
            for first, length in zip(firsts, lengths, strict=True)
        ]
    )
    return torch.arange(len(ahead)) + ahead


def _check_finite(scores: Tensor, split: str, title: str) -> None:
    if len(bad := (~scores.isfinite()).nonzero()[:, 0]):
        raise RunError(
            f"{title}: {len(bad):,} {split} scores are NaN or infinite, the first at step {int(bad[0])}. "
            "Look for extreme values in the data, or lower model.learning_rate."
        )


def _score_recordings(detector: SeriesDetector, data: WindowDataModule, split: str) -> Tensor:
    if split == "validation":
        scores = detector.score_validation(data.train_series.recordings, data.fit_rows_by_recording)
    else:
        scores = torch.cat([detector.score_series(recording) for recording in data.test_series.recordings])
    return scores.cpu().float()


def _score_windows(fitted: Fitted, split: str) -> tuple[Tensor, Tensor | None]:
    config, detector, title = fitted.config, fitted.detector, _title(fitted)
    stride, reach = Recipe.from_config(config).stride_and_reach(detector, config.get("score_stride", 1))
    blocks, places = fitted.data.blocks(split, stride, reach)
    # Filled in place, because many small results kept between large temporaries fragment the heap.
    scores = torch.empty(len(blocks), stride, device=detector.device)
    ranks = min(len(CHANNEL_COLUMNS), detector.features)
    channels = torch.empty(*scores.shape, ranks, dtype=torch.int32, device=detector.device)
    batches, done = blocks.loader(fitted.data.batch_size), 0
    for windows in tqdm(batches, desc=f"Scoring {title}", unit="batch", leave=False, disable=None, delay=1):
        found = detector.score_steps(windows.to(detector.device))
        _check_shapes(found, windows, detector.causal_steps, title)
        rows = slice(done, done := done + len(windows))
        # A lone score is held for the whole block.
        scores[rows] = found.scores[:, -stride:]
        if found.channels is not None:
            channels[rows] = found.channels[:, -stride:].topk(ranks).indices
    return scores.cpu().flatten()[places], None if found.channels is None else channels.cpu().flatten(0, 1)[places]


def _check_shapes(found: StepScores, windows: Tensor, causal_steps: bool, title: str) -> None:
    batch, window, features = windows.shape
    shapes = [(batch, window)] if causal_steps else [(batch, window), (batch, 1)]
    shape = tuple(found.scores.shape)
    if shape not in shapes:
        raise RunError(
            f"{title}: score_steps() must give scores of shape {' or '.join(map(str, shapes))}, not {shape}."
        )
    if found.channels is not None and found.channels.shape != (*shape, features):
        raise RunError(
            f"{title}: channels must have the shape {(*shape, features)}, not {tuple(found.channels.shape)}."
        )
