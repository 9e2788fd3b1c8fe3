"""Read a sweep's finished runs, and what their stored configs say about how each column of scores was made."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

from ....evaluation import EvaluationError, Quantile, ThresholdRule
from ...errors import RunError
from ...metrics.score_table import ScoreTable
from ...records import Config, Record
from ...runs.folder import RECORD, is_finished, read_own_scores, read_record, read_scores, with_known_leaks
from ...settings.config.identity import Settings, normalised
from ...settings.config.members import stored_members
from ...settings.data import BATCH_KEYS
from ...settings.evaluation import stored_threshold_rule
from ..summary import caveats
from .jobs import JobFolder, LeftOut
from .made_with import ELSEWHERE, made_with
from .source_versions import BUILT_IN, SourceVersion

# Sections of the config that have no part in a model's scores, and the seed, over which a row averages.
NOT_SETTINGS = (
    "seed",
    *("protocols", "threshold", "chance", "verdict"),
    *("baselines", "baseline_seeds", "baseline_epochs", "thin_baselines"),
)
PLACE_KEYS = ("data.root", "trainer.accelerator")
# What one damaged run can raise. It must not cost the others.
UNUSABLE = (RunError, EvaluationError, KeyError)


@dataclass(frozen=True)
class StoredDetector:
    """A run's model or one of its baselines, with the `settings` and the source `code` that shaped its scores."""

    name: str
    is_baseline: bool
    settings: Settings
    code: SourceVersion


@dataclass(frozen=True, eq=False)
class StoredRun:
    """A finished run with metrics: a training, or an evaluation.

    `rule` is its threshold rule, and `rule_settings` tell it from others. A rule of the user's own is never built from
    a stored file: `own_rule` then names it, and `rule` is the default. Runs with the same `data_source` read the same
    dataset, however they selected and prepared it. `periods` set the buffer of VUS, and may be those of the runs that
    it is compared with. Another program's scores may be laid out as those of a `host`, which has the same labels.
    """

    job: JobFolder
    record: Record
    seed: int
    data: str
    data_hash: str
    data_source: str
    periods: dict[str, int]
    recipe: str
    budget: str
    model: StoredDetector
    baselines: list[StoredDetector]
    baseline_seeds: int | None
    rule: ThresholdRule
    rule_settings: Settings
    own_rule: str | None
    caveats: list[str]
    host: "StoredRun | None" = None

    @classmethod
    def read(cls, job: JobFolder) -> Self:
        """Raises one of `UNUSABLE` for a run that cannot be ranked."""
        record = with_known_leaks(read_record(job.folder))
        if "no_metrics" in record:
            raise RunError(f"It has no metrics: {record['no_metrics']}.")
        config, data = made_with(record), record["data"]
        model, *baselines = _detectors(record, config)
        known = stored_threshold_rule(config["threshold"])
        rule, own_rule = (known, None) if known else (Quantile(), str(config["threshold"].get("_target_")))
        title = f"{rule} in place of {own_rule}" if own_rule else str(rule)
        return cls(
            job=job,
            record=record,
            seed=record["seed"] or 0,
            data=data["name"],
            data_hash=data["hash"],
            data_source=_data_source(data["name"], config["data"] | _given_files(record["config"]["data"])),
            periods=data["periods"],
            recipe=config.get("recipe", {}).get("name", "unknown"),
            budget=config.get("budget", {}).get("name", "unknown"),
            model=model,
            baselines=baselines,
            baseline_seeds=config["baseline_seeds"],
            rule=rule,
            rule_settings={"threshold": title} | _settings({"threshold": config["threshold"]}, record),
            own_rule=own_rule,
            caveats=caveats(record),
        )

    @property
    def is_foreign(self) -> bool:
        """Whether another program made the scores."""
        return self.model.code.target == ELSEWHERE

    def scores(self, own_only: bool = False) -> ScoreTable:
        """The stored scores. Those of the model alone are a small part of them."""
        table = (read_own_scores if own_only and not self.is_foreign else read_scores)(self.job.folder, self.record)
        if self.host is None:
            return table
        layout = self.host.scores(own_only=True)
        test = table.test.assign(entity=layout.test.entity, step=layout.test.step)
        return replace(table, test=test, groups=layout.groups, inner_joins=layout.inner_joins)


