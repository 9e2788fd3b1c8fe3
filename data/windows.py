"""Windows gathered a batch at a time from one tensor."""

from collections.abc import Iterator, Sequence

import torch
from torch import Tensor
from torch.utils.data import DataLoader, Dataset, Sampler


class Series:
    """Recordings laid end to end: `values` (T, D), and each step's `position` (T,) within its recording."""

    def __init__(self, recordings: Sequence[Tensor]) -> None:
        self.values = torch.cat(list(recordings))
        self.lengths = [len(recording) for recording in recordings]
        self.position = torch.cat([torch.arange(length) for length in self.lengths])

    def per_step(self, per_recording: Sequence[int]) -> Tensor:
        """(T,) each recording's number, repeated for its steps."""
        return torch.tensor(per_recording).repeat_interleave(torch.tensor(self.lengths))


class Windows(Dataset[Tensor]):
    """The windows of `series` that end at the steps `ends` (N,). Indexed with a tensor (B,), it gives (B, window, D).

    A window never reaches into the recording before: it repeats its own recording's first row instead.
    """

    def __init__(self, series: Series, ends: Tensor, window: int) -> None:
        self.series = series
        self.ends = ends
        self.lags = torch.arange(window - 1, -1, -1)

    def __len__(self) -> int:
        return len(self.ends)

    def __getitem__(self, batch: Tensor) -> Tensor:
        ends = self.ends[batch, None]
        rows = ends - torch.minimum(self.lags, self.series.position[ends])
        return self.series.values.index_select(0, rows.flatten()).unflatten(0, rows.shape)

    def loader(self, batch_size: int, shuffle_seed: int | None = None) -> DataLoader[Tensor]:
        # With a generator of its own, starting the loader leaves the global random state alone.
        sampler = Batches(len(self), batch_size, shuffle_seed)
        return DataLoader(self, sampler=sampler, batch_size=None, generator=torch.Generator())


class Batches(Sampler[Tensor]):
    """Index tensors (B,). With a seed they are shuffled, in an order that depends on the seed and the epoch alone."""

    def __init__(self, size: int, batch_size: int, shuffle_seed: int | None) -> None:
        self.size = size
        self.batch_size = batch_size
        self.shuffle_seed = shuffle_seed
        self.epoch = 0

    def set_epoch(self, epoch: int) -> None:
        self.epoch = epoch

    def __len__(self) -> int:
        return -(-self.size // self.batch_size)

    def __iter__(self) -> Iterator[Tensor]:
        if self.shuffle_seed is None:
            return iter(torch.arange(self.size).split(self.batch_size))
        generator = torch.Generator().manual_seed(self.shuffle_seed + self.epoch)
        return iter(torch.randperm(self.size, generator=generator).split(self.batch_size))
