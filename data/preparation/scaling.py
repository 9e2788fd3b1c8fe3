"""Per-channel scaling, fitted on training data."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import torch
from torch import Tensor

from ..errors import DataError
from .channels import is_constant

SCALERS = ("minmax", "standard", "none")


def clip_bounds(clip: object) -> tuple[float, float]:
    """From None, a bound on the size, or a pair."""
    pair = [-np.inf, np.inf] if clip is None else [-clip, clip] if isinstance(clip, int | float) else clip
    match pair:
        case [int() | float() as low, int() | float() as high] if low < high and not isinstance(clip, bool):
            return low, high
    raise DataError(f"data.clip must be a positive number or a list [low, high], not {clip!r}.")


@dataclass(frozen=True, eq=False)
class Scaler:
    """(x - offset) / spread, with float64 `offset` and `spread` (D,). Values beyond the fitted range are kept."""

    offset: Tensor
    spread: Tensor

    @classmethod
    def fit(cls, kind: str, values: np.ndarray) -> Self:
        """Fit on `values` (N, D). A constant channel is shifted but not stretched, so that a later move shows."""
        if kind not in SCALERS:
            raise DataError(f"there is no scaler {kind!r}. Set data.scaler to auto, {', '.join(SCALERS)}.")
        low, high = values.min(0), values.max(0)
        if kind == "minmax":
            offset, spread = low, high - low
        elif kind == "standard":
            offset, spread = values.mean(0), values.std(0)
        else:
            offset, spread = np.zeros_like(low), np.ones_like(low)
        return cls(torch.from_numpy(offset), torch.from_numpy(np.where(is_constant(low, high), 1.0, spread)))

    def __call__(self, values: np.ndarray) -> Tensor:
        """Scale `values` (T, D) in float64 and return float32."""
        return torch.from_numpy(((values - self.offset.numpy()) / self.spread.numpy()).astype(np.float32, order="C"))
