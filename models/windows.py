"""Score the next rows of a recording with a detector of windows, a batch at a time."""

from collections.abc import Callable

import torch
from torch import Tensor

from .states import RowScores, WindowState


def advance_windows(
    score: Callable[[Tensor], tuple[Tensor, Tensor | None]], rows: Tensor, state: WindowState
) -> RowScores:
    """The scores of `rows` (T, features), with which `state` moves on. `score` is a detector's `score_targets`.

    A window repeats the first row in place of those before the recording, and the last in place of those to come. One
    reaches ahead only where no step's score depends on later rows, or where a recipe declares that look-ahead.
    """
    stride, reach, batch_size = state.striding
    within = state.steps % stride
    known = state.extend(rows)
    if stride == rows.shape[0] == 1 and state.steps >= state.window:
        # A stream's usual step has one whole window, and the indexing below would take longer than a small detector.
        found, errors = score(known[None, -state.window :])
        return RowScores(found[:, -1], None if errors is None else errors[:, -1])
    # Unless its window reaches ahead, a block that is under way got all its scores at its first step.
    done = int(within > 0 and not reach)
    first_end = len(known) - len(rows) - within + reach
    blocks, steps = -(-(within + len(rows)) // stride), torch.arange(1 - state.window, 1, device=rows.device)
    ends = torch.arange(first_end, first_end + blocks * stride, stride, device=rows.device)

    # Filled in place, because many small results kept between large temporaries fragment the heap.
    scores, channels = rows.new_empty(blocks, stride), None
    if done:
        scores[0] = state.block.scores.to(rows.device)
        if state.block.channels is not None:
            channels = state.block.channels.to(rows.device).repeat(blocks, 1, 1)
    for first in range(done, blocks, batch_size):
        batch = slice(first, first + batch_size)
        found, errors = score(torch.embedding(known, (ends[batch, None] + steps).clamp_(0, len(known) - 1)))
        # A lone score is held for the whole block.
        scores[batch] = found[:, -stride:]
        if errors is not None:
            channels = rows.new_zeros(blocks, stride, rows.shape[1]) if channels is None else channels
            channels[batch] = errors[:, -stride:]
    if blocks and stride > 1:
        state.block = RowScores(scores[-1].clone(), None if channels is None else channels[-1].clone())
    own = slice(within, within + len(rows))
    return RowScores(scores.flatten()[own], None if channels is None else channels.flatten(0, 1)[own])
