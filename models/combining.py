"""Put several detectors' scores on one scale, and combine them without labels.

Each rule takes calibrated scores (..., members), and gives the combined scores (...) with each member's share of them
(..., members). A member whose score is NaN abstains, and if all do the result is 0.

The default rule standardises a member's score to u, which is 0 at the median of its validation scores and 1 at their
0.99 quantile, and takes the mean of log(1 + softplus(u - 1)) with beta = 4. It was chosen on the tuning sets, where
benchmarks/ensemble.py shows it ahead of the highest u, the mean u, the mean z-score and the mean rank.
"""

from collections.abc import Iterable, Sequence
from numbers import Real

import torch
from torch import Tensor, nn

from .detector import ModelError

# The quantile of a member's held-out scores that lies one unit above their median.
HIGH = 0.99
# How sharply a calibrated score starts to rise there.
SHARPNESS = 4
# Scores that differ by less than this share of their size differ by rounding alone.
ROUNDING = 1e-6
# Sums of weighted scores then stay finite.
LARGEST_WEIGHT = 1e140


class Calibration(nn.Module):
    """Measures each member's scores against those that it gave to held-out normal rows."""

    median: Tensor
    unit: Tensor
    highest: Tensor

    def __init__(self, members: int) -> None:
        super().__init__()
        self.register_buffer("median", torch.zeros(members))
        self.register_buffer("unit", torch.ones(members))
        self.register_buffer("highest", torch.zeros(members))

    def fit(self, held_out: Tensor) -> Tensor:
        """Learn from the scores `held_out` (V, members). Returns which members (members,) never rose above the median.

        Such a member keeps the unit of its own scores, so that it counts once it does rise.
        """
        ranked = held_out.sort(0).values
        median, high, highest = (ranked[round(share * (len(ranked) - 1))] for share in (0.5, HIGH, 1))
        rounding = ROUNDING * median.abs()
        unit = torch.where(high - median > rounding, high - median, highest - median)
        is_flat = unit <= rounding
        self.median.copy_(median)
        self.unit.copy_(torch.where(is_flat, rounding.clamp(min=1), unit))
        self.highest.copy_(highest + rounding)
        return is_flat

    def standardised(self, scores: Tensor) -> Tensor:
        """`scores` (T, members), at 0 for the held-out median and 1 for the held-out 0.99 quantile."""
        return (scores - self.median.to(scores.device)) / self.unit.to(scores.device)

    def forward(self, scores: Tensor) -> Tensor:
        """Calibrated `scores` (T, members): near 0 while normal, and the logarithm of `standardised` above 1.

        So a quiet member adds little noise, and a loud one drowns no other. The bend is soft, which keeps the order of
        faint scores.
        """
        return nn.functional.softplus(self.standardised(scores) - 1, beta=SHARPNESS).log1p()

    def votes(self, scores: Tensor) -> Tensor:
        """Whether each of `scores` (T, members) is above all that were held out, as 1 or 0."""
        return (scores > self.highest.to(scores.device)).to(scores.dtype)


def weighted_mean(calibrated: Tensor, weights: Sequence[float] | None = None) -> tuple[Tensor, Tensor]:
    """Without `weights`, all members count alike."""
    given = calibrated.new_ones(()) if weights is None else calibrated.new_tensor(weights)
    parts, total = calibrated * given, (given * ~calibrated.isnan()).sum(-1)
    # NaN comes of a member that abstains, or of a total of 0.
    scores, shares = parts.nansum(-1) / total, parts / total[..., None]
    return scores.nan_to_num(0, torch.inf), shares.nan_to_num(0, torch.inf)


def majority(calibrated: Tensor, threshold: float) -> tuple[Tensor, Tensor]:
    """1 where more than half of the members score at least `threshold`, else 0. Those members share it equally."""
    votes = (calibrated >= threshold).to(calibrated.dtype)
    count = votes.sum(-1, keepdim=True)
    scores = (2 * count > (~calibrated.isnan()).sum(-1, keepdim=True)).to(calibrated.dtype)
    return scores[..., 0], scores * votes / count.clamp(min=1)


def require_weights(weights: object, members: int | None = None) -> None:
    """Refuse `weights` that are neither None nor a number from 0 for each of so many `members`."""
    if weights is None:
        return
    listed = list(weights) if isinstance(weights, Iterable) else []
    if not (all(isinstance(x, Real) and 0 <= float(x) <= LARGEST_WEIGHT for x in listed) and any(listed)):
        raise ModelError(
            f"weights must be a list with a positive number and no negative one, such as [2,1], not {weights!r}."
        )
    if members not in (None, len(listed)):
        raise ModelError(f"there are {len(listed)} weights for {members} members. Give one each.")
