"""Keep the readings around each incident and segment, of its own channels, so that a report needs no data."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ...data import Dataset
from ..metrics.signals import POSITIONS
from .run import Run
from .thinning import thinned

# A close-up shows an event with as much again on each side, and at least so many steps.
LEAST_CONTEXT = 30
# The most points of one channel in one close-up, and of all close-ups of the incidents or of the segments.
POINTS, ALL_POINTS = 240, 30_000


def context_of(lengths: np.ndarray) -> np.ndarray:
    return np.maximum(lengths, LEAST_CONTEXT)


def with_close_ups(run: Run, groups: Mapping[str, Dataset]) -> Run:
    """Add a row for each event and channel: the entity, the first `step` and the `last`, `steps` and `readings`.

    The events at the top of their tables come first, while there is room.
    """
    values = {entity.name: entity.test for data in groups.values() for entity in data.entities}
    rows = []
    for events in (run.incidents, run.segments):
        if events is None or POSITIONS not in events:
            continue
        starts, stops = run.scores.rows_of(events)
        room, lengths = ALL_POINTS, stops - starts
        for entity, start, length, channels in zip(
            events.entity, events.start, lengths, events[POSITIONS], strict=True
        ):
            first = max(start - context_of(length), 0)
            near = values[entity][first : start + length + context_of(length)]
            if (room := room - len(channels) * min(len(near), POINTS)) < 0:
                break
            for channel in channels:
                kept = thinned(near[:, channel], POINTS)
                rows.append((entity, first, first + len(near) - 1, channel, first + kept, near[kept, channel]))
    table = pd.DataFrame(rows, columns=["entity", "step", "last", "channel", "steps", "readings"])
    return replace(run, close_ups=table if rows else None)


def close_up_of(stored: pd.DataFrame, channel: int, start: int, end: int) -> tuple[np.ndarray, np.ndarray] | None:
    """The steps and readings of `channel` around an event, from the `stored` close-ups of its entity.

    Under another threshold rule the events are others, so any close-up that covers the event will do.
    """
    firsts, lasts, context = stored.step.to_numpy(), stored["last"].to_numpy(), context_of(np.array(end - start + 1))
    covers = np.flatnonzero((stored.channel.to_numpy() == channel) & (firsts <= start) & (lasts >= end))
    if not len(covers):
        return None
    best = covers[(np.abs(firsts - start + context) + np.abs(lasts - end - context))[covers].argmin()]
    return stored.steps.iloc[best], stored.readings.iloc[best]
