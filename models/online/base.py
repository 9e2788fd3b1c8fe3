"""What the online detectors share: the stream interface, missing values, warm-up, state and offline use."""

import logging
from collections.abc import Mapping, Sequence
from copy import deepcopy
from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike, DTypeLike
from torch import Tensor

from ..detector import ModelError, require_counts
from ..series import SeriesDetector
from ..states import RowScores
from .state import seal, unseal

log = logging.getLogger(__name__)

# Values are clipped to this size, so that sums of their squares stay finite.
LARGEST_VALUE = 1e100
# And scores to this one, whose square is finite in float32.
LARGEST_SCORE = 1e15


class OnlineDetector(SeriesDetector):
    """Scores each point of a stream from the points before it, then learns it. Scores are finite and at least 0.

    The first `warm_up` points score 0. So does a point without any value, which is skipped and not counted. A channel
    that is missing beside others keeps its last value. If a channel begins within the warm-up, its first value is
    carried back; if it begins later, it is 0 until then.

    The scores are the same in any unit and at any offset, up to rounding, for sizes from 1e-100 to 1e100. Larger values
    and infinity are clipped to that size and learned, so one can mask other anomalies until it is forgotten. When a
    constant channel moves, the score is high and does not depend on the size of the move, since there is no unit to
    measure it in. No score is above 1e15. Those of `HSTree`, `XStream`, `RSHash` and `OnlineOCSVM` have a lower
    ceiling, at which points far from all others tie.

    A `seed` of None draws one from torch's global generator, which `train.py` seeds. `get_state` gives all that was
    learned or drawn at random, and `state_dict` holds the same. A state that is damaged or has other settings raises
    `ModelError`.

    In a run, the scores are those that `update` gives for the test rows after the checkpoint's scaler. Entities that
    share a model, as MSL's do, share only the scaler and the threshold: each is scored after its own training rows. For
    a new file or a stream, the checkpoint holds the state after all training rows, one entity after another.

    A subclass registers its state with `_learned` and `_drawn`, and writes `_advance`.
    """

    continues_training = True
    history = 0

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        # Our `advance` would pass over a subclass's own `score_series`.
        if "score_series" in vars(cls) and "advance" not in vars(cls):
            cls.start, cls.advance, cls.history = SeriesDetector.start, SeriesDetector.advance, None  # type: ignore

    def __init__(
        self, features: int, window: int, seed: int | None, lead_in: int = 0, refit_every: int = 0, **settings: Any
    ) -> None:
        """The warm-up is `window` + `lead_in` points. `settings` are the other arguments that a state must share."""
        super().__init__(features, window)
        if window < 2:
            raise ModelError(f"model.window must be at least 2 for an online detector, not {window}.")
        if seed is not None and (not isinstance(seed, int | np.integer) or seed < 0):
            raise ModelError(f"model.seed must be null or a whole number from 0, not {seed!r}.")
        self.warm_up = window + lead_in
        self._refit_every = refit_every
        self._settings = {"detector": type(self).__name__, "features": features, "window": window} | settings
        self._arrays: dict[str, np.ndarray] = {}
        self._drawn_names: set[str] = set()
        self._seen = self._learned("seen", 1, np.int64)
        self._last = self._learned("last", (1, features))
        self._has_begun = self._learned("has_begun", features, np.uint8)
        # A ring: point t is in row t % warm_up.
        self._recent = self._learned("recent", (self.warm_up, features))

    @property
    def warming_up(self) -> bool:
        """Whether the next point is still part of the warm-up."""
        return self._seen.item() < self.warm_up

    def start(self) -> Any:
        """A copy of the detector, which goes on learning from what training left."""
        return deepcopy(self)

    def advance(self, rows: Tensor, state: Any) -> tuple[RowScores, Any]:
        values = rows.cpu().numpy()
        scores = np.array([state.update(values[0])]) if len(values) == 1 else state.replay(values)
        return RowScores(torch.from_numpy(scores)), state

    def update(self, point: ArrayLike | None) -> float:
        """The score of one `point`: a number, or `features` of them. NaN or None is a missing value."""
        if point is None:
            return 0.0
        values = _as_numbers(point)
        if values.size != self.features:
            raise ModelError(f"a point must have {self.features} value(s), one for each feature, not {values.size}.")
        values, seen = values.ravel(), self._seen.item()
        if seen < self.warm_up or not sum(map(abs, values.tolist())) <= LARGEST_VALUE:
            return self.replay(values[None]).item()
        # An ordinary point needs none of the array work in `replay`.
        self._last[0], score = values, np.zeros(1)
        self._step(self._last, score, seen)
        return min(score.item(), LARGEST_SCORE)

    def replay(self, values: ArrayLike) -> np.ndarray:
        """(T,) scores for `values` (T,) or (T, features): the same as T calls of `update`, but faster."""
        rows = _as_numbers(values)
        if rows.ndim == 1 and (self.features == 1 or not len(rows)):
            rows = rows.reshape(-1, self.features)
        if rows.shape[1:] != (self.features,):
            raise ModelError(f"the values must have the shape (points, {self.features}), not {rows.shape}.")
        scores = np.zeros(len(rows))
        present = ~np.isnan(rows).all(1)
        if present.any():
            scores[present] = self._consume(self._fill(rows[present]))
        return scores.clip(max=LARGEST_SCORE)

    def get_state(self) -> dict[str, np.ndarray]:
        """A copy of all that the detector has learned or drawn at random, as numeric arrays."""
        return seal(self._arrays, self._settings)

    def set_state(self, state: Mapping[str, np.ndarray]) -> None:
        """Continue from what `get_state` gave, for a detector of the same settings and any seed."""
        for name, stored in unseal(state, self._arrays, self._settings).items():
            self._arrays[name][...] = stored
        if not self.warming_up:
            self._derive()

    def calibrate_series(self, recordings: Sequence[Tensor], fit_rows: Sequence[int]) -> None:
        """Learn the `recordings` from scratch as one stream, validation rows included."""
        self._forget()
        for recording in recordings:
            self.replay(recording.cpu().numpy())

    def score_validation(self, recordings: Sequence[Tensor], fit_rows: Sequence[int]) -> Tensor:
        """The scores that the validation rows got while they were learned."""
        held_out = np.concatenate([np.arange(len(part)) >= n for part, n in zip(recordings, fit_rows, strict=True)])
        learner = deepcopy(self)
        learner._forget()
        scores = np.concatenate([learner.replay(recording.cpu().numpy()) for recording in recordings])
        if early := held_out[: self.warm_up].sum():
            log.warning(
                f"{type(self).__name__} warms up for {self.warm_up} points, so {early} of its {held_out.sum()} "
                "validation scores are 0, and a threshold chosen on them is too low. "
                "Lower model.window or give more training rows."
            )
        return torch.from_numpy(scores[held_out])

    def score_series(self, recording: Tensor) -> Tensor:
        return torch.from_numpy(deepcopy(self).replay(recording.cpu().numpy()))

    def _advance(self, values: np.ndarray, scores: np.ndarray, seen: int) -> None:
        """Score and learn `values` (T, features), which follow `seen` points, into the zeros of `scores` (T,).

        No value is missing, the warm-up is over, and no refit falls due before the last row.
        """
        raise NotImplementedError

    def _start(self) -> None:
        """Learn the warm-up, which is in `_recent` in time order."""
        self._refit()

    def _refit(self) -> None:
        """Called every `refit_every` points after the warm-up."""
        self._derive()

    def _derive(self) -> None:
        """Rebuild from the state whatever is kept beside it for speed."""

    def _learned(self, name: str, shape: int | tuple[int, ...], dtype: DTypeLike = np.float64) -> np.ndarray:
        """A part of the state that starts as zeros. It must only be changed in place."""
        self._arrays[name] = allocate(shape, dtype)
        return self._arrays[name]

    def _drawn(self, name: str, values: np.ndarray) -> np.ndarray:
        """A part of the state that the seed decides. It is stored because NumPy's generators may change."""
        self._arrays[name] = np.ascontiguousarray(values)
        self._drawn_names.add(name)
        return self._arrays[name]

    def _forget(self) -> None:
        for name in self._arrays.keys() - self._drawn_names:
            self._arrays[name].fill(0)

    def _fill(self, rows: np.ndarray) -> np.ndarray:
        """Clip `rows` (T, features) and carry values into their gaps. NaN stays where a channel has had none."""
        rows = np.ascontiguousarray(rows.clip(-LARGEST_VALUE, LARGEST_VALUE))
        if np.isnan(rows).any():
            before = np.where(self._has_begun, self._last, np.nan) if self.warming_up else self._last
            rows = np.concatenate([before, rows])
            latest = np.maximum.accumulate(np.where(np.isnan(rows), 0, np.arange(len(rows))[:, None]))
            rows = np.take_along_axis(rows, latest[1:], 0)
        return rows

    def _consume(self, rows: np.ndarray) -> np.ndarray:
        scores = np.zeros(len(rows))
        done = self._warm(rows) if self.warming_up else 0
        while done < len(rows):
            seen, every = self._seen.item(), self._refit_every
            stop = min(len(rows), done + every - (seen - self.warm_up) % every) if every else len(rows)
            self._last[0] = rows[stop - 1]
            self._step(rows[done:stop], scores[done:stop], seen)
            done = stop
        return scores

    def _warm(self, rows: np.ndarray) -> int:
        """Store as many of `rows` as the warm-up still needs, and return their number."""
        seen = self._seen.item()
        taken = rows[: self.warm_up - seen]
        known = ~np.isnan(taken)
        # A channel that begins late is taken to have had its first value all along, and one that has not begun is 0.
        first = np.nan_to_num(taken[known.argmax(0), np.arange(self.features)])
        self._recent[:seen] = np.where(self._has_begun, self._recent[:seen], first)
        self._recent[seen : seen + len(taken)] = np.where(known, taken, first)
        self._has_begun |= known[-1]
        self._last[0] = self._recent[seen + len(taken) - 1]
        self._seen += len(taken)
        if not self.warming_up:
            np.nan_to_num(rows, copy=False)
            self._start()
        return len(taken)

    def _step(self, values: np.ndarray, scores: np.ndarray, seen: int) -> None:
        self._advance(values, scores, seen)
        self._seen[0] = seen = seen + len(values)
        if self._refit_every and (seen - self.warm_up) % self._refit_every == 0:
            self._refit()

    def _save_to_state_dict(self, destination: dict[str, Any], prefix: str, keep_vars: bool) -> None:
        destination.update({prefix + name: torch.from_numpy(array) for name, array in self.get_state().items()})

    def _load_from_state_dict(self, state_dict: Mapping[str, Tensor], prefix: str, *reports: Any) -> None:
        own = {name.removeprefix(prefix): value for name, value in state_dict.items() if name.startswith(prefix)}
        try:
            self.set_state({name: tensor.cpu().numpy() for name, tensor in own.items()})
        except ModelError as error:
            reports[-1].append(str(error))  # The last is torch's list of errors.


def generator(seed: int | None) -> np.random.Generator:
    """Without a `seed`, one is drawn from torch's global generator."""
    return np.random.default_rng(int(torch.randint(2**62, ())) if seed is None else seed)


def allocate(shape: int | tuple[int, ...], dtype: DTypeLike = np.float64) -> np.ndarray:
    """Zeros of a size that the settings decide."""
    try:
        return np.zeros(shape, dtype)
    except (MemoryError, ValueError):
        raise ModelError("the detector does not fit in memory. Lower model.window or its other sizes.") from None


def require_at_most(limit: int, **settings: Any) -> None:
    """Refuse a setting that is not a whole number from 1 to `limit`."""
    require_counts(**settings)
    for name, value in settings.items():
        if value > limit:
            raise ModelError(f"model.{name} must be at most {limit} with these settings, not {value}.")


def _as_numbers(values: ArrayLike) -> np.ndarray:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise ModelError(f"an online detector takes numbers, with NaN or None for a missing one: {error}.") from None
