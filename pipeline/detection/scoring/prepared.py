"""A fitted detector as one module, from raw rows to scores."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from torch import Tensor, nn

from ....data import DataError
from ....data.preparation.steps import fill_gaps
from ....models import RowScores
from ....models.online.toolkit.state import State, Stateful, gather, scatter
from ...errors import RunError
from ..checkpoint import Checkpoint
from .ensemble import scaled_detector
from .full_precision import full_float32
from .scaled import ScaledState


@dataclass(eq=False)
class KeptRows:
    """Rows (N, features) that the preparation still needs, which a saved state holds under `key`."""

    key: str
    rows: np.ndarray

    def get_state(self) -> State:
        return {self.key: self.rows}

    def set_state(self, state: State) -> None:
        self.rows = state[self.key].reshape(-1, self.rows.shape[1])


@dataclass(eq=False)
class PreparedState:
    """The `ScoringState` of a `PreparedDetector`: the last row for its `gaps`, the open block, and the rest."""

    gaps: KeptRows
    downsampler: KeptRows
    scaled: ScaledState

    @property
    def warming_up(self) -> bool:
        return self.scaled.warming_up

    @property
    def parts(self) -> Mapping[str, Stateful]:
        return {"gaps": self.gaps, "downsampler": self.downsampler, **self.scaled.parts}

    def get_state(self) -> State:
        return gather(self.parts)

    def set_state(self, state: State) -> None:
        scatter(state, self.parts)


class PreparedDetector(nn.Module):
    """Chooses the channels, fills their gaps and downsamples them as `checkpoint` says, and has `scaled` score them.

    It holds what was fitted, and nothing that scoring changes. So one module serves any number of states.
    """

    def __init__(self, checkpoint: Checkpoint) -> None:
        super().__init__()
        self.scaled = scaled_detector(checkpoint.detector, checkpoint.scaler, checkpoint.settings, checkpoint.group)
        self._channels, self._recipe = checkpoint.channels, checkpoint.settings.recipe
        self._preparation = replace(checkpoint.preparation, train_share=None)
        self._mean = self._channels.statistic("mean")
        self._kept, self._empty = np.array(self._channels.kept), np.isnan(self._mean)

    def start(self, after: PreparedState | None = None) -> PreparedState:
        """The state before a recording's first row. `after` is that at the end of the recording before it, if any."""
        if cause := self._recipe.why_offline(self.scaled.detector):
            raise RunError(f"this detector cannot score rows as they come, because {cause}. Fit it with recipe=strict.")
        before = after.scaled if after else None
        scaled = before if before and self._recipe.cross_joins else self.scaled.start(before)
        last = self._mean[None]
        return PreparedState(KeptRows("last", last), KeptRows("block", last[:0]), scaled)

    def advance(self, rows: ArrayLike, state: PreparedState, is_last: bool = False) -> tuple[RowScores, PreparedState]:
        """Score the `rows` (T, channels as read) that follow `state`, and return the state after them too.

        NaN is a gap. With `data.downsample`, there is a score for each block that the rows complete, and for a short
        one at the end if this piece `is_last`.
        """
        if reason := self.why_refused(values := np.asarray(rows, dtype=np.float64)):
            raise DataError(f"{reason}.")
        values = np.where(self._empty, 0.0, values.take(self._kept, 1))
        if np.isnan(values).any():
            fill_gaps(values, state.gaps.rows[0])
        if len(values):
            state.gaps.rows = values[-1:].copy()
        if (size := self._preparation.downsample) > 1:
            values = np.concatenate([state.downsampler.rows, values])
            values, state.downsampler.rows = np.split(values, [len(values) - (0 if is_last else len(values) % size)])
            values = self._preparation.reduce(values, np.arange(0, len(values), size))
        with full_float32(self.scaled.detector.device):
            found, state.scaled = self.scaled.advance(values, state.scaled)
        return found, state

    def forward(self, rows: ArrayLike) -> Tensor:
        """The scores (T,) of one whole recording, `rows` (T, channels as read)."""
        return self.advance(rows, self.start(), is_last=True)[0].scores

    def why_refused(self, rows: np.ndarray) -> str | None:
        """Why `advance` would refuse `rows`; None if it takes them."""
        channels = self._channels
        if rows.shape[1:] != (channels.width,):
            return f"the rows must have the shape (rows, {channels.width}), not {rows.shape}"
        if self._preparation.gaps == "refuse" and (gaps := np.isnan(rows[:, self._kept]).any(0) & ~self._empty).any():
            title = channels.title(channels.kept[gaps.argmax()])
            return f"{title} is missing, and the checkpoint was trained with data.gaps=refuse"
        return None
