"""How far slow noise ties neighbouring blocks together, which draws of single blocks cannot see."""

import torch
from torch import Tensor

from ...core.scored_series import ScoredSeries
from ...core.sums import prefix_sums
from .blocks import Blocks

# Four for each block of the finest grid. Closer places would see much the same noise again.
PLACES = 512
# A trend that is no noise at all, such as a clock's, would otherwise widen an interval without bound. This factor of
# the variance doubles its width.
LARGEST = 4.0


def dependence(series: ScoredSeries, blocks: Blocks) -> Tensor:
    """The factor (1,), at least 1, by which draws of `blocks` understate the variance that the scores' noise causes.

    The pattern of anomalies is laid over the noise at many places. The variance of its mean from place to place is the
    true one, and that among its parts at one place is what the draws see.
    """
    truth, ranking = series.truth, series.ranking
    starts, ends = (torch.as_tensor(each, device=truth.device) for each in blocks.groups)
    if len(starts) < 2:
        return blocks.steps.new_ones(1, dtype=torch.float64)
    ranks = ranking.alarms[ranking.level].double()
    on_anomalies = ranks[truth.positions].sum()
    on_normal = (ranks.sum() - on_anomalies) / max(truth.steps - truth.anomalous, 1)
    sums = prefix_sums(ranks.sub_(torch.where(truth.labels, on_anomalies / truth.anomalous, on_normal)))
    # The noise sums to 0, so its sums go round the circle too.
    places = torch.arange(PLACES, device=truth.device)[:, None] * truth.steps // PLACES
    means = (sums[(ends + places) % truth.steps] - sums[(starts + places) % truth.steps]) / (ends - starts)
    factor = means.mean(1).var() / means.var(1).mean() * len(starts)
    return factor.nan_to_num(1.0).clamp(1, LARGEST)[None]
