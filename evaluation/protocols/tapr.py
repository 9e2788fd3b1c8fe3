"""TaPR: Hwang et al., "Time-Series Aware Precision and Recall for Anomaly Detection" (CIKM 2019)."""

from dataclasses import dataclass

import torch
from torch import Tensor

from ..core.inputs import is_between, is_count, require
from ..core.protocol import ROUNDING, Curve, FScoreProtocol
from ..core.ranking import Levels
from ..core.sums import GroupSweep, ratio
from .ambiguous import Reach


@dataclass(frozen=True)
class TaPR(FScoreProtocol):
    """Each segment, and each run of alarms, earns `alpha` if a share `theta` of it is covered, plus 1 - `alpha` times
    the covered share.

    Alarms in an ambiguous zone after a segment count with a weight that falls along a sigmoid. As in the authors' eTaPR
    package, the zone has `delta` + 1 steps, or none for `delta=0`. It is squeezed to end before the next segment,
    except that its last step may be that segment's first. A share that equals `theta` exactly always passes here,
    whereas in the package rounding decides.
    """

    alpha: float = 0.5
    theta: float = 0.5
    delta: int = 0

    default_name = "tapr"
    title = "TaPR"

    def __post_init__(self) -> None:
        super().__post_init__()
        require(is_between(self.alpha, 0, 1), f"TaPR takes an alpha from 0 to 1, not {self.alpha!r}.")
        require(is_share(self.theta), f"TaPR takes a theta above 0 and at most 1, not {self.theta!r}.")
        require(is_count(self.delta), f"TaPR takes a whole number of steps as delta, not {self.delta!r}.")

    def sweep(self, levels: Levels) -> Curve:
        truth = levels.truth
        reach = Reach(truth, torch.full_like(truth.lengths, self.delta))
        runs, first, last = reach.touched_at(levels)
        precision = ratio(runs.total(self._earned(reach.overlap(runs, first, last) / runs.lengths)), levels.runs.count)
        segment, positions = reach.steps()
        sweep = GroupSweep(segment, levels.level[positions], levels.size)
        covered = (sweep.so_far(reach.weight) / truth.lengths[segment]).clamp(max=1)
        return self.with_f_score(precision, sweep.total(self._earned(covered)).div_(len(truth.lengths)))

    def _earned(self, share: Tensor) -> Tensor:
        return self.alpha * reaches(share, self.theta).double() + (1 - self.alpha) * share


def is_share(value: object) -> bool:
    return is_between(value, 0, 1) and value != 0


def reaches(share: Tensor, theta: float) -> Tensor:
    """`share >= theta`, allowing for rounding, but never for a share of nothing."""
    return share >= max(theta - ROUNDING, ROUNDING)
