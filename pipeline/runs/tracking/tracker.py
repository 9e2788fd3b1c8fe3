"""Hand everything that is logged to each destination."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from ...records import Config, Epoch
from ...settings.tracking import TrackingSettings
from ..run import Run
from .destination import AXES, Destination, Outcome
from .weights_and_biases import WeightsAndBiases, chosen_mode

log = logging.getLogger(__name__)


class Tracker:
    """Logs to any number of destinations, or to none."""

    def __init__(self, destinations: Sequence[Destination] = ()) -> None:
        self.destinations = list(destinations)
        self._warned: set[str] = set()

    @property
    def experiment(self) -> object:
        """W&B's run, else the first logger's own object, else None."""
        return self.destinations[0].experiment if self.destinations else None

    def log_metrics(self, group: str | None, metrics: Epoch) -> None:
        """`group` keeps apart the curves of a run with several models."""
        named = {name if name in AXES or not group else f"{group}/{name}": value for name, value in metrics.items()}
        self.to_each(lambda destination: destination.log_metrics(named))

    def log_run(self, run: Run, headline: str, results: pd.DataFrame) -> None:
        """Log the `run`'s verdict as `headline`, every metric, the table of its `results`, and a plot of its scores."""
        record = run.record
        metrics = dict(record["metrics"])
        parts = {"baselines": record["baselines"], "entities": record["entities"] if len(record["groups"]) > 1 else {}}
        for kind, by_name in parts.items():
            for name, own in by_name.items():
                metrics |= {f"{kind}/{name}/{key}": value for key, value in own.items()}
        self.to_each(lambda destination: destination.log_outcome(Outcome(run, headline, metrics, results)))

    def log_tables(self, tables: dict[str, pd.DataFrame]) -> None:
        self.to_each(lambda destination: destination.log_tables(tables))

    def to_each(self, action: Callable[[Destination], None]) -> None:
        for destination in self.destinations:
            try:
                action(destination)
            except Exception as error:
                if (message := f"{destination} failed, and the run goes on without it: {error}") not in self._warned:
                    log.warning("%s", message)
                    self._warned.add(message)


@contextmanager
def tracking(
    settings: TrackingSettings, config: Config, folder: Path, name: str, job_type: str, sweep: Path | None = None
) -> Iterator[Tracker]:
    """Open the loggers and close them whatever happens, since the next job of a sweep would otherwise write to them."""
    tracker, succeeded = Tracker(), False
    try:
        if settings.loggers:
            # Only these need Lightning, which takes seconds to import.
            from .lightning_loggers import LightningLogger

            for key, node in settings.loggers.items():
                tracker.destinations.append(LightningLogger(key, node, folder, config))
        if (mode := chosen_mode(settings.mode)) != "disabled":
            defaults = {"dir": folder, "name": name, "job_type": job_type}
            try:
                tracker.destinations.insert(0, WeightsAndBiases(mode, settings.arguments, defaults, config, sweep))
            except Exception as error:
                log.warning("W&B failed, and the run goes on without it: %s", error)
        yield tracker
        succeeded = True
    finally:
        tracker.to_each(lambda destination: destination.close(succeeded))
