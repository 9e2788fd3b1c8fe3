"""What every place that a run is logged to can do."""

from dataclasses import dataclass
from typing import Protocol

import pandas as pd

from ...records import Epoch, StoredMetrics
from ..run import Run

# The keys of a training's metrics that say when they were measured.
AXES = ("epoch", "step")


@dataclass(frozen=True, eq=False)
class Outcome:
    """A finished `run`, with its verdict as a `headline`, all its `metrics` by flat key, and its `table`."""

    run: Run
    headline: str
    metrics: StoredMetrics
    table: pd.DataFrame


class Destination(Protocol):
    @property
    def experiment(self) -> object:
        """The service's own object for the run."""

    def log_metrics(self, metrics: Epoch) -> None:
        """Metrics from training, at most one of whose keys is among the `AXES`."""

    def log_outcome(self, outcome: Outcome) -> None: ...

    def log_tables(self, tables: dict[str, pd.DataFrame]) -> None: ...

    def close(self, succeeded: bool) -> None: ...
