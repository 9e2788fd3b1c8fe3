"""Turn members' errors by channel into evidence on one scale.

Each error is divided by its channel's 0.99 quantile on the held-out training rows, pooled over the channels, and set
against the pooled 0.99 quantile on a log scale. The score is a weighted mean of these logarithms, in which negative
ones count little.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np
import torch
from torch import Tensor

from ..combining import HIGH
from .member import FittedBuffers

# A channel's errors are divided by their high training quantile plus this, in training deviations.
CHANNEL_FLOOR = 0.03
# Added before a logarithm and before a division, for errors that are all but 0 on the training rows.
LEVEL_FLOOR, SPREAD_FLOOR = 0.02, 0.05


class ErrorScales(FittedBuffers):
    """The `scale` (errors, channels, 1) of each error, and its `typical` and `high` pooled level (errors, 1)."""

    scale: Tensor
    typical: Tensor
    high: Tensor

    def __init__(self) -> None:
        super().__init__()
        for name in ("scale", "typical", "high"):
            self.register_buffer(name, torch.empty(0))

    def fit_scale(self, errors: Tensor, is_known: np.ndarray) -> None:
        """From held-out `errors` (errors, channels, N), at the steps where each `is_known` (errors, N)."""
        self.scale = _quantiles(errors, is_known, HIGH) + CHANNEL_FLOOR

    def fit_levels(self, levels: Tensor, is_known: np.ndarray) -> None:
        """From held-out pooled `levels` (errors, N)."""
        self.typical, self.high = (_quantiles(levels, is_known, share) for share in (0.5, HIGH))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        whole = cls()
        for name, _ in parts[0].named_buffers():
            setattr(whole, name, torch.cat([getattr(part, name) for part in parts]))
        return whole

    def by_channel(self, errors: Tensor) -> Tensor:
        """How unusual each of `errors` (errors, channels, T) is: log(1 + r²)², for the ratio r to its scale.

        The logarithm lets several channels outweigh one extreme, and the square keeps a thousand from drowning one.
        """
        return (errors / self.scale).square_().log1p_().square_()

    def evidence(self, levels: Tensor, is_known: Tensor) -> Tensor:
        """The pooled `levels` (errors, T), above 0 where they are high. One that is not known yet counts as typical."""
        return (levels.where(is_known, self.typical) - self.high) / (self.high - self.typical + SPREAD_FLOOR).sqrt()


def pooled(by_channel: Tensor) -> Tensor:
    """(errors, T) logarithms of the average ratio to their scale, from `by_channel` (errors, channels, T)."""
    return (by_channel.mean(1).sqrt().expm1().sqrt() + LEVEL_FLOOR).log()


def _quantiles(values: Tensor, is_known: np.ndarray, share: float) -> Tensor:
    """(errors, ..., 1) quantiles over the known steps of `values` (errors, ..., N), or over all if none is known."""
    rows = zip(values.cpu().numpy(), is_known, strict=True)
    found = [np.quantile(own[..., known] if known.any() else own, share, axis=-1, keepdims=True) for own, known in rows]
    return torch.from_numpy(np.stack(found)).to(values)
