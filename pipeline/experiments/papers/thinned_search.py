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

All that was fixed before any of our scores was searched (07857a0), and so met 141 of Table 6's 175 figures. Three
things were added on seeing the rest: the labels are one step later, one series has `STEPS_FOR_FEW`, and the random
scores of Table 2 are `untied`. Since n comes from the PA F1 of random scores, meeting that figure tests little.
"""

from collections.abc import Sequence

import numpy as np

from ....evaluation import PointWise, curves
from ....evaluation.core.protocol import Protocol
from ...records import Metrics

# Before a metric's name.
THINNED = "thinned/"
STEPS = {"msl": 1_000, "smap": 50_000, "swat": 100_000, "ucr/ECG2": 1_000}
# In place of a tenth of n, where there are fewer than n candidates. 10 is tadpak's default.
STEPS_FOR_FEW = {"ucr/DISTORTEDGP711MarkerLFM5z3": 10}


def step_of(dataset: str, rows: int, candidates: int) -> int:
    step = STEPS.get(dataset, rows // 10)
    while step > candidates:
        step = max(min(step // 10, STEPS_FOR_FEW.get(dataset, step)), 1)
    return max(step, 1)


def untied(draws: np.ndarray) -> np.ndarray:
    """Uniform float32 `draws` (T,) with the further digits that NumPy's have.

    On SMAP about 5,000 of them are tied, and the search would have that many candidates fewer.
    """
    return draws + np.random.default_rng(0).random(len(draws)) * 2.0**-24


def searched_f1(dataset: str, scores: np.ndarray, labels: np.ndarray, protocols: Sequence[Protocol]) -> Metrics:
    """The F1 that the search finds under each protocol, for `scores` (T,) and boolean `labels` (T,) of `dataset`."""
    candidates = len(np.unique(scores[scores >= scores[labels].min()]))
    step = step_of(dataset, len(scores), candidates)
    # A curve starts with the highest score flagged, which is what the second highest gives as a threshold.
    places = candidates - 2 - step * np.arange(candidates // step)
    found, metrics = curves(scores, labels, protocols), {}
    for protocol in protocols:
        f1 = found[key := f"{protocol.prefix}/f1"].numpy()
        tried = f1 if isinstance(protocol, PointWise) else f1[places[places >= 0]]
        metrics[THINNED + key] = float(tried.max(initial=0))
    return metrics
