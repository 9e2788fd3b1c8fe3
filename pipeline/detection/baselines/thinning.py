"""Make the baselines cheap on long data, and say how."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from ....data import Dataset
from ...settings.baselines import Baseline

# Data with more validation and test steps than this is long.
LONG_STEPS = 100_000
# On long data a baseline with a wide window scores about so many, and any baseline is fitted on about so many.
SCORED_WINDOWS, FITTED_WINDOWS = 20_000, 50_000
WIDE_WINDOW = 100


def thinned(baselines: Sequence[Baseline], dataset: Dataset) -> tuple[list[Baseline], dict[str, str]]:
    """The baselines to score on `dataset`, and by name what was done to those that changed."""
    counts, kept, changes = dataset.counts(), [], defaultdict[str, list[str]](list)
    for baseline in baselines:
        fitting, batches = baseline.fitting, baseline.fitting.batches
        steps = counts["test_rows"] + fitting.scaling.validation * counts["train_rows"]
        if not baseline.may_thin or steps <= LONG_STEPS or baseline.name in ("random", "position"):
            kept.append(baseline)
            continue
        if fitting.seed:
            changes[baseline.name].append("one seed")
            continue
        if fitting.members:  # Each has strides of its own.
            kept.append(baseline)
            continue
        window = fitting.model.arguments.get("window")
        if isinstance(window, int) and window >= WIDE_WINDOW:
            # A held score is then at most a quarter of a window old.
            stride = max(batches.score_stride, min(window // 4, math.ceil(steps / SCORED_WINDOWS)))
            batches = replace(batches, score_stride=stride)
            changes[baseline.name].append(f"a score every {stride} steps")
        elif (stride := math.ceil(counts["train_rows"] / FITTED_WINDOWS)) > batches.train_stride:
            batches = replace(batches, train_stride=_next_prime(stride))
            changes[baseline.name].append(f"fitted on one window in {batches.train_stride}")
        kept.append(replace(baseline, fitting=replace(fitting, batches=batches)))
    return kept, {name: ", ".join(dict.fromkeys(own)) for name, own in changes.items()}


def _next_prime(number: int) -> int:
    """From 7 on, since a stride that divides the period would leave out most phases."""
    return next(n for n in range(max(number, 7), 2 * number + 8) if all(n % k for k in range(2, math.isqrt(n) + 1)))
