"""An even sample of the training windows, for statistics that need not see them all."""

import math
from collections.abc import Iterable, Iterator

from torch import Tensor


def evenly(batches: Iterable[Tensor], most: int | None) -> Iterator[Tensor]:
    """Batches that hold at most `most` of the windows in `batches`, which are gone through twice. None takes all."""
    every, seen = math.ceil(sum(map(len, batches)) / most) if most else 1, 0
    for windows in batches:
        if len(chosen := windows[-seen % every :: every]):
            yield chosen.clone()
        seen += len(windows)
