"""Weights & Biases as a destination. No wait for its server is without a limit."""

import inspect
import logging
import os
import shlex
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...metrics.score_table import ALARM, MODEL, ScoreTable
from ...records import Config, Epoch
from .destination import AXES, Outcome
from .outage import Outage

log = logging.getLogger(__name__)

# W&B cuts a table at 10,000 rows, and the plot takes one for each point of each line.
PLOT_POINTS = 3000
# A job waits for the start, or else for the tables and the finish. With the offline copy, either stays under 30 s.
START_SECONDS, TABLE_SECONDS, FINISH_SECONDS = 15, 8, 12
MODES = ("disabled", "offline", "online")
# Something to do to a W&B run.
Entry = Callable[[Any], object]


def chosen_mode(configured: str) -> str:
    """WANDB_MODE can always hold a run back: from online to offline, and from either to disabled."""
    asked = os.environ.get("WANDB_MODE", "").replace("dryrun", "offline")
    return min(configured, asked, key=MODES.index) if asked in MODES else configured


class WeightsAndBiases:
    """One W&B run. `arguments` of `wandb.init` come before W&B's environment variables, and those before `defaults`.

    If the server stops answering, all that was logged goes into an offline run, for `wandb sync`.
    """

    def __init__(
        self, mode: str, arguments: Mapping[str, object], defaults: Mapping[str, object], config: Config, outage: Outage
    ) -> None:
        os.environ.setdefault("WANDB_ERROR_REPORTING", "false")
        given = {name: value for name, value in arguments.items() if value is not None and value != []}
        self._arguments: Any = _unless_in_environment(defaults) | {"config": config} | given
        self._settings: Any = self._arguments.pop("settings", {})
        self._outage, self._entries, self._defined = outage, list[Entry](), set[str]()
        self._is_cut_off = False
        self.experiment = self._start_online() if mode == "online" else self._start_offline()
        if defaults["job_type"] != "leaderboard":
            # Set at once, so that it is the summary's first key.
            self._log(lambda run: run.summary.update({"verdict": "None yet: the run has not finished."}))

    def __str__(self) -> str:
        return "W&B"

    def log_figures(self, figures: Epoch) -> None:
        axis = "trainer/global_step" if "step" in figures else "epoch"
        new = figures.keys() - {*AXES, *self._defined}
        self._defined |= new
        named = {axis if name == "step" else name: value for name, value in figures.items()}
        self._log(lambda run: ([run.define_metric(name, step_metric=axis) for name in new], run.log(named)))

    def log_outcome(self, outcome: Outcome) -> None:
        import wandb

        record, table = outcome.run.record, outcome.table
        has_notes = "notes" in self._arguments or "WANDB_NOTES" in os.environ

        def describe(run: Any) -> None:
            run.summary["verdict"] = outcome.headline
            if not has_notes:
                run.notes = outcome.headline
            if verdict := record.get("verdict"):
                run.summary["finding"] = verdict["finding"]
            run.config.update({"dataset": record["data"], "resources": record.get("resources")})
            run.log(outcome.figures)

        def tabulate(run: Any) -> None:
            results = wandb.Table(columns=list(table.columns), data=table.to_numpy().tolist())
            run.log({"results": results, "scores": _score_plot(outcome.run.scores)})

        self._log(describe)
        self._log_with_deadline(tabulate)

    def log_tables(self, tables: dict[str, pd.DataFrame]) -> None:
        import wandb

        self._log_with_deadline(
            lambda run: run.log({name: wandb.Table(dataframe=table) for name, table in tables.items() if len(table)})
        )

    def close(self, succeeded: bool) -> None:
        import wandb

        is_offline = self.experiment.offline
        try:
            self.experiment.finish(exit_code=int(not succeeded))
        except Exception:
            if is_offline:
                raise
            self._is_cut_off = True
        finally:
            wandb.teardown()
        if self._is_cut_off:
            self._outage.note()
            self._is_cut_off, self.experiment = False, self._start_offline("its server stopped answering")
            for entry in self._entries:
                entry(self.experiment)
            self.close(succeeded)

    def _log(self, entry: Entry) -> None:
        self._entries.append(entry)
        entry(self.experiment)

    def _log_with_deadline(self, entry: Entry) -> None:
        """Logging a table asks the server first, and retries for minutes."""
        if self.experiment.offline:
            self._log(entry)
            return
        self._entries.append(entry)
        run, errors = self.experiment, list[Exception]()

        def attempt() -> None:
            try:
                entry(run)
            except Exception as error:
                errors.append(error)

        thread = threading.Thread(target=attempt, daemon=True)
        thread.start()
        thread.join(float(os.environ.get("WANDB_FINISH_TIMEOUT") or TABLE_SECONDS) or None)
        if thread.is_alive():
            self._is_cut_off = True
            self._outage.note()
        elif errors:
            raise errors[0]

    def _start_online(self) -> Any:
        import wandb

        if self._outage.is_known:
            return self._start_offline("its server did not answer an earlier job of this sweep")
        limits = {"init_timeout": START_SECONDS, "finish_timeout": FINISH_SECONDS}
        settings = _unless_in_environment({"quiet": True, "console": "off", **limits}) | self._settings
        try:
            if _has_key():
                return wandb.init(mode="online", settings=settings | {"finish_timeout_raises": True}, **self._arguments)
            cause = "there is no API key; run `wandb login` or set WANDB_API_KEY"
        except Exception as error:
            cause = str(error).partition(". ")[0]
            if isinstance(error, wandb.errors.CommError | TimeoutError):
                self._outage.note()
        wandb.teardown()
        return self._start_offline(cause)

    def _start_offline(self, cause: str | None = None) -> Any:
        import wandb

        settings = _unless_in_environment({"silent": True, "console": "off"}) | self._settings
        run = wandb.init(mode="offline", settings=settings, **self._arguments)
        if cause:
            folder = shlex.quote(str(Path(run.dir).parent))
            log.warning("W&B is offline for this run (%s). Nothing is lost: `wandb sync %s` uploads it.", cause, folder)
        return run


def _unless_in_environment(values: Mapping[str, object]) -> dict[str, object]:
    return {name: value for name, value in values.items() if not os.environ.get(f"WANDB_{name.upper()}")}


def _has_key() -> bool:
    """Without ever prompting for one."""
    import wandb

    if "prompt" in inspect.signature(wandb.login).parameters:
        return bool(wandb.login(prompt=False, verify=False))
    return bool(vars(wandb)["api"].api_key or os.environ.get("WANDB_IDENTITY_TOKEN_FILE"))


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
