"""Chance levels and p-values, from the same scores shifted against the labels."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
import torch

from ..core.inputs import is_count, require
from ..core.protocol import ROUNDING, CreditProtocol, Protocol
from ..core.scored_series import ScoredSeries, ShiftedSeries
from .batched import HitBatch, is_batched, shift_sources

Draws = dict[str, np.ndarray]


@dataclass(frozen=True)
class Chance:
    """Shift the scores round within each recording, `shifts` times, and evaluate each as the real ones are.

    A shift keeps the scores' distribution and autocorrelation, and gets its own best threshold. `protocols` is "all", a
    list of key prefixes, or "default" for point-wise, PA, PA%K and PAdf. Each of their headline quantities, such as
    `f1`, gains `f1_chance_mean`, `f1_chance_std` and `f1_p_value`. Scores that drift, such as a clock, can get a small
    p-value without any skill; `judge` guards against that.
    """

    shifts: int = 199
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
        lengths = [high - low for low, high in pairwise(trial.truth.edges)]
        # Recordings of one length move together, as they may depend on each other. Shift 0 is drawn like any other,
        # which is what makes the p-value exact.
        generators = {length: random.Random(f"{self.seed}/{length}") for length in lengths}
        drawn = [{length: each.randrange(length) for length, each in generators.items()} for _ in range(self.shifts)]
        return shifted_headlines(trial, protocols, np.array([[shift[n] for n in lengths] for shift in drawn]))


@torch.inference_mode()
def shifted_headlines(series: ScoredSeries, protocols: list[Protocol], offsets: np.ndarray) -> Draws:
    """Each headline quantity (N,) of `series` under the shifts `offsets` (N, R) of its R recordings."""
    truth, found = series.truth, {}
    if batched := list(filter(is_batched, protocols)):
        levels, batches = series.levels_for(batched[0]), []
        for sources in shift_sources(truth, torch.as_tensor(offsets, device=truth.device), truth.anomalous):
            batch = HitBatch.shifted(levels, sources)
            batches.append(torch.stack([batch.measure(each)[name] for each in batched for name in each.headlines]))
        found = dict(zip(_keys(batched), torch.cat(batches, 1).cpu().numpy(), strict=True))
    if others := [protocol for protocol in protocols if not is_batched(protocol)]:
        results = [ShiftedSeries(series, row).measure(others) for row in offsets.tolist()]
        found |= {key: np.array([result[key] for result in results]) for key in _keys(others)}
    return {key: found[key] for key in _keys(protocols)}


def _keys(protocols: list[Protocol]) -> list[str]:
    return [f"{protocol.prefix}/{quantity}" for protocol in protocols for quantity in protocol.headlines]


def against_chance(observed: dict[str, float], draws: Draws, protocols: list[Protocol]) -> dict[str, float]:
    """The mean and spread of the `draws`, and the share of them, `observed` included, that is at least as good."""
    signs = {protocol.prefix: -1 if protocol.lower_is_better else 1 for protocol in protocols}
    results = {}
    for key, values in draws.items():
        sign, defined = signs[key.rpartition("/")[0]], values[~np.isnan(values)]
        # An undefined value, such as the delay when nothing is found, is the worst there is.
        as_good = len(values) if math.isnan(observed[key]) else (sign * (defined - observed[key]) >= -ROUNDING).sum()
        results[f"{key}_chance_mean"] = float(defined.mean()) if len(defined) else math.nan
        results[f"{key}_chance_std"] = float(defined.std(ddof=1)) if len(defined) > 1 else math.nan
        results[f"{key}_p_value"] = (1 + int(as_good)) / (1 + len(values))
    return results
