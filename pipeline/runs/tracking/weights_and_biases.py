"""Weights & Biases as a destination. No wait for its server is without a limit."""

import logging
import math
import os
import shlex
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...metrics.score_table import ALARM, MODEL, ScoreTable
from ...records import Config, Epoch
from .destination import AXES, Outcome
from .outage import Server
from .wandb_session import Session

log = logging.getLogger(__name__)

# For each of the plot's two lines. W&B's charts show up to 10,000 rows.
PLOT_POINTS = 3000
# How long a job waits for a server that does not answer, and for the last uploads to one that does.
SILENCE_SECONDS, UPLOAD_SECONDS = 15, 600
MODES = ("disabled", "offline", "online")


def chosen_mode(configured: str) -> str:
    """WANDB_MODE can always hold a run back: from online to offline, and from either to disabled."""
    asked = os.environ.get("WANDB_MODE", "").replace("dryrun", "offline")
    return min(configured, asked, key=MODES.index) if asked in MODES else configured


class WeightsAndBiases:
    """One W&B run. `arguments` of `wandb.init` come before W&B's environment variables, and those before `defaults`.

    Online too, W&B writes all that is logged into the run's folder. If the server stops answering, `wandb sync` on that
    folder completes the same run.
    """

    def __init__(
        self,
        mode: str,
        arguments: Mapping[str, object],
        defaults: Mapping[str, object],
        config: Config,
        sweep: Path | None,
    ) -> None:
        given = {name: value for name, value in arguments.items() if value is not None and value != []}
        self._arguments: Any = _unless_in_environment(defaults) | {"config": config} | given
        self._settings: Any = self._arguments.pop("settings", {})
        self._session, self._defined = Session(sweep), set[str]()
        try:
            self._server = self._find_server(sweep)
            self.experiment = self._start_online() if mode == "online" else self._start_offline()
        except BaseException:
            self._session.end(wait=False)
            raise
        if defaults["job_type"] != "leaderboard":
            # Set at once, so that it is the summary's first key.
            self.experiment.summary["verdict"] = "None yet: the run has not finished."

    def __str__(self) -> str:
        return "W&B"

    def log_metrics(self, metrics: Epoch) -> None:
        axis = "trainer/global_step" if "step" in metrics else "epoch"
        for name in metrics.keys() - {*AXES, *self._defined}:
            self.experiment.define_metric(name, step_metric=axis)
            self._defined.add(name)
        self.experiment.log({axis if name == "step" else name: value for name, value in metrics.items()})

    def log_outcome(self, outcome: Outcome) -> None:
        import wandb

        run, record, table = self.experiment, outcome.run.record, outcome.table
        run.summary["verdict"] = outcome.headline
        if "notes" not in self._arguments and "WANDB_NOTES" not in os.environ:
            run.notes = outcome.headline
        if verdict := record.get("verdict"):
            run.summary["finding"] = verdict["finding"]
        run.config.update({"dataset": record["data"], "resources": record.get("resources")})
        run.log(outcome.metrics)

        def tables() -> dict[str, Any]:
            results = wandb.Table(columns=list(table.columns), data=table.to_numpy().tolist())
            return {"results": results, "scores": _score_plot(outcome.run.scores)}

        self._log_tables(tables, len(table))

    def log_tables(self, tables: dict[str, pd.DataFrame]) -> None:
        import wandb

        self._log_tables(
            lambda: {name: wandb.Table(dataframe=table) for name, table in tables.items() if len(table)},
            max(map(len, tables.values()), default=0),
        )

    def close(self, succeeded: bool) -> None:
        run = self.experiment
        is_offline, command, has_ended = run.offline, _sync_command(run), False
        try:
            has_ended = self._with_patience(lambda: run.finish(exit_code=int(not succeeded)))
            cause = "its server stopped answering" if self._server.was_out else "the upload took too long"
        except Exception as error:
            if is_offline:
                raise
            cause = _first_sentence(error)
        finally:
            self._session.end(wait=has_ended)
        if not has_ended:
            log.warning("W&B has only part of this run (%s). `%s` uploads the rest.", cause, command)

    def _log_tables(self, build: Callable[[], dict[str, Any]], rows: int) -> None:
        """`build` gives tables and charts by name, the longest of which has `rows`."""
        run = self.experiment
        with _room_for(rows):
            built = build()
            if self._with_patience(lambda: run.log(built)):
                return
            # W&B asks the server before it makes an artifact of a table, and makes none of one that is a file already.
            built = build()
            for name, each in built.items():
                getattr(each, "table", each).bind_to_run(run, name, "summary")
            run.log(built)

    def _with_patience(self, action: Callable[[], object]) -> bool:
        """Do `action`, which may need the server. False if the wait for it was given up."""
        if not self.experiment.offline:
            # W&B's own limit does not cover an artifact. To W&B, 0 is no limit.
            return self._server.wait_for(action, self.experiment.settings.finish_timeout or math.inf)
        action()
        return True

    def _find_server(self, sweep: Path | None) -> Server:
        def setting(name: str) -> Any:
            return self._settings.get(name) or getattr(self._session.settings, name)

        proxies = {scheme: proxy for scheme in ("http", "https") if (proxy := setting(f"{scheme}_proxy"))}
        patience = self._settings.get("init_timeout") or os.environ.get("WANDB_INIT_TIMEOUT") or SILENCE_SECONDS
        return Server(setting("base_url").rstrip("/"), proxies, float(patience), sweep)

    def _start_online(self) -> Any:
        if not ("api_key" in self._settings or self._session.has_key()):
            return self._start_offline("there is no API key; run `wandb login` or set WANDB_API_KEY")
        if not self._server.is_up():
            return self._start_offline("its server does not answer")
        defaults = {"quiet": True, "console": "off", "finish_timeout": UPLOAD_SECONDS}
        settings = _unless_in_environment(defaults) | self._settings | {"finish_timeout_raises": True}
        try:
            return self._session.start_run(mode="online", settings=settings, **self._arguments)
        except Exception as error:
            self._session.forget_failed_start()
            return self._start_offline(_first_sentence(error))

    def _start_offline(self, cause: str | None = None) -> Any:
        settings = _unless_in_environment({"silent": True, "console": "off"}) | self._settings
        run = self._session.start_run(mode="offline", settings=settings, **self._arguments)
        if cause:
            log.warning(
                "W&B is offline for this run (%s). Nothing is lost: `%s` uploads it.", cause, _sync_command(run)
            )
        return run


