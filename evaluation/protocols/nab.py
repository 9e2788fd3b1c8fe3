"""The NAB score: Lavin and Ahmad, "Evaluating Real-time Anomaly Detection Algorithms" (ICMLA 2015)."""

import math
from dataclasses import dataclass
from typing import Literal

import torch
from torch import Tensor

from ..core.hits import Hits
from ..core.inputs import is_between, require, require_one_of
from ..core.protocol import ROUNDING, Curve, CurveProtocol
from ..core.ranking import Levels, Ranking
from ..core.segments import Segments
from ..core.sums import running_total, spread

# The cost of a false alarm and of a missed window, where the earliest detection earns 1.
PROFILES = {"standard": (0.11, 1.0), "reward_low_fp": (0.22, 1.0), "reward_low_fn": (0.11, 2.0)}
# Probation is a share of at most this many steps.
PROBATION_BASE = 5000


@dataclass(frozen=True)
class NAB(CurveProtocol):
    """The NAB score, with segments as windows: first alarms earn, more if early; false alarms and misses cost.

    The segments are not widened. A first alarm k steps into a window of N earns tanh(2.5 (1 - k/N)) / tanh(2.5). A miss
    costs 1 and a false alarm 0.11, or less just after a window. The `profile` "reward_low_fp" doubles the cost of a
    false alarm, and "reward_low_fn" that of a miss. The first share `probation` of each recording, or of 5,000 steps if
    it is longer, is ignored.

    `raw` is the sum that NAB lists for a file. `score` rescales it to 0 for no alarm and 100 for a perfect detector,
    and has no lower limit. The best threshold may be the one that raises no alarm.

    NAB itself raises an alarm at `score >= threshold`, and picks one threshold for its whole corpus. To pick one for
    all files, join them and pass `joins`.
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
        return self._sweep(levels, levels.hits, slice(None))

    def best(self, ranking: Ranking) -> tuple[int, dict[str, float]]:
        levels, hits = ranking.candidates
        index, quantities = self._peak(self._sweep(ranking, hits, levels))
        if quantities["score"] > ROUNDING:
            return int(levels[index]), quantities
        # Unlike an F-score, this one can be best with no alarm at all.
        silent = Levels(ranking.truth, torch.ones_like(ranking.level), ranking.alarms.new_zeros(1))
        return -1, self._peak(self.sweep(silent))[1]

    def probation_of(self, truth: Segments) -> tuple[Tensor, Tensor]:
        """The steps ignored in each recording (R,), and the first step that counts for each segment (S,)."""
        rows = truth.bounds.diff()
        probation = (self.probation * rows.double()).floor().clamp(max=self.probation * PROBATION_BASE).ceil().long()
        return probation, (truth.bounds[:-1] + probation)[truth.recording]

    def _sweep(self, levels: Levels, hits: Hits, chosen: Tensor | slice) -> Curve:
        """The curve at the `chosen` levels, which are those of `hits`."""
        truth, (false_cost, miss_cost) = levels.truth, PROFILES[self.profile]
        probation, counts_from = self.probation_of(truth)
        counted = Hits(
            truth, hits.level.masked_fill(truth.positions < counts_from[truth.segment], hits.size), hits.alarms
        )
        earliness = 1 - truth.delay.double() / truth.lengths[truth.segment]
        worth = torch.tanh(2.5 * earliness) / math.tanh(2.5) + miss_cost
        gain = running_total(counted.so_far, hits.size, counted.first_alarm_gains(worth))
        steps, pardon = _pardons(truth, probation, counts_from)
        gain -= false_cost * (hits.false_alarms - running_total(levels.level[steps], levels.size, pardon)[chosen])
        windows = int((truth.ends > counts_from).sum())
        return {"score": 100 * gain / (max(windows, 1) * (1 + miss_cost)), "raw": gain - windows * miss_cost}


def _pardons(truth: Segments, probation: Tensor, counts_from: Tensor) -> tuple[Tensor, Tensor]:
    """The normal steps where an alarm costs less than in full, and the share that is waived.

    That is all of it during `probation` (one for each recording), and a falling share for three widths after a window.
    """
    recording, offset = spread(probation)
    early = truth.bounds[recording] + offset
    early = early[~truth.labels[early]]
    first = torch.maximum(truth.ends, counts_from)
    stop = torch.minimum(truth.ends + 3 * (truth.lengths - 1), truth.normal_until)
    window, offset = spread((stop - first).clamp(min=0))
    late = first[window] + offset
    past = (late - truth.ends[window] + 1).double() / (truth.lengths[window] - 1)
    return torch.cat([early, late]), torch.cat([past.new_ones(len(early)), 1 - torch.tanh(2.5 * past)])
