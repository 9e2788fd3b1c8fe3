"""The base class of the classical detectors that are fitted without gradients."""

import logging
from collections.abc import Callable, Sequence, Sized
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor

from ..detector import ModelError
from ..series import TransductiveDetector

log = logging.getLogger(__name__)

# From a recording (T, channels) of at least one window to the scores (T - window + 1,) of its whole windows.
Scorer = Callable[[np.ndarray], np.ndarray]

# No channel's spread counts as less than this share of the mean spread, or a quiet channel would swamp the others.
LEAST_SPREAD = 0.1


class SubsequenceDetector(TransductiveDetector):
    """Scores each whole window of a recording at its last step. The steps before get the median validation score.

    The buffers hold the training rows and a seed. The method is fitted from them on first use, the same way each
    time, so no estimator is ever pickled. A subclass writes `fit`, and works on the CPU in float64.
    """

    uses_seed = False
    rows: Tensor
    lengths: Tensor
    fit_rows: Tensor
    seed: Tensor

    def __init__(self, features: int, window: int) -> None:
        super().__init__(features, window)
        self.register_buffer("rows", torch.empty(0, features))
        for name in ("lengths", "fit_rows"):
            self.register_buffer(name, torch.empty(0, dtype=torch.int64))
        self.register_buffer("seed", torch.zeros((), dtype=torch.int64))
        self.register_load_state_dict_post_hook(_forget_fit)
        self._fitted: tuple[list[Scorer], _Scale] | None = None

    def __getstate__(self) -> dict[str, Any]:
        # The scorers are closures, which cannot be pickled. The copy fits them again from the buffers.
        return super().__getstate__() | {"_fitted": None}

    @property
    def history(self) -> int:  # type: ignore[override]
        """How many earlier steps a score needs."""
        return self.span - 1

    def fit(self, recordings: list[np.ndarray]) -> Scorer:
        """Fit on `recordings` (T, channels) of at least one window each. A univariate method gets one channel."""
        raise NotImplementedError

    def fit_and_score(self, recordings: list[np.ndarray]) -> list[np.ndarray]:
        """Score the `recordings` that are fitted. A method that would match a window with itself overrides this."""
        return list(map(self.fit(recordings), recordings))

    def calibrate_series(self, recordings: Sequence[Tensor], fit_rows: Sequence[int]) -> None:
        if max(fit_rows) < self.window:
            log.warning(
                "There are only %d training rows in a row to fit, so they are padded to one window of %d steps. "
                "Give more training data, or lower model.window.",
                *(max(fit_rows), self.window),
            )
        self.rows = torch.cat(list(recordings)).to(self.device)
        self.lengths = torch.tensor([len(recording) for recording in recordings], device=self.device)
        self.fit_rows = torch.tensor(fit_rows, device=self.device)
        self.seed = torch.randint(2**31, ()).to(self.device)
        _forget_fit(self)

    def score_series(self, recording: Tensor) -> Tensor:
        scorers, scale = self._fit_once()
        self.warn_if_short([recording])
        return scale(self._score_windows(scorers, _array(recording)), len(recording))

    def score_validation(self, recordings: Sequence[Tensor], fit_rows: Sequence[int]) -> Tensor:
        scorers, scale = self._fit_once()
        parts = self._training(recordings, fit_rows)
        return torch.cat([scale(self._score_held_out(scorers, part, fit), len(part) - fit) for part, fit in parts])

    def score_jointly(
        self, recordings: Sequence[Tensor], fit_rows: Sequence[int], tests: Sequence[Tensor]
    ) -> tuple[Tensor, Tensor]:
        self.warn_if_short(tests)
        training = self._training(recordings, fit_rows) if any(map(len, recordings)) else self._stored()
        series, places = list(map(_array, tests)), []
        for part, _ in training:
            # Some benchmarks test on their training rows too. Taken twice, each of these windows would have a twin.
            hosts = [n for n in range(len(tests)) if np.array_equal(series[n][: len(part)], part)]
            places.append(hosts[0] if hosts else len(series))
            series += [] if hosts else [part]
        whole = [n for n, part in enumerate(series) if len(part) >= self.window]
        by_channel = [self.fit_and_score([series[n][:, each] for n in whole]) for each in self._channels()]
        scores = [np.empty((0, len(by_channel))) for _ in series]
        for n, *columns in zip(whole, *by_channel, strict=True):
            scores[n] = np.column_stack(columns)
        held_out = [
            scores[n][max(0, fit - self.window + 1) : max(0, len(part) - self.window + 1)]
            for n, (part, fit) in zip(places, training, strict=True)
        ]
        scale = _Scale.of(np.concatenate(held_out))
        validation = [scale(found, len(part) - fit) for found, (part, fit) in zip(held_out, training, strict=True)]
        return torch.cat(validation), torch.cat([scale(scores[n], len(test)) for n, test in enumerate(tests)])

    def _fit_once(self) -> tuple[list[Scorer], "_Scale"]:
        if self._fitted is None:
            training = self._stored()
            fitted = [part[:fit] for part, fit in training if fit >= self.window]
            scorers = [self.fit([part[:, each] for part in fitted]) for each in self._channels()]
            held_out = [self._score_held_out(scorers, part, fit) for part, fit in training]
            self._fitted = scorers, _Scale.of(np.concatenate(held_out))
        return self._fitted

    def _stored(self) -> list[tuple[np.ndarray, int]]:
        if not len(self.rows):
            raise ModelError(f"{type(self).__name__} has no training rows. Call calibrate_series() first.")
        return self._training(self.rows.split(self.lengths.tolist()), self.fit_rows.tolist())

    def _training(self, recordings: Sequence[Tensor], fit_rows: Sequence[int]) -> list[tuple[np.ndarray, int]]:
        """Each recording with its fit rows. If none has a window to fit, each repeats its first row until one has."""
        missing = max(0, self.window - max(fit_rows))
        return [
            (np.pad(_array(part), ((missing, 0), (0, 0)), "edge"), fit + missing)
            for part, fit in zip(recordings, fit_rows, strict=True)
        ]

    def _channels(self) -> list[slice]:
        """The columns that each get a fit of their own."""
        return [slice(n, n + 1) for n in range(self.features)] if self.univariate else [slice(None)]

    def _score_windows(self, scorers: list[Scorer], recording: np.ndarray) -> np.ndarray:
        """The scores (T - window + 1, len(scorers)) of the whole windows of `recording` (T, features)."""
        if len(recording) < self.window:
            return np.empty((0, len(scorers)))
        pairs = zip(scorers, self._channels(), strict=True)
        return np.column_stack([scorer(recording[:, each]) for scorer, each in pairs])

    def _score_held_out(self, scorers: list[Scorer], recording: np.ndarray, fit: int) -> np.ndarray:
        """The scores (N, len(scorers)) of the whole windows that end after the first `fit` rows."""
        scores = self._score_windows(scorers, recording[max(0, fit - self.history) :])
        return scores[max(0, len(scores) - (len(recording) - fit)) :]

    def warn_if_short(self, tests: Sequence[Sized]) -> None:
        if short := [len(test) for test in tests if len(test) < self.window]:
            log.warning(
                "%d test steps lie in a recording shorter than the window of %d steps, so they all get the median "
                "validation score. Lower model.window to have them scored.",
                *(sum(short), self.window),
            )


