"""What every place that a run is logged to can do."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import pandas as pd

from ...records import Epoch, StoredMetrics
from ..run import Run

# The keys of a training's metrics that say when they were measured.
AXES = ("epoch", "step")


class Chart(NamedTuple):
    """By name, the x and the y values of its `lines`."""

    title: str
    x_title: str
    lines: dict[str, tuple[Sequence[float], Sequence[float]]]


@dataclass(frozen=True, eq=False)
class Outcome:
    """A finished `run`, with its verdict as a `headline`, all its `metrics` by flat key, and its `table`.

    `charts` gives its curves by name, and computes them only then.
    """

    run: Run
    headline: str
    metrics: StoredMetrics
    table: pd.DataFrame
    charts: Callable[[], dict[str, Chart]]


class Destination(Protocol):
    @property
    def experiment(self) -> object:
        """The service's own object for the run."""

    def log_metrics(self, metrics: Epoch, group: str | None = None) -> None:
        """Metrics from the training of a `group` among several. At most one of their keys is among the `AXES`."""

    def log_outcome(self, outcome: Outcome) -> None: ...

    def log_tables(self, tables: dict[str, pd.DataFrame]) -> None: ...

    def close(self, succeeded: bool) -> None: ...
