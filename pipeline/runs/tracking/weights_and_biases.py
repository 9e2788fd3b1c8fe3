"""Weights & Biases as a destination. No wait for its server is without a limit."""

import logging
import math
import os
import shlex
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ...records import Config, Epoch, Record
from ...settings.tracking import TrackingSettings
from .artifacts import build_artifact
from .destination import Outcome
from .naming import artifact_title, settings_digest
from .run_note import RunNote
from .wandb_charts import by_detector, leaderboard_charts, line_plot, score_chart
from .wandb_session import Session, first_sentence

log = logging.getLogger(__name__)

# How long a job waits for the last uploads to a server that answers.
UPLOAD_SECONDS = 600
MODES = ("disabled", "offline", "online")


def chosen_mode(configured: str) -> str:
    """WANDB_MODE can always hold a run back: from online to offline, and from either to disabled."""
    asked = os.environ.get("WANDB_MODE", "").replace("dryrun", "offline")
    return min(configured, asked, key=MODES.index) if asked in MODES else configured


@dataclass(frozen=True)
class Job:
    """What is logged: a job of this `kind` with its `config`, working in `folder`, which may be part of a `sweep`."""

    config: Config
    folder: Path
    name: str
    kind: str
    sweep: Path | None

    def key(self, settings: TrackingSettings) -> str:
        """The same for two attempts only if they have the same settings and log to the same place."""
        place = [settings.arguments.get(x) or os.environ.get(f"WANDB_{x.upper()}") for x in ("entity", "project")]
        return settings_digest(self.config | {"place": [*place, os.environ.get("WANDB_BASE_URL")]})


