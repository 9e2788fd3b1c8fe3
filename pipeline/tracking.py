"""Send a run to Weights & Biases. The run folder is the record: a failure here is a warning, never a lost result."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..evaluation.protocol import Protocol
from .config import Config
from .errors import RunError
from .run_folder import Record
from .scores import ALARM, MODEL, Scores
from .summary import table_columns, table_rows

log = logging.getLogger(__name__)

# W&B cuts a table at 10,000 rows, and the plot takes one for each point of each line.
PLOT_POINTS = 3000


class Tracker:
    """Logs to one W&B run, or to none."""

    def __init__(self, run: Any = None) -> None:
        self.run = run

    def log_epoch(self, group: str | None, figures: dict[str, float]) -> None:
        """`group` keeps apart the curves of a run with several models."""
        if self.run is None:
            return
        prefix = f"{group}/" if group else ""
        with _only_warn():
            for name in figures.keys() - {"epoch"}:
                self.run.define_metric(prefix + name, step_metric="epoch")
            self.run.log({name if name == "epoch" else prefix + name: value for name, value in figures.items()})

    def log_results(self, record: Record, scores: Scores, protocols: list[Protocol]) -> None:
        if self.run is None:
            return
        import wandb

        figures = dict(record["metrics"])
        for kind in ("baselines", "entities") if len(record["groups"]) > 1 else ("baselines",):
            for name, metrics in record[kind].items():
                figures |= {f"{kind}/{name}/{key}": value for key, value in metrics.items()}
        rows = [[row.section, row.title, *row.values] for row in table_rows(record, protocols)]
        with _only_warn():
            self.run.config.update({"dataset": record["data"]})
            table = wandb.Table(columns=["threshold", "metric", *table_columns(record)], data=rows)
            self.run.log(figures | {"results": table, "scores": _score_plot(scores)})

    def log_tables(self, tables: dict[str, pd.DataFrame]) -> None:
        if self.run is None:
            return
        import wandb

        with _only_warn():
            self.run.log({name: wandb.Table(dataframe=table) for name, table in tables.items() if len(table)})


@contextmanager
def tracking(config: Config, folder: Path, name: str, job_type: str) -> Iterator[Tracker]:
    """Open a W&B run and close it whatever happens, since the next job of a sweep would otherwise write into it."""
    run = _start(config, folder, name, job_type)
    exit_code = 1
    try:
        yield Tracker(run)
        exit_code = 0
    finally:
        if run is not None:
            import wandb

            with _only_warn():
                run.finish(exit_code=exit_code)
                wandb.teardown()


def _start(config: Config, folder: Path, name: str, job_type: str) -> Any:
    settings = dict(config["logger"])
    mode = settings.pop("mode")
    if mode not in ("online", "offline", "disabled"):
        raise RunError(f"logger.mode must be online, offline or disabled, not {mode!r}.")
    if mode == "online" and os.environ.get("WANDB_MODE") in ("offline", "disabled"):
        mode = os.environ["WANDB_MODE"]
    if mode == "disabled":
        return None
    os.environ.setdefault("WANDB_ERROR_REPORTING", "false")
    import wandb

    arguments: Config = {"dir": folder, "name": name, "job_type": job_type, "config": config} | settings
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


def _score_plot(scores: Scores) -> Any:
    """Each point is the maximum of its stretch, so that no spike disappears."""
    import wandb

    starts = np.arange(0, len(scores.test), -(-len(scores.test) // PLOT_POINTS))
    marks, title = (ALARM, "alarm") if ALARM in scores.test else ("label", "labelled anomalous")
    peaks, anomalous = (np.maximum.reduceat(scores.test[column].to_numpy(), starts) for column in (MODEL, marks))
    lines = [peaks.tolist(), np.where(anomalous, peaks.max(), peaks.min()).tolist()]
    return wandb.plot.line_series(starts.tolist(), lines, ["score", title], "Test scores", "step")
