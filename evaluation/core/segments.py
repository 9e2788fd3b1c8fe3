"""The anomalous segments and the recordings of a label vector."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import torch
from torch import Tensor

from .inputs import require
from .sums import prefix_sums


class Segments:
    """The anomalous segments of a label vector (T,). M steps are anomalous, in S segments.

    `joins` are the steps at which a new recording starts; no segment crosses one.
    """

    _repeated: "Segments | None" = None

    def __init__(self, labels: Tensor, joins: Sequence[int] = ()) -> None:
        self.labels = labels
        self.steps = len(labels)
        self.device = labels.device
        require(
            all(join == int(join) and 0 <= join <= self.steps for join in joins),
            f"joins must be steps between 0 and {self.steps}.",
        )
        # Recording r is [bounds[r], bounds[r + 1]). `edges` is the same, to be read without asking the device.
        self.edges = sorted({0, self.steps, *map(int, joins)})
        self.bounds = torch.tensor(self.edges, device=self.device)
        self.starts, self.ends = runs_of(labels, self.bounds)
        require(
            len(self.starts) > 0,
            "the labels mark no anomaly, so recall is undefined. Check the label column and the test period.",
        )
        self.lengths = self.ends - self.starts
        self.anomalous, self.longest = torch.stack([self.lengths.sum(), self.lengths.max()]).tolist()

    @cached_property
    def segment(self) -> Tensor:
        """(M,) the segment of each anomalous step."""
        return torch.repeat_interleave(self.lengths, output_size=self.anomalous)

    @cached_property
    def first(self) -> Tensor:
        """(S,) where each segment begins among the anomalous steps."""
        return self.lengths.cumsum(0) - self.lengths

    @cached_property
    def last(self) -> Tensor:
        """(S,) where each segment's last step is among the anomalous steps."""
        return self.first + self.lengths - 1

    @cached_property
    def recording(self) -> Tensor:
        """(S,) the recording of each segment."""
        return torch.searchsorted(self.bounds, self.starts, right=True) - 1

    @cached_property
    def normal_until(self) -> Tensor:
        """(S,) where the normal steps after each segment end: at the next segment, or with the recording."""
        return torch.minimum(torch.cat([self.starts[1:], self.bounds[-1:]]), self.bounds[self.recording + 1])

    @cached_property
    def delay(self) -> Tensor:
        """(M,) steps since the start of the segment."""
        return torch.arange(self.anomalous, device=self.device) - self.first[self.segment]

    @cached_property
    def positions(self) -> Tensor:
        """(M,) the anomalous steps."""
        return self.starts[self.segment] + self.delay

    @cached_property
    def anomalous_before(self) -> Tensor:
        """(T + 1,) the number of anomalous steps before each step."""
        return prefix_sums(self.labels)

    @cached_property
    def decay_weights(self) -> dict[float, Tensor]:
        """Where PAdf keeps the weights (M,) of each decay that it has met."""
        return {}

    def repeated(self, times: int) -> "Segments":
        """The segments alone, end to end and `times` over. The last result is kept for the next batch."""
        if self._repeated is None or self._repeated.anomalous != times * self.anomalous:
            self._repeated = _Repeated(self, times)
        return self._repeated

    def rolled(self, values: Tensor, shifts: Sequence[int]) -> Tensor:
        """`values` (T,) with each recording moved round its own circle, by its entry of `shifts`."""
        parts = []
        for (low, high), shift in zip(pairwise(self.edges), shifts, strict=True):
            seam = high - shift % (high - low)
            parts += [values[seam:high], values[low:seam]]
        return torch.cat(parts)

    def per_segment(self, values: Tensor) -> Tensor:
        """(S,) the sum of `values` (M,) over each segment."""
        return values.new_zeros(len(self.starts)).scatter_add_(0, self.segment, values)


class _Repeated(Segments):
    """Only what `Hits` needs, made without asking the device."""

    def __init__(self, original: Segments, times: int) -> None:
        self.device, self.longest = original.device, original.longest
        self.steps = self.anomalous = times * original.anomalous
        self.lengths = original.lengths.repeat(times)
        self.ends = self.lengths.cumsum(0)
        self.starts = self.ends - self.lengths


def runs_of(flags: Tensor, bounds: Tensor) -> tuple[Tensor, Tensor]:
    """Starts and exclusive ends of the runs of True in `flags` (T,), cut at `bounds`, which include 0 and T."""
    off = flags.new_zeros(1)
    before, after = torch.cat([off, flags]), torch.cat([flags, off])
    cut = before ^ after
    cut[bounds] = True
    cuts = cut.nonzero()[:, 0]
    return cuts[after[cuts]], cuts[before[cuts]]
