"""Hand everything that is logged to each destination."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import cast

import pandas as pd

from ...records import Config, Epoch, Record
from ...settings.tracking import TrackingSettings
from ..run import Run
from .destination import AXES, Chart, Destination, Outcome
from .run_note import RunNote
from .weights_and_biases import Job, WeightsAndBiases, chosen_mode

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
        self.to_each(lambda destination: destination.log_metrics(named, group))

    def log_run(self, run: Run, headline: str, results: pd.DataFrame, charts: Callable[[], dict[str, Chart]]) -> None:
        """Log the `run`'s verdict as `headline`, every metric, the table of its `results`, and its `charts`."""
        record = run.record
        metrics = dict(record["metrics"])
        parts = {"baselines": record["baselines"], "entities": record["entities"] if len(record["groups"]) > 1 else {}}
        for kind, by_name in parts.items():
            for name, own in by_name.items():
                metrics |= {f"{kind}/{name}/{key}": value for key, value in own.items()}
        outcome = Outcome(run, headline, metrics, results, charts)
        self.to_each(lambda destination: destination.log_outcome(outcome))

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
            try:
                tracker.destinations.insert(
                    0, WeightsAndBiases(mode, settings, Job(config, folder, name, job_type, sweep))
                )
            except Exception as error:
                log.warning("W&B failed, and the run goes on without it: %s", error)
        elif settings.log_model:
            log.warning("logger.log_model has no effect, because W&B is off.")
        yield tracker
        succeeded = True
    finally:
        tracker.to_each(lambda destination: destination.close(succeeded))


def log_finished(settings: TrackingSettings, record: Record, folder: Path, name: str, sweep: Path | None) -> None:
    """With `log_model`, give W&B the artifact of the finished training in `folder`, unless it has that already."""
    if not settings.log_model:
        return
    config, mode = record["config"], chosen_mode(settings.mode)
    note = RunNote.read(folder, Job(config, folder, name, "train", sweep).key(settings))
    if note and note.has_artifact and (note.is_online or mode != "online"):
        return
    with tracking(replace(settings, loggers={}), config, folder, name, "train", sweep) as tracker:
        tracker.to_each(lambda destination: cast(WeightsAndBiases, destination).log_finished(record))
