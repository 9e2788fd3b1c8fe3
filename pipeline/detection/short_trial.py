"""Foresee a long wait for a detector that is not trained in batches, by trying it on a few rows.

A training is timed as it starts: see `training/long_fit.py`.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from time import monotonic

import numpy as np

from ...data import Dataset, Entity
from ..console import LONG_SECONDS, rough_duration
from ..settings.fitting import FitSettings
from .auto_window import window_from_period
from .fitting import fit, learns_weights
from .preparing import with_period
from .scoring.splits import score_split

log = logging.getLogger(__name__)

# Fewer readings than this are not worth a trial.
FEWEST_READINGS = 10**6
# The first trial's share of the rows, and the second has twice as many. It is the least that fills some windows.
LEAST_SHARE, MOST_SHARE = 1 / 256, 1 / 16
FEWEST_WINDOWS, FEWEST_ROWS = 4, 100


def announce_long_wait(settings: FitSettings, group: str, dataset: Dataset) -> None:
    """Warn if fitting on `dataset` and scoring it will be long."""
    model, rows = settings.model, sum(len(entity.train) + len(entity.test) for entity in dataset.entities)
    # Pretrained weights would be loaded for each trial.
    has_weights = any(learns_weights(part.kind) or part.kind.frozen_weights for part in model.parts)
    if has_weights or rows * dataset.features < FEWEST_READINGS:
        return
    seconds = 0.0
    # Whatever is wrong, the real fit will say.
    with suppress(Exception), _without_messages():
        seconds = _foreseen_seconds(settings, group, dataset)
    if seconds > LONG_SECONDS:
        log.warning(
            "%s on %s will take about %s or more, for %s rows of %s channels. Take fewer rows with data.downsample, "
            "or fewer channels with data.drop.",
            *(model.name, group, rough_duration(seconds), f"{rows:,}", f"{dataset.features:,}"),
        )


def _foreseen_seconds(settings: FitSettings, group: str, dataset: Dataset) -> float:
    """From the growth in time between two trials, which leaves out what is paid once, such as compiling.

    It is too hopeful where the time grows faster than the rows.
    """
    windows = [part.arguments.get("window") for part in settings.model.parts]
    if settings.model.has_auto_window:
        windows.append(period := window_from_period(dataset, settings.recipe))
        dataset = with_period(dataset, period)
    fewest = max([FEWEST_ROWS, *(FEWEST_WINDOWS * window for window in windows if isinstance(window, int))])
    share = max(LEAST_SHARE, fewest / sum(len(entity.train) for entity in dataset.entities))
    if share > MOST_SHARE:
        return 0
    first = _trial_seconds(settings, group, dataset, share)
    if first / share <= LONG_SECONDS:
        return first / share
    return (_trial_seconds(settings, group, dataset, 2 * share) - first) / share


def _trial_seconds(settings: FitSettings, group: str, dataset: Dataset, share: float) -> float:
    """The time to fit on the first `share` of the training rows, and to score that of the test rows."""

    def first_of(recordings: list[np.ndarray]) -> np.ndarray:
        rows = round(share * sum(map(len, recordings)))
        return np.concatenate([each[:rows] for each in recordings])[:rows]

    train, test = (
        first_of([each.train for each in dataset.entities]),
        first_of([each.test for each in dataset.entities]),
    )
    start = monotonic()
    fitted = fit(settings, group, replace(dataset, entities=(Entity(group, train, test, None),)))
    score_split(fitted, "validation")
    if len(test):
        score_split(fitted, "test")
    return monotonic() - start


@contextmanager
def _without_messages() -> Iterator[None]:
    """What a detector says of a trial's few rows does not hold for the data."""
    ours = logging.getLogger("tsadlab")
    level = ours.level
    ours.setLevel(logging.ERROR)
    try:
        yield
    finally:
        ours.setLevel(level)
