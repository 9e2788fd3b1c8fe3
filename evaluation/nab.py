"""The NAB score: Lavin and Ahmad, "Evaluating Real-time Anomaly Detection Algorithms" (ICMLA 2015)."""

import math
from dataclasses import dataclass
from typing import Literal

import torch
from torch import Tensor

from .hits import Hits
from .inputs import is_between, require, require_one_of
from .protocol import Curve, CurveProtocol
from .ranking import Levels, Ranking
from .sums import running_total, spread
from .truth import Truth

# The cost of a false alarm and of a missed window, where the earliest detection earns 1.
PROFILES = {"standard": (0.11, 1.0), "reward_low_fp": (0.22, 1.0), "reward_low_fn": (0.11, 2.0)}
# Probation is a share of at most this many steps.
PROBATION_BASE = 5000


@dataclass(frozen=True)
class NAB(CurveProtocol):
    """The segments are NAB's windows. Each pays for its first alarm, more if early; false alarms and misses cost.

    `raw` is the sum that NAB lists for a file. `score` rescales it: 0 for no alarm and 100 for a perfect detector.
    The first share `probation` of each recording is ignored.
    """

    profile: Literal["standard", "reward_low_fp", "reward_low_fn"] = "standard"
    probation: float = 0.15

    def __post_init__(self) -> None:
        require_one_of("NAB", "profile", self.profile, PROFILES)
        require(is_between(self.probation, 0, 1), f"NAB takes a probation from 0 to 1, not {self.probation!r}.")

    @property
    def default_name(self) -> str:
        return f"nab_{self.profile}"

    @property
    def headlines(self) -> dict[str, str]:
        return {"score": f"NAB score ({self.profile})"}

    def sweep(self, levels: Levels) -> Curve:
        truth, size = levels.truth, levels.size
        false_cost, miss_cost = PROFILES[self.profile]
        recording, offset = spread(truth.bounds.diff())
        probation = (self.probation * truth.bounds.diff().double()).floor().clamp(max=self.probation * PROBATION_BASE)
        counted = offset >= probation[recording]
        level = levels.level.masked_fill(~counted, size)

        hits = Hits(truth, level[truth.positions], levels.alarms)
        earliness = 1 - truth.delay.double() / truth.lengths[truth.segment]
        worth = torch.tanh(2.5 * earliness) / math.tanh(2.5) + miss_cost
        gain = running_total(hits.so_far, size, hits.first_alarm_gains(worth))
        gain -= false_cost * running_total(level, size, _false_alarm_weight(truth, recording))
        windows = int(counted[truth.ends - 1].sum())
        return {"score": 100 * gain / (max(windows, 1) * (1 + miss_cost)), "raw": gain - windows * miss_cost}

    def best(self, ranking: Ranking) -> tuple[int, dict[str, float]]:
        level, quantities = super().best(ranking)
        if quantities["score"] > 0:
            return level, quantities
        # Unlike an F-score, this one can be best with no alarm at all.
        silent = Levels(ranking.truth, torch.ones_like(ranking.level), ranking.alarms.new_zeros(1))
        return -1, self._peak(self.sweep(silent))[1]


def _false_alarm_weight(truth: Truth, recording: Tensor) -> Tensor:
    """(T,) 0 in a window, then rising along NAB's sigmoid to 1 at three widths after it."""
    steps = torch.arange(truth.steps, device=truth.device)
    window = torch.searchsorted(truth.starts, steps, right=True) - 1
    past = (steps - truth.ends[window] + 1).double() / (truth.lengths[window] - 1)
    close = (window >= 0) & (truth.recording[window] == recording) & (past <= 3)
    return torch.where(close, torch.tanh(2.5 * past), 1.0).masked_fill_(truth.labels, 0.0)
