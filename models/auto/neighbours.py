"""Members that measure the distance from a channel's latest window to the nearest that it has shown before."""

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from .levels import log_roughness
from .member import Member, MemberState
from .stretch import Stretch, blocks, multiples

# A window is described by at most so many means of equal blocks.
POINTS = 16
# The recording's own windows join the memory at every so many steps, and no sooner than so many after their end.
BLOCK = 256
# No distance is smaller, so that rounding does not decide a ratio of two.
RESOLUTION = 0.01
# So many distances are computed at once on a CPU, where they then stay in the cache.
CPU_DISTANCES, GPU_DISTANCES = 400_000, 2**26


class Neighbours(Member):
    """Remembers about `memory` training windows of `length` steps for each channel, evenly spaced.

    While it scores, it also remembers up to twice as many of the recording's own, at the same spacing, and forgets the
    oldest. Where one of those is nearer, the distance is the geometric mean of both, with the weight `adaptation` on
    the nearer. Below 1, a fault that lasts or returns thus never becomes quite normal. A new recording starts with
    the training windows alone.
    """

    remembered: Tensor

    def __init__(self, length: int, memory: int, adaptation: float) -> None:
        super().__init__()
        self.length, self.memory, self.adaptation, self.spacing = length, memory, adaptation, 1
        # A long window changes little from step to step, so a distance is kept for so many steps.
        self.hop = max(1, length // POINTS)
        self.delay = max(2 * length, BLOCK)
        self.register_buffer("remembered", torch.empty(0))

    @property
    def reaches(self) -> tuple[int, ...]:
        return (self.length - 1 + self.hop - 1,)

    @property
    def past(self) -> int:
        return self.length + self.delay + BLOCK

    def describe(self, windows: Tensor) -> Tensor:
        """The points (channels, windows, size) between which distances are taken."""
        raise NotImplementedError

    def fit(self, training: Stretch, ages: np.ndarray) -> Tensor:
        is_whole = ages >= self.length - 1
        count = int(is_whole.sum())
        # Odd, so that it does not fall into step with an even period.
        self.spacing = max(1, count // self.memory) | 1
        ends = np.flatnonzero(is_whole)[:: self.spacing]
        windows = training.windows(self.length, training.steps)[:, torch.from_numpy(ends)]
        self.remembered = _entries(self.describe(windows))
        near, found = min(self.length, count // 4), []
        for block in blocks(training.steps, int(np.clip(count // 10, 1, BLOCK))):
            if scored := multiples(self.hop, block.start, block.stop):
                own = slice(*np.searchsorted(ends, [block.start - near, block.stop + near]).tolist())
                found.append(_nearest(self.remembered, self.describe(training.windows(self.length, scored)), own))
        return torch.cat(found, 1).repeat_interleave(self.hop, 1)[None, :, : len(ages)]

    def errors(self, stretch: Stretch, state: MemberState) -> Tensor:
        steps = stretch.steps
        found = [state["latest"]] if steps.start % self.hop else []
        for block in blocks(steps, BLOCK):
            if self.adaptation and block.start % BLOCK == 0:
                self._remember(stretch, block.start - self.delay, state)
            if scored := multiples(self.hop, block.start, block.stop):
                points = self.describe(stretch.windows(self.length, scored))
                distances = _nearest(self.remembered, points)
                if "recent" in state:
                    distances *= (_nearest(state["recent"], points) / distances).clamp(max=1) ** self.adaptation
                found.append(distances)
        distances, skipped = torch.cat(found, 1), steps.start % self.hop
        state["latest"] = distances[:, -1:].clone()
        return distances.repeat_interleave(self.hop, 1)[None, :, skipped : skipped + len(steps)]

    def _remember(self, stretch: Stretch, stop: int, state: MemberState) -> None:
        """Take in the windows that end in the block before the step `stop`."""
        if ends := multiples(self.spacing, max(stop - BLOCK, self.length - 1), stop):
            entries = _entries(self.describe(stretch.windows(self.length, ends)))
            state["recent"] = torch.cat([state.get("recent", entries[:, :0]), entries], 1)[:, -2 * self.memory :]

    def get_extra_state(self) -> Tensor:
        return torch.tensor(self.spacing)

    def set_extra_state(self, state: Tensor) -> None:
        self.spacing = int(state)


class Windows(Neighbours):
    """Compares the readings themselves. With `fades`, the latest count most, so an anomaly that is over soon fades."""

    kind = "window"
    # A point's weight falls by a factor of e over so many points.
    FADING = 6
    # Beyond so many training deviations, a reading grows like a logarithm, since float32 loses the distance between
    # two large windows.
    LINEAR = 8
    emphasis: Tensor

    def __init__(self, length: int, memory: int, adaptation: float, fades: bool = True) -> None:
        super().__init__(length, memory, adaptation)
        emphasis = (torch.arange(min(length, POINTS)) * (fades / self.FADING)).exp()
        self.register_buffer("emphasis", emphasis / emphasis.square().mean().sqrt(), persistent=False)

    def describe(self, windows: Tensor) -> Tensor:
        points = _block_means(windows, len(self.emphasis))
        linear = points.clamp(-self.LINEAR, self.LINEAR)
        return (linear + (points - linear).asinh()) * self.emphasis


class Shapes(Neighbours):
    """Compares windows less their mean and over their deviation, as a discord search does."""

    kind = "shape"
    # Added to a window's deviation, so that the noise on a flat stretch is no shape.
    FLAT = 0.05

    def describe(self, windows: Tensor) -> Tensor:
        points = _block_means(windows, POINTS)
        centred = points - points.mean(2, keepdim=True)
        return centred / (centred.square().mean(2, keepdim=True).sqrt() + self.FLAT)


class Roughness(Neighbours):
    """Compares how much each quarter of a window moves from step to step, which means of blocks would hide."""

    kind = "roughness"

    def __init__(self, length: int, memory: int, adaptation: float) -> None:
        super().__init__(length + 1, memory, adaptation)
        self.hop *= 2

    def describe(self, windows: Tensor) -> Tensor:
        return log_roughness(_block_means(windows.diff().abs(), 4))


def _block_means(windows: Tensor, count: int) -> Tensor:
    return windows if windows.shape[2] == count else windows.unflatten(2, (count, -1)).mean(3)


def _entries(points: Tensor) -> Tensor:
    """`points` (channels, M, size) with a last column, so that one product with [x, 1] gives |m|² - 2 m·x."""
    return torch.cat([-2 * points, points.square().sum(2, keepdim=True)], 2)


def _nearest(entries: Tensor, points: Tensor, left_out: slice | None = None) -> Tensor:
    """(channels, Q) root-mean-square distances from `points` (channels, Q, size) to the nearest of their `entries`."""
    queries, least = pad(points, (0, 1), value=1), []
    at_once = CPU_DISTANCES if points.device.type == "cpu" else GPU_DISTANCES
    group = max(1, at_once // (entries.shape[1] * points.shape[1]))
    for some_queries, some_entries in zip(queries.split(group), entries.split(group), strict=True):
        products = torch.bmm(some_queries, some_entries.mT)
        if left_out:
            products[..., left_out] = torch.inf
        least.append(products.amin(2))
    return ((torch.cat(least) + points.square().sum(2)).clamp(min=0) / points.shape[2] + RESOLUTION**2).sqrt()
