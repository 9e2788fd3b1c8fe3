"""Wagner et al., "TimeSeAD: Benchmarking Deep Multivariate Time-Series Anomaly Detection" (TMLR 2023)."""

from dataclasses import dataclass

import torch
from torch import Tensor

from ..core.protocol import Curve, FScoreProtocol
from ..core.ranking import Levels
from ..core.sums import ratio
from .range_based import ranges_opened


@dataclass(frozen=True)
class TimeSeAD(FScoreProtocol):
    """Range precision and recall in which recall never falls with the threshold, and a run weighs by its length.

    A range of N steps, h of them covered by n ranges of the other side, earns (1 - 1/N)^(n - 1) * h / N.
    """

    default_name = "timesead"
    title = "TimeSeAD"

    def sweep(self, levels: Levels) -> Curve:
        truth, runs, sweep = levels.truth, levels.runs_on_segments, levels.hits.by_segment
        first, stop = truth.anomalous_before[runs.starts], truth.anomalous_before[runs.ends]
        of_runs = _credit(runs.lengths, stop - first, truth.segment[stop - 1] - truth.segment[first] + 1)
        lengths = truth.lengths[truth.segment]
        of_segments = _credit(lengths, sweep.so_far(torch.ones_like(lengths)), sweep.so_far(ranges_opened(sweep)))
        recall = sweep.total(of_segments / lengths).div_(len(truth.lengths))
        return self.with_f_score(ratio(runs.total(of_runs), levels.alarms), recall)


def _credit(length: Tensor, covered: Tensor, pieces: Tensor) -> Tensor:
    """The covered steps, less for being covered in several pieces."""
    return (1 - 1 / length.double()).pow_(pieces - 1).mul_(covered)
