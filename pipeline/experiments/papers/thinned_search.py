"""The search for a threshold that we take to be behind Gim and Min's adjusted F1s. Their code is not to be had.

They say that they choose thresholds as Kim et al. do, whose package tadpak (tuslkkk/tadpak, d3061e4) searches every
threshold for the point-wise F1, but only every n-th for an adjusted one:

1. The candidates are the distinct scores, rising from the lowest that an anomalous step has. That is where
   `precision_recall_curve` starts in scikit-learn before 1.1, and TSB-UAD pinned 0.23.
2. It tries the first candidate of each whole group of n, and flags the steps that score above it. So it never flags
   fewer than about n steps, however good the scores are.

The paper does not give n. We worked it out from the PA F1 that it prints for random scores, which with every segment
found fixes the share of steps flagged. That gives `STEPS`, and a tenth of the length on the other four UCR series.
Where there are fewer than n candidates, tadpak fails. We then divide n by 10 until there are enough.

For Table 6 the scores are those of TSB-UAD's notebook: the whole series is scored, training rows included, and the
OCSVM is fitted on its first tenth. A detector that draws at random gets five seeds.
"""

from collections.abc import Sequence

import numpy as np

from ....evaluation import curves
from ....evaluation.core.protocol import Protocol
from ...records import Metrics

# Before a metric's name.
THINNED = "thinned/"
STEPS = {"msl": 1_000, "smap": 50_000, "swat": 100_000, "ucr/ECG2": 1_000}


def step_of(dataset: str, rows: int) -> int:
    return STEPS.get(dataset, rows // 10)


def thinned_f1(scores: np.ndarray, labels: np.ndarray, protocols: Sequence[Protocol], step: int) -> Metrics:
    """The best F1 of each protocol among every `step`-th threshold, for `scores` (T,) and boolean `labels` (T,)."""
    candidates = len(np.unique(scores[scores >= scores[labels].min()]))
    while step > candidates:
        step = max(step // 10, 1)
    # A curve starts with the highest score flagged, which is what the second highest gives as a threshold.
    places = candidates - 2 - step * np.arange(candidates // step)
    found = curves(scores, labels, protocols)
    keys = [f"{protocol.prefix}/f1" for protocol in protocols]
    return {THINNED + key: float(found[key].numpy()[places[places >= 0]].max(initial=0)) for key in keys}
