"""Choose the window for `model.window=auto`.

The checkpoint keeps the window, also for new files, and `metrics.json` has it under `windows`.
"""

from itertools import pairwise

import numpy as np

from ...data import Dataset
from ...evaluation import estimate_period
from ..settings.recipe import Recipe

# Fewer steps have no shape to compare.
SHORTEST = 4


def window_from_period(dataset: Dataset, recipe: Recipe) -> int:
    """The period of one model's data, cut to half of the longest recording that is fitted so that windows remain."""
    entities = dataset.entities
    rows = [entity.train for entity in entities]
    if recipe.period_from == "train_and_test":
        both = [part for entity in entities for part in (entity.train, entity.test)]
        rows = both[1::2] if dataset.details.get("test_includes_training_rows") else both
    period = dataset.details.get("period") or estimate_period(np.concatenate(rows))
    bounds = [(0, *entity.train_joins, len(entity.train)) for entity in entities]
    if recipe.fits_on_test:
        bounds += [(0, *entity.test_joins, len(entity.test)) for entity in entities]
    longest = max(stop - first for each in bounds for first, stop in pairwise(each))
    return min(period, max(SHORTEST, longest // 2))
