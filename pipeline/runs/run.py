"""A run in memory."""

from dataclasses import dataclass

import pandas as pd

from ..metrics.score_table import ScoreTable
from ..records import Record


@dataclass(frozen=True, eq=False)
class Run:
    """What a run folder holds besides checkpoints.

    There are `segments` where the labels mark any. `alarms`, which are unbroken stretches, and `incidents` need a
    threshold that does not come from the labels. `close_ups` are the readings around incidents and segments.
    """

    record: Record
    scores: ScoreTable
    segments: pd.DataFrame | None
    alarms: pd.DataFrame | None
    incidents: pd.DataFrame | None
    close_ups: pd.DataFrame | None = None
