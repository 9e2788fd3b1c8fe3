"""Send a run to Weights & Biases. The run folder is the record: a failure here is a warning, never a lost result."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..metrics.score_table import ALARM, MODEL, ScoreTable
from ..records import Config, Epoch
from ..settings.tracking import TrackingSettings
from .run import Run

log = logging.getLogger(__name__)

# W&B cuts a table at 10,000 rows, and the plot takes one for each point of each line.
PLOT_POINTS = 3000


class Tracker:
    """Logs to one W&B run, or to none."""

    def __init__(self, run: Any = None) -> None:
        self.run = run

    def log_epoch(self, group: str | None, figures: Epoch) -> None:
        """`group` keeps apart the curves of a run with several models."""
        if self.run is None:
            return
        prefix = f"{group}/" if group else ""
        with _only_warn():
            for name in figures.keys() - {"epoch"}:
                self.run.define_metric(prefix + name, step_metric="epoch")
            self.run.log({name if name == "epoch" else prefix + name: value for name, value in figures.items()})

    def log_run(self, run: Run, headline: str, results: pd.DataFrame) -> None:
        """Log the `run`'s verdict as `headline`, every figure, the table of its `results`, and a plot of its scores."""
        if self.run is None:
            return
        import wandb

        record = run.record
        figures = dict(record["metrics"])
        parts = {"baselines": record["baselines"], "entities": record["entities"] if len(record["groups"]) > 1 else {}}
        for kind, by_name in parts.items():
            for name, metrics in by_name.items():
                figures |= {f"{kind}/{name}/{key}": value for key, value in metrics.items()}
        with _only_warn():
            self.run.summary["verdict"] = self.run.notes = headline
            if verdict := record.get("verdict"):
                self.run.summary["finding"] = verdict["finding"]
            self.run.config.update({"dataset": record["data"]})
            table = wandb.Table(columns=list(results.columns), data=results.to_numpy().tolist())
            self.run.log(figures | {"results": table, "scores": _score_plot(run.scores)})

    def log_tables(self, tables: dict[str, pd.DataFrame]) -> None:
        if self.run is None:
            return
        import wandb

        with _only_warn():
            self.run.log({name: wandb.Table(dataframe=table) for name, table in tables.items() if len(table)})


@contextmanager
def tracking(settings: TrackingSettings, config: Config, folder: Path, name: str, job_type: str) -> Iterator[Tracker]:
    """Open a W&B run and close it whatever happens, since the next job of a sweep would otherwise write into it."""
    run = _start(settings, config, folder, name, job_type)
    exit_code = 1
    try:
        if run is not None and job_type != "leaderboard":
            # Set at once, so that it is the summary's first key.
            run.summary["verdict"] = "None yet: the run has not finished."
        yield Tracker(run)
        exit_code = 0
    finally:
        if run is not None:
            import wandb

            with _only_warn():
                run.finish(exit_code=exit_code)
                wandb.teardown()


def _start(settings: TrackingSettings, config: Config, folder: Path, name: str, job_type: str) -> Any:
    mode = settings.mode
    if mode == "online" and os.environ.get("WANDB_MODE") in ("offline", "disabled"):
        mode = os.environ["WANDB_MODE"]
    if mode == "disabled":
        return None
    os.environ.setdefault("WANDB_ERROR_REPORTING", "false")
    import wandb

    arguments: Any = {"dir": folder, "name": name, "job_type": job_type, "config": config, **settings.arguments}
    if mode == "online":
        try:
            if wandb.login(prompt=False, verify=False):
                return wandb.init(mode="online", settings={"quiet": True, "console": "off"}, **arguments)
            cause = "there is no API key; run `wandb login` or set WANDB_API_KEY"
        except Exception as error:
            cause = str(error)
        log.warning("W&B is offline for this run (%s). `wandb sync %s/wandb/latest-run` uploads it.", cause, folder)
        wandb.teardown()
    with _only_warn():
        return wandb.init(mode="offline", settings={"silent": True, "console": "off"}, **arguments)
    return None


@contextmanager
def _only_warn() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        log.warning("W&B failed, and the run goes on without it: %s", error)


def _score_plot(scores: ScoreTable) -> Any:
    """Each point is the maximum of its stretch, so that no spike disappears."""
    import wandb

    starts = np.arange(0, len(scores.test), -(-len(scores.test) // PLOT_POINTS))
    marks, title = (ALARM, "alarm") if ALARM in scores.test else ("label", "labelled anomalous")
    peaks, anomalous = (np.maximum.reduceat(scores.test[column].to_numpy(), starts) for column in (MODEL, marks))
    lines = [peaks.tolist(), np.where(anomalous, peaks.max(), peaks.min()).tolist()]
    return wandb.plot.line_series(starts.tolist(), lines, ["score", title], "Test scores", "step")