@dataclass(frozen=True, eq=False)
class _Scale:
    """Makes one score of several channels' scores: the largest, in standard deviations above a channel's median."""

    median: np.ndarray
    spread: np.ndarray
    typical: float

    @classmethod
    def of(cls, held_out: np.ndarray) -> Self:
        """Fit the scale to the validation scores (N, channels). A lone channel's scores are left unscaled."""
        median, spread = np.zeros(held_out.shape[1]), np.ones(held_out.shape[1])
        if not len(held_out):
            return cls(median, spread, 0)
        if held_out.shape[1] > 1:
            median, deviations = np.median(held_out, 0), held_out.std(0)
            # Less than this is rounding.
            if deviations.max() > 1e-6:
                spread = np.maximum(deviations, LEAST_SPREAD * deviations.mean())
        return cls(median, spread, np.median(((held_out - median) / spread).max(1)))

    def __call__(self, scores: np.ndarray, steps: int) -> Tensor:
        """Combine the last N steps' `scores` (N, channels) into (steps,). Earlier steps get the typical score."""
        warm_up = np.full(steps - len(scores), self.typical)
        return torch.from_numpy(np.concatenate([warm_up, ((scores - self.median) / self.spread).max(1)]))


def _array(recording: Tensor) -> np.ndarray:
    if not recording.isfinite().all():
        raise ModelError("some values are too large to score once they are scaled. Bound them with data.clip.")
    return recording.cpu().double().numpy()


def _forget_fit(detector: SubsequenceDetector, *_: Any) -> None:
    detector._fitted = None
