"""Draws and shifts of the protocols that need only the anomalous steps and the number of false alarms."""

import torch
from torch import Tensor

from ...core.protocol import CreditProtocol, Curve
from ...core.sums import from_zero, running_total, step_area
from ...protocols.auc import AUC
from ...protocols.pa import PA
from ...protocols.padf import PAdf
from ...protocols.padf_area import PAdfArea, PAdfVolume
from ...protocols.pak import PAK
from ...protocols.pak_area import PERCENTAGES, PAKArea, area_under
from .counts import Counts, anchored


def credit_curve(protocol: CreditProtocol, counts: Counts) -> tuple[Tensor, Tensor]:
    """The F-score (1 + D, K) of each draw at rising levels (K,), among which is the best of the series as it is."""
    (levels, hits), squared = counts.candidates, protocol.beta**2
    level, weight = protocol.gains(hits)
    credit = running_total(level, hits.size, weight).double()
    counted = PA().credit(hits) if _is_adjusted(protocol) else credit
    best = (credit / (counted + hits.false_alarms + squared * counts.truth.anomalous)).argmax()
    chosen = torch.cat([counts.spread_over(level, hits.size, weight), best[None]]).sort().values
    credit, flagged = _credit_and_flagged(protocol, counts, chosen, level, weight)
    divisor = counts.drawn(flagged + squared * counts.blocks.anomalous[:, None].double())
    return counts.drawn(credit.double() * (1 + squared)).div_(divisor), levels[chosen]


def credit(protocol: CreditProtocol, counts: Counts) -> Curve:
    return {next(iter(protocol.headlines)): credit_curve(protocol, counts)[0].amax(1)}


def pak_area(protocol: PAKArea, counts: Counts) -> Curve:
    return {"area": area_under([credit(PAK(k), counts)["f1"] for k in PERCENTAGES])}


def padf_area(protocol: PAdfArea, counts: Counts) -> Curve:
    padf, (_, hits) = PAdf(protocol.decay, protocol.precision), counts.candidates
    level, weight = padf.gains(hits)
    chosen = counts.spread_over(level, hits.size, weight)
    credit, flagged = map(counts.drawn, _credit_and_flagged(padf, counts, chosen, level, weight))
    area = step_area((credit / flagged).nan_to_num_(0.0, 0.0, 0.0), credit) / counts.drawn(counts.blocks.anomalous)
    curve = padf.sweep_hits(hits)
    return {"pr": anchored(area, step_area(curve["precision"], curve["recall"]))}


def padf_volume(protocol: PAdfVolume, counts: Counts) -> Curve:
    areas = [padf_area(PAdfArea(decay, protocol.precision), counts)["pr"] for decay in protocol.decays]
    return {"pr": torch.stack(areas).mean(0)}


def auc(protocol: AUC, counts: Counts) -> Curve:
    (levels, hits), blocks = counts.candidates, counts.blocks
    chosen = counts.spread_over(hits.level, hits.size)
    true = counts.drawn(counts.total(hits.level, chosen, hits.size))
    false_alarms = counts.false_alarms(levels[chosen])
    # Normal steps count as ahead of a group of anomalous ones by the mean of those before it and those up to its end.
    first = levels[torch.minimum(from_zero(chosen[:-1] + 1), chosen)]
    ahead = counts.drawn(counts.false_alarms(first - 1) + false_alarms) / 2
    gain = from_zero(true).diff().div_(true[:, -1:])
    roc = 1 - (gain * ahead).sum(1) / counts.drawn(blocks.steps - blocks.anomalous)
    pr = (gain * (true / (true + counts.drawn(false_alarms))).nan_to_num_(0.0)).sum(1)
    exact = protocol.measure_on_device(counts.series.ranking)
    return {"roc": anchored(roc, exact["roc"]), "pr": anchored(pr, exact["pr"])}


def _is_adjusted(protocol: CreditProtocol) -> bool:
    return isinstance(protocol, PAdf) and protocol.precision == "adjusted"


def _credit_and_flagged(
    protocol: CreditProtocol, counts: Counts, chosen: Tensor, level: Tensor, weight: Tensor | None
) -> tuple[Tensor, Tensor]:
    """(B, K) the numerator and the denominator of precision, at the `chosen` (K,) among the candidate levels."""
    levels, hits = counts.candidates
    credit = counts.total(level, chosen, hits.size, weight)
    counted = counts.total(PA().gains(hits)[0], chosen, hits.size) if _is_adjusted(protocol) else credit
    return credit, counted + counts.false_alarms(levels[chosen])
