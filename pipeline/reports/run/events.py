"""What a click on an incident or a segment shows: its place on the timeline, and its own channels."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from ...metrics.score_table import MODEL, ScoreTable
from ...metrics.signals import POSITIONS
from ...runs.close_ups import POINTS, close_up_of, context_of
from ...runs.run import Run
from ...runs.thinning import thinned
from ..page import label
from .tables import MOST_ROWS
from .time_axis import TimeAxis

# The ids of the page's two tables.
INCIDENTS, SEGMENTS = "events", "segments"


@dataclass(frozen=True, eq=False)
class Events:
    """One group's `tables` by id, indexed by their row on the page, with its stored `close_ups` and channel `names`."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    close_ups: pd.DataFrame | None = None
    names: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, run: Run, group: ScoreTable, names: list[str]) -> Self:
        (entities,) = group.groups.values()
        tables = {INCIDENTS: run.incidents, SEGMENTS: run.segments}
        return cls({id: x[x.entity.isin(entities)] for id, x in tables.items() if x is not None}, run.close_ups, names)

    def for_page(self, group: ScoreTable, x: TimeAxis) -> list[dict[str, Any]]:
        """What timeline.js needs of each event that has a row."""
        stored = {} if self.close_ups is None else dict(iter(self.close_ups.groupby("entity")))
        scores, found = group.test[MODEL].to_numpy(np.float64), []
        for id, table in self.tables.items():
            table = table[table.index < MOST_ROWS]
            starts, stops = group.rows_of(table)
            context = context_of(stops - starts)
            firsts, lasts = (starts - context).clip(0), (stops + context).clip(max=len(scores))
            edges, zooms = (np.column_stack(x.around(*ends)).tolist() for ends in ((starts, stops), (firsts, lasts)))
            for n, row in enumerate(table.itertuples()):
                event = {"table": id, "row": row.Index, "edges": edges[n], "zoom": zooms[n]}
                if row.entity in stored and (lines := self._lines(row, stored[row.entity], starts[n], stops[n], x)):
                    kept = firsts[n] + thinned(scores[firsts[n] : lasts[n]], POINTS)
                    event |= {"lines": lines, "score": x.line(kept, scores[kept]) | x.times(kept) | {"name": "score"}}
                found.append(event)
        return found

    def _lines(self, event: Any, stored: pd.DataFrame, start: int, stop: int, x: TimeAxis) -> list[dict[str, Any]]:
        """The `event` lies in the group's rows from `start` to before `stop`. Close-ups count its entity's steps."""
        lines = []
        for channel in getattr(event, POSITIONS, ()):
            if near := close_up_of(stored, channel, event.start, event.start + stop - start - 1):
                lines.append(x.line(near[0] + start - event.start, near[1]) | {"name": label(self.names[channel])})
        return lines
