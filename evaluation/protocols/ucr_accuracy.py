"""The UCR anomaly archive's metric (Wu and Keogh, TKDE 2021)."""

from dataclasses import dataclass

import torch
from torch import Tensor

from ..core.fetching import Pending
from ..core.inputs import is_count, require
from ..core.protocol import Curve, Protocol
from ..core.ranking import Ranking
from ..core.segments import Segments
from ..core.sums import from_zero, running_total


@dataclass(frozen=True)
class UCRAccuracy(Protocol):
    """The share of recordings whose highest score, the first of equals, lies in or near an anomaly.

    Near is within the anomaly's own length, or within `tolerance` steps if that is more. Recordings without an anomaly
    are left out.
    """

    tolerance: int = 100

    default_name = "ucr"

    def __post_init__(self) -> None:
        require(is_count(self.tolerance), f"the tolerance must be a whole number from 0, not {self.tolerance!r}.")

    @property
    def headlines(self) -> dict[str, str]:
        return {"accuracy": "UCR accuracy"}

    def measure_on_device(self, ranking: Ranking) -> Pending:
        return {"accuracy": self.curves(ranking)["correct"].mean()}

    def curves(self, ranking: Ranking) -> Curve:
        """For each recording with an anomaly, the step of its `peak` and whether that is `correct`."""
        truth = ranking.truth
        peaks = peak_keys(ranking.level, truth.bounds)[truth.recording.unique_consecutive()] % truth.steps
        return {"peak": peaks.double(), "correct": self.is_near(truth, peaks).double()}

    def is_near(self, truth: Segments, steps: Tensor) -> Tensor:
        """Whether each of `steps` (...) is near enough to a segment of its own recording."""
        margin = truth.lengths.clamp(min=min(self.tolerance, truth.steps))
        first = torch.maximum(truth.starts - margin, truth.bounds[truth.recording]).sort().values
        stop = torch.minimum(truth.ends + margin, truth.bounds[truth.recording + 1]).sort().values
        return torch.searchsorted(first, steps, right=True) > torch.searchsorted(stop, steps, right=True)


def peak_keys(level: Tensor, bounds: Tensor) -> Tensor:
    """For each stretch between `bounds` (R + 1,), the least of `level * T + step`, which marks its first peak."""
    steps = len(level)
    keys = torch.arange(steps, device=level.device).add_(level, alpha=steps)
    if len(bounds) == 2:
        return keys.amin(0, keepdim=True)
    stretch = running_total(bounds[1:-1], steps)
    return from_zero(bounds[2:]).scatter_reduce_(0, stretch, keys, "amin", include_self=False)
