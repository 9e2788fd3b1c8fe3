"""F1 against PAdf's decay and against PA%K's K, with all points read from one ranking."""

from dataclasses import dataclass, replace

import torch

from ...evaluation import PA, PAK, PAdf
from ...evaluation.core.protocol import CreditProtocol, Protocol, first_best
from ...evaluation.core.scored_series import ScoredSeries
from ...evaluation.core.sums import ratio
from ...evaluation.protocols.pak_area import PERCENTAGES
from ..records import Metrics

DECAYS = (0.1, 0.3, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 1.0)


@dataclass(frozen=True, eq=False)
class SettingCurve:
    """The F-score `title` of the protocol `name`. `points` has a protocol for each value of its `setting`, rising."""

    name: str
    title: str
    setting: str
    points: dict[float, CreditProtocol]

    @property
    def keys(self) -> list[str]:
        """The metric of each point. No protocol of a table has these keys."""
        return [f"{point.prefix}/{quantity}" for point in self.points.values() for quantity in point.headlines]

    @torch.inference_mode()
    def measure(self, series: ScoredSeries) -> Metrics:
        """The F-score of each point as its protocol gives it, but with one search for all best thresholds."""
        first = next(iter(self.points.values()))
        hits = series.ranking.candidates[1] if series.threshold is None else series.alarms.hits
        credit = torch.stack([point.credit(hits) for point in self.points.values()]).double()
        is_adjusted = isinstance(first, PAdf) and first.precision == "adjusted"
        flagged = (PA().credit(hits).expand_as(credit) if is_adjusted else credit) + hits.false_alarms
        best = first_best(credit / (flagged + first.beta**2 * hits.truth.anomalous))
        credit, flagged = credit.gather(1, best)[:, 0], flagged.gather(1, best)[:, 0]
        found = first.with_f_score(ratio(credit, flagged), credit / hits.truth.anomalous)
        return dict(zip(self.keys, found[next(iter(first.headlines))].tolist(), strict=True))


def setting_curves(protocols: list[Protocol]) -> list[SettingCurve]:
    """Both curves, through the decays and Ks of `protocols`. The first of each kind gives `beta` and `precision`."""
    padfs = [each for each in protocols if type(each) is PAdf and not callable(each.decay)] or [PAdf()]
    paks = [each for each in protocols if type(each) is PAK] or [PAK()]
    decays = sorted({*DECAYS, *(float(each.decay) for each in padfs if not callable(each.decay))})
    ks = sorted(map(float, {*PERCENTAGES, *(each.k for each in paks)}))
    padf, pak = padfs[0], paks[0]
    by_decay: dict[float, CreditProtocol] = {x: replace(padf, decay=x, name=f"curve of padf {x}") for x in decays}
    by_k: dict[float, CreditProtocol] = {x: replace(pak, k=x, name=f"curve of pak {x}") for x in ks}
    padf_title = "PAdf(adjusted)" if padf.precision == "adjusted" else "PAdf"
    return [
        SettingCurve("padf", f"{padf_title} F{padf.beta:g}", "decay", by_decay),
        SettingCurve("pak", f"PA%K F{pak.beta:g}", "k", by_k),
    ]
