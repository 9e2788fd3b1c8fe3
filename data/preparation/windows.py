"""Windows gathered a batch at a time from one tensor."""

from collections.abc import Iterator, Sequence

import torch
from torch import Tensor, distributed
from torch.utils.data import DataLoader, Dataset, Sampler


class Series:
    """Recordings laid end to end: `values` (T, D), and each step's `position` (T,) within its recording."""

    def __init__(self, recordings: Sequence[Tensor]) -> None:
        self.values = torch.cat(list(recordings))
        self.lengths = [len(recording) for recording in recordings]
        self.position = torch.cat([torch.arange(length) for length in self.lengths])

    @property
    def recordings(self) -> tuple[Tensor, ...]:
        return self.values.split(self.lengths)

    def per_step(self, per_recording: Sequence[int]) -> Tensor:
        """(T,) each recording's number, repeated for its steps."""
        return torch.tensor(per_recording).repeat_interleave(torch.tensor(self.lengths))


class Windows(Dataset[Tensor]):
    """The windows of `series` that end `ahead` steps after the steps `anchors` (N,).

    Indexed with a tensor (B,), it gives (B, window, D). A window never leaves its anchor's recording: it repeats the
    first or the last row instead.
    """

    def __init__(self, series: Series, anchors: Tensor, window: int, ahead: int = 0) -> None:
        self.values = series.values
        first = anchors - series.position[anchors]
        self.anchor_first_last = torch.stack([anchors, first, first + series.per_step(series.lengths)[anchors] - 1], 1)
        self.offsets = torch.arange(ahead - window + 1, ahead + 1)

    def __len__(self) -> int:
        return len(self.anchor_first_last)

    def __getitem__(self, batch: Tensor) -> Tensor:
        anchor, first, last = self.anchor_first_last.index_select(0, batch).split(1, dim=1)
        return torch.embedding(self.values, (anchor + self.offsets).clamp_(first, last))

    def loader(
        self, batch_size: int, shuffle_seed: int | None = None, limit: int | None = None, shared: bool = False
    ) -> DataLoader[Tensor]:
        # With a generator of its own, starting the loader leaves the global random state alone.
        sampler = Batches(len(self), batch_size, shuffle_seed, limit, shared)
        return DataLoader(self, sampler=sampler, batch_size=None, generator=torch.Generator())


class Batches(Sampler[Tensor]):
    """Index tensors (B,) for one epoch over `size` windows, or over `limit` of them.

    With a seed they are shuffled, in an order that depends on the seed and the epoch alone.
    If `shared`, each process of a distributed run gets its part of every batch, so all take the same number of steps.
    """

    def __init__(self, size: int, batch_size: int, shuffle_seed: int | None, limit: int | None, shared: bool) -> None:
        self.size = size
        self.taken = min(size, limit or size)
        self.batch_size = batch_size
        self.shuffle_seed = shuffle_seed
        self.shared = shared
        self.epoch = 0
        # How many batches the next epoch leaves out, as it is resumed, and how far the present one has got.
        self.skip = self.served = 0

    def set_epoch(self, epoch: int) -> None:
        self.epoch = epoch

    def __len__(self) -> int:
        return -(-self.taken // self.batch_size)

    def __iter__(self) -> Iterator[Tensor]:
        # A generator, because on resuming Lightning starts the loader before it sets the epoch.
        if self.shuffle_seed is None:
            batches = torch.arange(self.taken).split(self.batch_size)
        else:
            generator = torch.Generator().manual_seed(self.shuffle_seed + self.epoch)
            # Near-equal sizes, because a last batch of a few windows would end every epoch on a noisy step.
            batches = torch.randperm(self.size, generator=generator)[: self.taken].tensor_split(len(self))
        rank, processes = 0, 1
        if self.shared and distributed.is_available() and distributed.is_initialized():
            rank, processes = distributed.get_rank(), distributed.get_world_size()
        self.served, self.skip = self.skip, 0
        for batch in batches[self.served :]:
            self.served += 1
            yield batch if processes == 1 else batch[rank % len(batch) :: processes]
