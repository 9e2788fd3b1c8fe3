"""What `run` and `FittedDetector.evaluate` return."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from ..records import Record, StoredMetrics, Verdict


@dataclass(frozen=True, eq=False)
class RunResult:
    """A run's `record`, which is what `metrics.json` holds, and its `scores`, as in `scores.parquet`.

    `folder` is None unless the run was written. Printing a result shows the command's table.
    """

    record: Record
    scores: pd.DataFrame
    folder: Path | None
    summary: str = field(repr=False)

    @property
    def metrics(self) -> StoredMetrics:
        """The model's metrics, keyed `<protocol>/<quantity>`."""
        return self.record["metrics"]

    @property
    def baselines(self) -> dict[str, StoredMetrics]:
        """The same metrics for each baseline."""
        return self.record["baselines"]

    @property
    def verdict(self) -> Verdict | None:
        """What `judge` returns, with its `finding` and `sentence`; None if the labels mark no anomaly."""
        return self.record.get("verdict")

    def __repr__(self) -> str:
        return self.summary
