"""Whether a detector names the right channels: HitRate (Su et al., KDD 2019), NDCG and IPS (Li et al., KDD 2021).

`errors` (N, D) rank the channels, the largest first, and `causes` (N, D) mark the true ones, at least one in each row.
Of g true channels, about g * `percent` / 100 are examined. Tied channels count as their mean over all orders.
"""

import torch
from torch import Tensor

from ..core.sums import prefix_sums

PERCENTS = (100, 150)


def hit_rate(errors: Tensor, causes: Tensor, percent: int, round_down: bool = False) -> Tensor:
    """(N,) the share of the true channels that are among the top ones.

    Their number is rounded to the nearest, and a half to the even one, as in TranAD's code.
    """
    examined = causes.sum(1).double() * percent / 100
    gains = torch.ones(errors.shape[1], dtype=torch.float64, device=errors.device)
    return _gain(errors, causes, (examined.floor() if round_down else examined.round()).long(), gains) / causes.sum(1)


def ndcg(errors: Tensor, causes: Tensor, percent: int) -> Tensor:
    """(N,) the true channels among the top ones, each worth 1 / log2(rank + 1), as a share of the most possible."""
    examined = (causes.sum(1).double() * percent / 100).round().long()
    gains = 1 / torch.arange(2, errors.shape[1] + 2, dtype=torch.float64, device=errors.device).log2()
    return _gain(errors, causes, examined, gains) / prefix_sums(gains)[torch.minimum(examined, causes.sum(1))]


def event_hit_rates(errors: Tensor, causes: Tensor, event: Tensor, percent: int) -> tuple[Tensor, Tensor]:
    """For each of the E events that `event` (N,) numbers in rising order, its hit rate (E,) and its steps (E,).

    A channel has its highest error over the event, and the number examined is rounded down, as in InterFusion's code.
    IPS is the mean of the rates, weighted by the steps. A run passes only the steps above PA's best threshold.
    """
    _, index, steps = event.unique_consecutive(return_inverse=True, return_counts=True)
    highest = errors.new_full((len(steps), errors.shape[1]), -torch.inf)
    highest.scatter_reduce_(0, index[:, None].expand_as(errors), errors, "amax")
    return hit_rate(highest, causes[steps.cumsum(0) - 1], percent, round_down=True), steps


def _gain(errors: Tensor, causes: Tensor, examined: Tensor, gains: Tensor) -> Tensor:
    """(N,) the `gains` (D,) of the ranks that the true channels take among the first `examined` (N,)."""
    falling = errors.neg().contiguous()
    ordered = falling.sort(1).values
    first, stop = (torch.searchsorted(ordered, falling, right=right) for right in (False, True))
    totals, most = prefix_sums(gains), examined[:, None]
    return ((totals[stop.clamp(max=most)] - totals[first.clamp(max=most)]) / (stop - first) * causes).sum(1)
