"""The shift test of `shifts` as keys beside the metrics: chance levels and p-values."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import torch

from ..core.inputs import is_count, require
from ..core.protocol import CreditProtocol, Protocol
from ..core.scored_series import ScoredSeries
from .shifts import SHIFTS, Draws, is_coarse, measurer, shift_offsets, shift_p_value, with_unshifted


@dataclass(frozen=True)
class Chance:
    """Shift the scores round within each recording, `shifts` times, and evaluate each as the real ones are.

    A shift keeps the scores' distribution and autocorrelation, and gets its own best threshold. `protocols` is "all", a
    list of key prefixes, or "default" for point-wise, PA, PA%K and PAdf. Each of their headline quantities, such as
    `f1`, gains `f1_chance_mean`, `f1_chance_std` and `f1_p_value`. Scores that drift, such as a clock, can get a small
    p-value without any skill; `judge` guards against that.

    The test is exact only if every shift of the scores is as likely as the scores themselves. In a run, a mean over
    entities is held against means of shifted scores.
    """

    shifts: int = SHIFTS
    seed: int = 0
    protocols: Literal["default", "all"] | Sequence[str] = "default"

    def __post_init__(self) -> None:
        require(is_count(self.shifts, 2), f"chance takes at least 2 shifts, not {self.shifts!r}.")
        require(is_count(self.seed), f"chance takes a whole number from 0 as seed, not {self.seed!r}.")
        require(
            self.protocols in ("default", "all") or isinstance(self.protocols, list | tuple),
            f"chance takes as protocols default, all or a list of key prefixes, not {self.protocols!r}.",
        )

    def among(self, protocols: list[Protocol]) -> list[Protocol]:
        """Those of `protocols` that get a chance level."""
        if self.protocols in ("default", "all"):
            return [
                protocol for protocol in protocols if self.protocols == "all" or isinstance(protocol, CreditProtocol)
            ]
        known = [protocol.prefix for protocol in protocols]
        for prefix in self.protocols:
            require(prefix in known, f"chance is asked for {prefix!r}, but the protocols are: {', '.join(known)}.")
        return [protocol for protocol in protocols if protocol.prefix in self.protocols]

    def draw(self, trial: ScoredSeries, protocols: list[Protocol]) -> Draws:
        """The values (shifts,) of each headline quantity of `protocols`."""
        if not protocols:
            return {}
        return shifted_headlines(trial, protocols, shift_offsets(trial.truth, self.shifts, self.seed))


@torch.inference_mode()
def shifted_headlines(series: ScoredSeries, protocols: list[Protocol], offsets: np.ndarray) -> Draws:
    """Each headline quantity (N,) of `series` under the shifts `offsets` (N, R) of its R recordings.

    Values from a coarser grid are moved by that grid's error on the unshifted scores, so that they can be held against
    the exact value.
    """
    found = measurer(series, protocols)(with_unshifted(offsets))
    exact = series.measure(list(filter(is_coarse, protocols)))
    return {key: values[1:] + (exact[key] - values[0] if key in exact else 0) for key, values in found.items()}


def against_chance(observed: dict[str, float], draws: Draws, protocols: list[Protocol]) -> dict[str, float]:
    """The mean and spread of the `draws`, and the share of them, `observed` included, that is at least as good."""
    signs = {protocol.prefix: -1 if protocol.lower_is_better else 1 for protocol in protocols}
    results = {}
    for key, values in draws.items():
        sign, defined = signs[key.rpartition("/")[0]], values[~np.isnan(values)]
        results[f"{key}_chance_mean"] = float(defined.mean()) if len(defined) else math.nan
        results[f"{key}_chance_std"] = float(defined.std(ddof=1)) if len(defined) > 1 else math.nan
        results[f"{key}_p_value"] = shift_p_value(observed[key], values, sign)
    return results
