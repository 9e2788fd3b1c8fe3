"""What `Auto` asks of a member."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from .stretch import Stretch, trailing_mean

# What a member carries from one stretch of a recording to the next.
MemberState = dict[str, Tensor]


class FittedBuffers(nn.Module):
    """A module whose buffers take the shape that they were stored with, since each fit decides it anew."""

    def _load_from_state_dict(self, state_dict: Mapping[str, Tensor], prefix: str, *others: Any) -> None:
        for name, buffer in self.named_buffers(recurse=False):
            if prefix + name in state_dict:
                setattr(self, name, buffer.new_empty(state_dict[prefix + name].shape))
        super()._load_from_state_dict(state_dict, prefix, *others)


class Member(FittedBuffers):
    """Gives one or more errors for each channel and step, from standardised rows up to that step. Errors are >= 0."""

    kind: ClassVar[str]

    @property
    def reaches(self) -> tuple[int, ...]:
        """For each of its errors, how many earlier steps of the recording it needs."""
        raise NotImplementedError

    @property
    def past(self) -> int:
        """How many earlier rows a `Stretch` must hold."""
        return max(self.reaches)

    def suits(self, channels: int) -> bool:
        return True

    def fit(self, training: Stretch, ages: np.ndarray) -> Tensor:
        """Learn from the `training` rows, and return their errors (errors, channels, N) as if each had been held out.

        `ages` (N,) count the steps since each row's recording began.
        """
        return self.errors(training, {})

    def errors(self, stretch: Stretch, state: MemberState) -> Tensor:
        """(errors, channels, steps) for the steps of `stretch`. `state` starts empty, and is changed in place."""
        raise NotImplementedError


class Averaged(Member):
    """Averages one deviation over each of `spans` steps."""

    def __init__(self, *spans: int) -> None:
        super().__init__()
        self.spans = spans

    @property
    def lookback(self) -> int:
        """How many earlier rows one deviation needs."""
        return 0

    @property
    def reaches(self) -> tuple[int, ...]:
        return tuple(self.lookback + span - 1 for span in self.spans)

    def deviations(self, rows: Tensor) -> Tensor:
        """(channels, T) for the last T of `rows` (channels, lookback + T)."""
        raise NotImplementedError

    def errors(self, stretch: Stretch, state: MemberState) -> Tensor:
        sizes, steps = self.deviations(stretch.with_past(self.past)).abs(), len(stretch.steps)
        return torch.stack([trailing_mean(sizes[:, -(steps + span - 1) :], span) for span in self.spans])
