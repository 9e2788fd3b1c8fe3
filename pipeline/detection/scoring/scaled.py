"""A fitted detector with its scaler and smoothing, from prepared rows to scores."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor, nn

from ....data.preparation.scaling import Scaler, clip_bounds
from ....models import Detector, ModelError, RowScores
from ....models.online.toolkit.state import State, Stateful, gather, scatter
from ....models.states import ScoringState, Striding
from ...settings.fitting import FitSettings
from ..seeds import derive_seed
from .aggregating import Smoother

LARGEST_FLOAT32 = float(np.finfo(np.float32).max)


class RandomNumbers:
    """The state of torch's CPU generator, for a detector that draws from it while it scores."""

    def __init__(self, seed: int) -> None:
        self._state = torch.Generator().manual_seed(seed).get_state()

    @contextmanager
    def in_use(self) -> Iterator[None]:
        outside = torch.get_rng_state()
        torch.set_rng_state(self._state)
        try:
            yield
        finally:
            self._state = torch.get_rng_state()
            torch.set_rng_state(outside)

    def get_state(self) -> State:
        return {"generator": self._state.numpy()}

    def set_state(self, state: State) -> None:
        self._state = torch.Generator().set_state(torch.tensor(state["generator"])).get_state()


@dataclass(eq=False)
class ScaledState:
    """The `ScoringState` of a `ScaledDetector`. `scorer` is the detector's own."""

    scorer: ScoringState
    smoother: Smoother | None
    random: RandomNumbers

    @property
    def warming_up(self) -> bool:
        return self.scorer.warming_up

    @property
    def parts(self) -> Mapping[str, Stateful]:
        return {name: part for name, part in vars(self).items() if part is not None}

    def get_state(self) -> State:
        return gather(self.parts)

    def set_state(self, state: State) -> None:
        scatter(state, self.parts)


class ScaledDetector(nn.Module):
    """Scales rows, has `detector` score them, and smooths the scores, as `settings` say for the model of `group`."""

    def __init__(self, detector: Detector, scaler: Scaler, settings: FitSettings, group: str) -> None:
        super().__init__()
        self.detector, self.scaler, self.smoothing = detector, scaler, settings.smoothing
        batches, self._seed = settings.batches, derive_seed(settings.seed, group, "test")
        self.striding = Striding(*settings.recipe.stride_and_reach(detector, batches.score_stride), batches.batch_size)
        self.bounds = np.clip(clip_bounds(settings.scaling.clip), -LARGEST_FLOAT32, LARGEST_FLOAT32).tolist()

    def start(self, after: ScaledState | None = None) -> ScaledState:
        """The state before a recording's first row. Its random numbers go on `after` those of an earlier recording."""
        scorer, smoother = (
            self._start_scorer(after.scorer if after else None),
            self.smoothing and Smoother(self.smoothing),
        )
        return ScaledState(scorer, smoother or None, after.random if after else RandomNumbers(self._seed))

    def advance(self, rows: np.ndarray, state: ScaledState) -> tuple[RowScores, ScaledState]:
        """The scores of `rows` (T, features) without gaps, in float32 on the CPU, and the state after them."""
        detector = self.detector
        if not len(rows):
            channels = torch.empty(rows.shape) if detector.has_channel_errors else None
            shares = torch.empty(0, len(detector.member_names)) if detector.member_names else None
            return RowScores(torch.empty(0), channels, shares), state
        own_numbers = state.random.in_use() if detector.uses_seed else nullcontext()
        with torch.no_grad(), own_numbers, np.errstate(over="ignore", invalid="ignore"):
            found, state.scorer = self._advance_scorer(rows, state.scorer)
        _check_shares(found, detector)
        scores, channels, shares = (None if part is None else part.cpu().float() for part in found)
        assert scores is not None
        if state.smoother:
            scores = torch.from_numpy(state.smoother.advance(scores.numpy())).float()
        return RowScores(scores, channels, shares), state

    def _start_scorer(self, after: Any) -> Any:
        self.detector.striding = self.striding
        # Through the class, since a user's detector may have an attribute of this name.
        return type(self.detector).start(self.detector)

    def _advance_scorer(self, rows: np.ndarray, state: Any) -> tuple[RowScores, Any]:
        return type(self.detector).advance(self.detector, self.scale(rows), state)

    def scale(self, rows: np.ndarray) -> Tensor:
        """`rows` (T, features) as the detector takes them: scaled, clipped and finite."""
        return self.scaler(rows).clamp_(*self.bounds)

    def train(self, mode: bool = True) -> Self:
        """It is fitted, and stays in evaluation mode inside a module that trains."""
        return super().train(False)

    # Not buffers, which a move to another device or precision would take out of float64.
    def get_extra_state(self) -> dict[str, Tensor]:
        return {"offset": self.scaler.offset, "spread": self.scaler.spread}

    def set_extra_state(self, state: Any) -> None:
        for name, tensor in self.get_extra_state().items():
            tensor.copy_(state[name])


def _check_shares(found: RowScores, detector: Detector) -> None:
    names, given = detector.member_names, None if found.shares is None else tuple(found.shares.shape)
    if given != (shape := (len(found.scores), len(set(names))) if names else None):
        raise ModelError(
            f"{type(detector).__name__}: advance() must give a column of shares for each of the different "
            f"member_names, which makes {shape}, not {given}."
        )
