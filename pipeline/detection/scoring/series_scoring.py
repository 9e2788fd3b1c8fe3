"""Score a split with a detector that takes whole recordings."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import torch
from torch import Tensor

from ....data.preparation.datamodule import WindowDataModule
from ....models import ModelError, SeriesDetector


def score_recordings(detector: SeriesDetector, data: WindowDataModule, split: str) -> Tensor:
    """The scores (T,) of `split`, in float32 on the CPU."""
    trains, fit_rows, tests = data.train_series.recordings, data.fit_rows_by_recording, data.test_series.recordings
    by_entity = detector.continues_training and len(data.train_slices) > 1 and all(map(len, trains))
    if split == "validation":
        parts = data.train_slices if by_entity else [slice(None)]
        scores = [detector.score_validation(detector.place_recordings(trains[own]), fit_rows[own]) for own in parts]
    elif by_entity and not data.cross_joins:
        scores = []
        with _state_kept(detector):
            for own, own_tests in zip(data.train_slices, data.test_slices, strict=True):
                detector.calibrate_series(detector.place_recordings(trains[own]), fit_rows[own])
                scores += _score_each(detector, tests[own_tests])
    else:
        scores = _score_each(detector, tests)
    return torch.cat(scores).cpu().float()


def _score_each(detector: SeriesDetector, recordings: Sequence[Tensor]) -> list[Tensor]:
    scores = [detector.score_series(recording) for recording in detector.place_recordings(recordings)]
    for found, recording in zip(scores, recordings, strict=True):
        if found.shape != (len(recording),):
            raise ModelError(f"score_series() must return the shape ({len(recording)},), not {tuple(found.shape)}.")
    return scores


@contextmanager
def _state_kept(detector: SeriesDetector) -> Iterator[None]:
    state = {name: tensor.clone() for name, tensor in detector.state_dict().items()}
    try:
        yield
    finally:
        detector.load_state_dict(state)
