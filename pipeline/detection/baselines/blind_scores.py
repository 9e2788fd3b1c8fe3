"""The baselines that need no data, for scores whose training rows are not at hand."""

from collections.abc import Sequence

import numpy as np

from ....evaluation.verdict.random_scores import uniform_scores
from ..scoring.split_scores import SplitScores


def blind_scores(validation_steps: int, test_lengths: Sequence[int], seeds: int) -> dict[str, SplitScores]:
    """Random scores and the position in the recording, by column, for test recordings of `test_lengths`."""
    lengths = validation_steps, sum(test_lengths)
    drawn = (uniform_scores(np.random.default_rng(seed), lengths) for seed in range(seeds))
    columns = {f"random/{seed}": SplitScores(validation, test) for seed, (validation, test) in enumerate(drawn)}
    position = np.concatenate([np.arange(length, dtype=np.float32) for length in test_lengths])
    return columns | {"position/0": SplitScores(np.arange(validation_steps, dtype=np.float32), position)}
