"""What `start` and `advance` pass around: the state of one recording, and the scores of its next rows."""

from typing import NamedTuple, Protocol

import numpy as np
import torch
from torch import Tensor


class RowScores(NamedTuple):
    """Anomaly `scores` (T,) of T rows, and their errors by channel (T, features) if the detector has those.

    A detector with `member_names` also gives their `shares` (T, members): what each adds to the score. They sum to it,
    before any smoothing.
    """

    scores: Tensor
    channels: Tensor | None = None
    shares: Tensor | None = None


class ScoringState(Protocol):
    """All that scoring one recording changes. `set_state` on a new state goes on from where `get_state` was called."""

    @property
    def warming_up(self) -> bool:
        """Whether the next row comes too early for a full score."""

    def get_state(self) -> dict[str, np.ndarray]: ...

    def set_state(self, state: dict[str, np.ndarray]) -> None: ...


class Striding(NamedTuple):
    """Each block of `stride` steps is scored from one window, which ends `reach` steps after the block's first."""

    stride: int = 1
    reach: int = 0
    batch_size: int = 256


class RecentRows:
    """Counts the `steps` of a recording, and keeps its last `length` rows, or all of them if that is None."""

    def __init__(self, features: int, window: int, length: int | None) -> None:
        self.window, self.length = window, length
        self.steps = 0
        self.rows = torch.empty(0, features, dtype=torch.float32)

    @property
    def warming_up(self) -> bool:
        return self.steps < self.window - 1

    def extend(self, rows: Tensor) -> Tensor:
        """Take in `rows` (T, features), and return them behind the rows that were kept."""
        known = torch.cat([self.rows.to(rows.device), rows]) if self.steps else rows
        self.steps += rows.shape[0]
        self.rows = known[-(self.length or self.steps) :].clone()
        return known

    def get_state(self) -> dict[str, np.ndarray]:
        return {"steps": np.array(self.steps), "rows": self.rows.cpu().numpy()}

    def set_state(self, state: dict[str, np.ndarray]) -> None:
        self.steps, self.rows = int(state["steps"]), torch.tensor(state["rows"]).reshape(-1, self.rows.shape[1])


class WindowState(RecentRows):
    """The last window, and the scores (stride,) and errors (stride, features) of the block that is under way."""

    def __init__(self, features: int, window: int, striding: Striding) -> None:
        super().__init__(features, window, window)
        self.striding, self.block = striding, RowScores(torch.zeros(striding.stride, dtype=torch.float32))

    def get_state(self) -> dict[str, np.ndarray]:
        parts = {"block": self.block.scores, "block_channels": self.block.channels}
        return super().get_state() | {name: part.cpu().numpy() for name, part in parts.items() if part is not None}

    def set_state(self, state: dict[str, np.ndarray]) -> None:
        super().set_state(state)
        channels = torch.tensor(state["block_channels"]) if "block_channels" in state else None
        self.block = RowScores(torch.tensor(state["block"]).reshape(self.striding.stride), channels)