def _unless_in_environment(values: Mapping[str, object]) -> dict[str, object]:
    return {name: value for name, value in values.items() if not os.environ.get(f"WANDB_{name.upper()}")}


def _first_sentence(error: Exception) -> str:
    return str(error).partition(". ")[0].rstrip(".")


def _sync_command(run: Any) -> str:
    return shlex.join(["wandb", "sync", *([] if run.offline else ["--include-online"]), str(Path(run.dir).parent)])


@contextmanager
def _room_for(rows: int) -> Iterator[None]:
    """W&B cuts a table at 10,000 rows, and its artifact at 200,000. Both limits hold for the whole process."""
    from wandb import Table

    limits = Table.MAX_ROWS, Table.MAX_ARTIFACT_ROWS
    Table.MAX_ROWS, Table.MAX_ARTIFACT_ROWS = (max(limit, rows) for limit in limits)
    try:
        yield
    finally:
        Table.MAX_ROWS, Table.MAX_ARTIFACT_ROWS = limits


def _score_plot(scores: ScoreTable) -> Any:
    """Each point is the maximum of its stretch, so that no spike disappears."""
    import wandb

    starts = np.arange(0, len(scores.test), -(-len(scores.test) // PLOT_POINTS))
    marks, title = (ALARM, "alarm") if ALARM in scores.test else ("label", "labelled anomalous")
    peaks, anomalous = (np.maximum.reduceat(scores.test[column].to_numpy(), starts) for column in (MODEL, marks))
    lines = {"score": peaks, title: np.where(anomalous, peaks.max(), peaks.min())}
    rows = [[x, name, y] for name, line in lines.items() for x, y in zip(starts.tolist(), line.tolist(), strict=True)]
    columns = ["step", "lineKey", "lineVal"]
    table = wandb.Table(columns=[*columns], data=rows[:1])
    # The rows are all of one type, and `wandb.plot.line_series` would take seconds to check each.
    table.data += rows[1:]
    fields, titles = {name: name for name in columns}, {"title": "Test scores", "xname": "step"}
    return wandb.plot_table("wandb/lineseries/v0", table, fields, titles)