class WeightsAndBiases:
    """One W&B run. Arguments in the `settings` come before W&B's environment variables, and those before the `job`'s.

    Online too, W&B writes all that is logged into the run's folder. If the server stops answering, `wandb sync` on that
    folder completes the same run. A training that was online before continues its run.
    """

    def __init__(self, mode: str, settings: TrackingSettings, job: Job) -> None:
        self._job, self._log_model, self._key = job, settings.log_model, job.key(settings)
        defaults = _unless_in_environment({"dir": job.folder, "name": job.name, "job_type": job.kind})
        trained = (job.config.get("trained_with") or {}).get("logger") or {}
        if trained.get("group") and not os.environ.get("WANDB_RUN_GROUP"):
            defaults["group"] = str(trained["group"])
        self._arguments: dict[str, Any] = {**defaults, "config": job.config, **settings.arguments}
        self._settings: dict[str, Any] = self._arguments.pop("settings", {})
        self._session, self._defined = Session(job.sweep), set[str]()
        try:
            self._server = self._session.server(self._settings)
            self.experiment = run = self._start_online() if mode == "online" else self._start_offline()
        except BaseException:
            self._session.end(wait=False)
            raise
        # What the server has of an earlier attempt, which may be less than that attempt logged.
        self._earlier = dict(run.summary) if run.resumed else {}
        self._note(has_artifact=False)
        if job.kind != "leaderboard" and "verdict" not in self._earlier:
            # Set at once, so that it is the summary's first key.
            run.summary["verdict"] = "None yet: the run has not finished."

    def __str__(self) -> str:
        return "W&B"

    def log_metrics(self, metrics: Epoch, group: str | None = None) -> None:
        """A resumed training gives its earlier epochs again. Those that the run has are left out."""
        axis = "trainer/global_step" if "step" in metrics else "epoch"
        row = {axis if name == "step" else name: value for name, value in metrics.items()}
        if axis in row:
            own_axis = f"{group}/{axis}" if group else axis
            if row[axis] <= self._earlier.get(own_axis, -1):
                return
            row[own_axis] = row[axis]
        for name in row.keys() - {axis, *self._defined}:
            self.experiment.define_metric(name, step_metric=axis, hidden=name == f"{group}/{axis}" or None)
            self._defined.add(name)
        self.experiment.log(row)

    def log_outcome(self, outcome: Outcome) -> None:
        import wandb

        run, record, table = self.experiment, outcome.run.record, outcome.table
        run.summary["verdict"] = outcome.headline
        if "notes" not in self._arguments and "WANDB_NOTES" not in os.environ:
            run.notes = outcome.headline
        if verdict := record.get("verdict"):
            run.summary["finding"] = verdict["finding"]
        facts = {key: record.get(key) for key in ("seed", "resources", "started_from", "artifact", "tuning")}
        facts = {"dataset": record["data"]} | {key: value for key, value in facts.items() if value is not None}
        run.config.update(facts, allow_val_change=True)
        run.log(outcome.metrics)
        charts = {"scores": score_chart(outcome.run.scores)}

        def tables() -> dict[str, Any]:
            results = wandb.Table(columns=list(table.columns), data=table.to_numpy().tolist())
            return {"results": results} | {name: line_plot(chart) for name, chart in charts.items()}

        try:
            charts |= outcome.charts()
        finally:
            self._log_tables(tables, len(table))
            self._log_artifact(record)
        if (used := record.get("artifact")) and not run.offline:
            name = used["address"].removeprefix("wandb://")
            if not (self._server.is_up() and self._with_patience(lambda: run.use_artifact(name))):
                log.warning("W&B has not linked this run to %s. Its config and metrics.json name it.", used["address"])

    def log_finished(self, record: Record) -> None:
        """Add the artifact to a run that has its results already, or to a new one with its verdict and metrics."""
        if "results" not in self._earlier:
            verdict = record.get("verdict")
            found = {"verdict": verdict["sentence"], "finding": verdict["finding"]} if verdict else {"verdict": "None."}
            self.experiment.summary.update(found | record["metrics"])
        self._log_artifact(record)

    def log_tables(self, tables: dict[str, pd.DataFrame]) -> None:
        import wandb

        if len(long := tables.get("leaderboard", pd.DataFrame())):
            tables = tables | {"leaderboard": by_detector(long), "details": long}
        charts = leaderboard_charts(tables["curves"]) if len(tables.get("curves", ())) else {}

        def build() -> dict[str, Any]:
            built = {name: wandb.Table(dataframe=table) for name, table in tables.items() if len(table)}
            return built | {name: line_plot(chart) for name, chart in charts.items()}

        self._log_tables(build, max(map(len, tables.values()), default=0))
        self._log_artifact(None)

    def close(self, succeeded: bool) -> None:
        run = self.experiment
        is_offline, command, has_ended = run.offline, _sync_command(run), False
        try:
            has_ended = self._with_patience(lambda: run.finish(exit_code=int(not succeeded)))
            cause = "its server stopped answering" if self._server.was_out else "the upload took too long"
        except Exception as error:
            if is_offline:
                raise
            cause = first_sentence(error)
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

    def _log_artifact(self, record: Record | None) -> None:
        """With `log_model`, log the job's files, and say under which address."""
        if not self._log_model:
            return
        run, job = self.experiment, self._job
        title = artifact_title(job.name, job.config)
        metadata = {} if record is None else {key: record.get(key) for key in ("model", "seed", "commit")}
        artifact = build_artifact(title, job.folder, Path(run.dir).with_name("artifact"), metadata)
        if run.offline:
            run.log_artifact(artifact)
            address = f"wandb://{run.entity or 'ENTITY'}/{run.project}/{title}:latest"
            log.info("After `%s`, its files are at %s", _sync_command(run), address)
        elif self._with_patience(lambda: run.log_artifact(artifact).wait()):
            log.info("Its files are at wandb://%s/%s/%s:%s", run.entity, run.project, title, artifact.version)
        else:
            log.warning("W&B does not have the artifact %s yet. Give the same command again to upload it.", title)
            return
        self._note(has_artifact=True)

    def _note(self, has_artifact: bool) -> None:
        if self._job.kind == "train":
            RunNote(self._key, self.experiment.id, not self.experiment.offline, has_artifact).write(self._job.folder)

    def _with_patience(self, action: Callable[[], object]) -> bool:
        """Do `action`, which may need the server. False if the wait for it was given up."""
        if not self.experiment.offline:
            # W&B's own limit does not cover an artifact. To W&B, 0 is no limit.
            return self._server.wait_for(action, self.experiment.settings.finish_timeout or math.inf)
        action()
        return True

    def _start_online(self) -> Any:
        if not ("api_key" in self._settings or self._session.has_key()):
            return self._start_offline("there is no API key; run `wandb login` or set WANDB_API_KEY")
        if not self._server.is_up():
            return self._start_offline("its server does not answer")
        defaults = {"quiet": True, "console": "off", "finish_timeout": UPLOAD_SECONDS}
        settings = _unless_in_environment(defaults) | self._settings | {"finish_timeout_raises": True}
        if earlier := self._run_to_continue():
            try:
                return self._session.start_run(
                    mode="online", settings=settings, id=earlier, resume="allow", **self._arguments
                )
            except Exception as error:
                self._session.forget_failed_start()
                log.warning(
                    "The W&B run %s cannot be continued (%s), so a new one starts.", earlier, first_sentence(error)
                )
        try:
            return self._session.start_run(mode="online", settings=settings, **self._arguments)
        except Exception as error:
            self._session.forget_failed_start()
            return self._start_offline(first_sentence(error))

    def _run_to_continue(self) -> str | None:
        """The id of this job's earlier attempt, unless the user says which run to log to."""
        note = RunNote.read(self._job.folder, self._key)
        is_open = not self._arguments.keys() & {"id", "resume", "resume_from", "fork_from"}
        return note.id if note and note.is_online and is_open and self._session.may_continue(note.id) else None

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
