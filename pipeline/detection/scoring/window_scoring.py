"""Score a split with a detector of windows, a batch at a time."""

from collections.abc import Callable

import torch
from torch import Tensor

from ....data.preparation.datamodule import WindowDataModule
from ....models import Detector, StepScores
from ...console import with_progress
from ...errors import RunError

# How many channels are stored for each test step.
NAMED_CHANNELS = 3


def largest_channels(errors: Tensor, among: int) -> Tensor:
    """The positions (..., up to 3) of the largest of `errors` (..., features), of which so many are scored."""
    return errors.topk(min(NAMED_CHANNELS, among)).indices.int()


def score_windows(
    detector: Detector,
    data: WindowDataModule,
    split: str,
    stride: int,
    reach: int,
    title: str,
    of_channels: Callable[[Tensor], Tensor],
) -> tuple[Tensor, Tensor | None]:
    """The scores (T,) of `split` on the CPU, and `of_channels` of each step's errors (T, ...) if there are any.

    Each block of `stride` steps is scored from one window, which ends `reach` steps after the block's first.
    """
    blocks, places = data.blocks(split, stride, reach)
    # Filled in place, because many small results kept between large temporaries fragment the heap.
    scores, channels, done = torch.empty(len(blocks), stride, device=detector.device), None, 0
    batches = blocks.loader(data.batch_size)
    for windows in with_progress(batches, len(batches), f"Scoring {title}"):
        found = detector.score_targets(windows.to(detector.device))
        _check_shapes(found, windows, detector.causal_steps, title)
        rows = slice(done, done := done + len(windows))
        # A lone score is held for the whole block.
        scores[rows] = found.scores[:, -stride:]
        if found.channels is not None:
            kept = of_channels(found.channels[:, -stride:])
            channels = kept.new_empty(*scores.shape, kept.shape[-1]) if channels is None else channels
            channels[rows] = kept
    return scores.cpu().flatten()[places], None if channels is None else channels.cpu().flatten(0, 1)[places]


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