def read_runs(jobs: Iterable[JobFolder]) -> tuple[list[StoredRun], list[LeftOut]]:
    """The runs of those `jobs` that finished, and the ones among them that cannot be used."""
    runs, left_out = [], []
    for job in (job for job in jobs if is_finished(job.folder)):
        try:
            runs.append(StoredRun.read(job))
        except UNUSABLE as error:
            left_out.append(unusable(job, error))
    # A training goes before an evaluation that repeats it.
    return sorted(runs, key=lambda run: run.record.get("command") != "train"), left_out


def unusable(job: JobFolder, error: Exception) -> LeftOut:
    """Say why `job` is left out, after one of `UNUSABLE`."""
    reason = f"{RECORD} lacks {error}. Copy the run again." if isinstance(error, KeyError) else str(error)
    return LeftOut(job.name, "unusable", reason)


def is_training_setting(key: str) -> bool:
    """Whether `key` is among the settings of a baseline only in case it trains."""
    return key == "baseline_epochs" or key.startswith("trainer.")


def _detectors(record: Record, config: Config) -> Iterable[StoredDetector]:
    """The model, and then each baseline that has scores."""
    nodes = {name: config["baselines"][name] for name in record["baselines"]}
    detectors = [config["model"], *nodes.values()]
    targets = [_scoring_class(part) for node in detectors for part in (node, *stored_members(node).values())]

    def code(node: Config) -> SourceVersion:
        members = tuple(map(_scoring_class, stored_members(node).values()))
        return SourceVersion(_scoring_class(node), targets, record.get("source_code", {}), members)

    title = (record["config"].get("name") if record.get("command") == "evaluate" else None) or record["model"]
    yield StoredDetector(str(title), False, _settings(config, record, *NOT_SETTINGS), code(config["model"]))
    for name, node in nodes.items():
        thinned = {"thinned": record.get("thinned", {}).get(name)}
        yield StoredDetector(name, True, _settings(_baseline_config(node, config) | thinned, record), code(node))


def _scoring_class(node: Config) -> str:
    """The name of the detector's class, or of the estimator that it wraps."""
    wrapped = node.get("estimator")
    return str(wrapped["_target_"] if isinstance(wrapped, dict) and "_target_" in wrapped else node["_target_"])


def _baseline_config(node: Config, config: Config) -> Config:
    """The parts of a run's `config` that shape the scores of the baseline `node`."""
    shaping = {"model": node, "data": {key: value for key, value in config["data"].items() if key not in BATCH_KEYS}}
    if "trainer" not in config:
        return shaping
    parts = stored_members(node).values() or [node]
    if any("schedule" in part for part in parts):
        shaping["budget"] = {"name": config["budget"]["name"]}
    # Each of our detectors that trains has a schedule. Of a user's own, only its code could tell.
    if any("schedule" in part or not str(part["_target_"]).startswith(BUILT_IN) for part in parts):
        shaping["trainer"] = {key: value for key, value in config["trainer"].items() if key != "max_epochs"}
        # The first release trained a baseline for as long as the model.
        shaping["baseline_epochs"] = config.get("baseline_epochs", config["trainer"]["max_epochs"])
    return shaping


def _settings(config: Config, record: Record, *leave_out: str) -> Settings:
    """Entities with a model each may be spread over jobs, so their selection is no setting."""
    is_separable = all(entities == [name] for name, entities in record["groups"].items())
    settings = normalised(config, (*leave_out, *PLACE_KEYS, *["data.entities"] * is_separable))
    if isinstance(devices := settings.get("trainer.devices"), list):
        settings["trainer.devices"] = len(devices)
    return settings


def _given_files(data: Config) -> Config:
    """An evaluation may score other files than its training did."""
    return {key: data[key] for key in ("train", "test") if data.get(key) is not None}


def _data_source(name: str, data: Config) -> str:
    """A published dataset is known by its name, the user's own by its test file, and synthetic data by its seed."""
    if name == "custom":
        return json.dumps([name, data.get("root"), data.get("test") or data.get("train"), data.get("sheet")])
    return json.dumps([name, data.get("seed") if name == "synthetic" else None])
