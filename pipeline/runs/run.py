"""A run in memory."""

from dataclasses import dataclass

import pandas as pd

from ..metrics.score_table import ScoreTable
from ..records import Record


@dataclass(frozen=True, eq=False)
class Run:
    """What a run folder holds besides checkpoints. `events` are the labelled segments or, without any, the alarms."""

    record: Record
    scores: ScoreTable
    events: pd.DataFrame
