"""What scoring gives. It is apart from the scoring itself, which loads Lightning."""

from typing import NamedTuple

import numpy as np


class SplitScores(NamedTuple):
    """One finite float32 score for each `validation` step (V,) and `test` step (T,).

    `channels` (T, up to 3) are the positions of the channels behind each test score, the largest first. Where the
    data has labelled causes, `errors` (T, features) are those of every channel. `shares` are, by the name of a
    member, what it adds to each test score (T,).
    """

    validation: np.ndarray
    test: np.ndarray
    channels: np.ndarray | None = None
    errors: np.ndarray | None = None
    shares: dict[str, np.ndarray] | None = None
