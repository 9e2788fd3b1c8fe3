"""Take a fitted detector through all recordings of a split."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

import numpy as np
import torch
from torch import Tensor

from ....data import Entity
from ....models import RowScores, SeriesDetector
from ...console import with_progress
from ..fitting import Fitted
from .scaled import ScaledDetector

# A detector of windows takes whole batches of about so many rows at a time, which bounds the memory of its errors.
PIECE_ROWS = 4096


def score_test(fitted: Fitted, of_channels: Callable[[Tensor], Tensor]) -> RowScores:
    """The smoothed scores (T,) of the test rows, `of_channels` of any errors by channel (T, ...), and any shares."""
    module, lengths = fitted.module("test"), list(map(len, fitted.test_recordings))
    size = max(lengths) if isinstance(fitted.detector, SeriesDetector) else _piece_rows(module)

    def pieces() -> Iterator[RowScores]:
        state = None
        for recording in _each_test_recording(fitted):
            state = module.start(state)
            for first in range(0, len(recording), size):
                found, state = module.advance(recording[first : first + size], state)
                yield found

    # Filled in place, because many small results kept between large temporaries fragment the heap.
    scores, channels, done = torch.empty(sum(lengths)), None, 0
    shares = torch.empty(len(scores), members) if (members := len(fitted.detector.member_names)) else None
    for found in with_progress(pieces(), sum(-(-length // size) for length in lengths), f"Scoring {fitted.title}"):
        rows = slice(done, done := done + len(found.scores))
        scores[rows] = found.scores
        if found.channels is not None:
            kept = of_channels(found.channels)
            channels = kept.new_empty(len(scores), kept.shape[1]) if channels is None else channels
            channels[rows] = kept
        if shares is not None and found.shares is not None:
            shares[rows] = found.shares
    return RowScores(scores, channels, shares)


def score_validation(fitted: Fitted) -> Tensor:
    """The scores (V,) of the validation rows before any smoothing, which starts at the first of them."""
    module, detector, entities = fitted.module(), fitted.detector, fitted.dataset.entities
    if isinstance(detector, SeriesDetector):
        parts = [[entity] for entity in entities] if _is_by_entity(fitted) else [entities]
        return torch.cat([detector.score_validation(*training(fitted, own)).cpu().float() for own in parts])
    size, recordings = _piece_rows(module), list(zip(*training(fitted, entities), strict=True))

    def pieces() -> Iterator[Tensor]:
        for recording, fit_rows in recordings:
            # The fitted rows are only taken in, up to the block that holds the first validation row.
            state, skipped = module.start().scorer, fit_rows - fit_rows % module.striding.stride
            state.extend(recording[:skipped])  # type: ignore[attr-defined]
            for first in range(skipped, len(recording), size) if fit_rows < len(recording) else ():
                found, state = type(detector).advance(detector, recording[first : first + size], state)
                yield found.scores[max(fit_rows - first, 0) :].cpu()

    count = sum(-(-(len(recording) - fit_rows) // size) for recording, fit_rows in recordings)
    return torch.cat([torch.empty(0), *with_progress(pieces(), count, f"Scoring {fitted.title}")])


def training(fitted: Fitted, entities: Sequence[Entity]) -> tuple[Sequence[Tensor], list[int]]:
    """The scaled training recordings of `entities`, each (N, features), and how many rows of each were fitted."""
    scale = fitted.module().scale
    recordings = [scale(part) for entity in entities for part in np.split(entity.train, entity.train_joins)]
    if isinstance(fitted.detector, SeriesDetector):
        return fitted.detector.place_recordings(recordings), fitted.fit_rows(entities)
    return recordings, fitted.fit_rows(entities)


def _piece_rows(module: ScaledDetector) -> int:
    batch_rows = module.striding.batch_size * module.striding.stride
    return batch_rows * max(1, PIECE_ROWS // batch_rows)


def _each_test_recording(fitted: Fitted) -> Iterator[np.ndarray]:
    """The test recordings. A detector that continues its training has learned each one's own entity when it comes."""
    learners = []
    with ExitStack() as states:
        for part in fitted.members or [fitted]:
            if not isinstance(detector := part.detector, SeriesDetector):
                continue
            if _is_by_entity(part) and not part.settings.recipe.cross_joins:
                states.enter_context(_state_kept(detector))
                learners.append((detector, part))
            else:
                detector.warn_if_short(fitted.test_recordings)
        if not learners:
            yield from fitted.test_recordings
            return
        for entity in fitted.dataset.entities:
            for detector, part in learners:
                detector.calibrate_series(*training(part, [entity]))
            yield from np.split(entity.test, entity.test_joins)


def _is_by_entity(fitted: Fitted) -> bool:
    detector, entities = fitted.detector, fitted.dataset.entities
    continues = isinstance(detector, SeriesDetector) and detector.continues_training
    return continues and len(entities) > 1 and all(len(entity.train) for entity in entities)


@contextmanager
def _state_kept(detector: SeriesDetector) -> Iterator[None]:
    state = {name: tensor.clone() for name, tensor in detector.state_dict().items()}
    try:
        yield
    finally:
        detector.load_state_dict(state)
