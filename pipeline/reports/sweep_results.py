"""Evaluate the stored scores of a sweep's runs again."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import torch

from ..errors import RunError
from ..metrics.measuring import GroupEvaluator
from ..metrics.score_table import MODEL, ScoreTable
from ..records import Config, Metrics, Record
from ..runs.folder import read_own_scores, read_record, read_scores
from ..settings.config import dotted
from ..settings.data import BATCH_KEYS
from ..settings.evaluation import EvaluationSettings
from .jobs import Job
from .summary import caveats

# These have no part in a model's scores, or tell apart the runs that belong together.
NOT_SETTINGS: tuple[str, ...] = (
    "seed",
    "logger",
    "protocols",
    "threshold",
    "chance",
    "report",
    "baselines",
    "baseline_seeds",
)
NOT_SETTINGS += ("baseline_epochs",)
PLACE_KEYS = ("data.root", "trainer.accelerator")


@dataclass(frozen=True, eq=False)
class Result:
    """One seed of a model or a baseline, from one job.

    `metrics` has the groups with an anomaly. `labels` has a digest of every group's test steps and labels.
    """

    job: Job
    model: str
    seed: int
    data: str
    data_hash: str
    settings: dict[str, str]
    labels: dict[str, str]
    metrics: dict[str, Metrics]
    caveats: list[str] = field(default_factory=list)
    baselines: list["Result"] = field(default_factory=list)


class Evaluator:
    """The runs on the same data store the same baselines, which are read and evaluated once."""

    def __init__(self, evaluation: EvaluationSettings, device: torch.device) -> None:
        self.evaluation, self.device = evaluation, device
        self.baselines: dict[str, list[Result]] = {}

    def evaluate(self, job: Job) -> Result:
        record = read_record(job.folder)
        if record.get("command") != "train":
            raise RunError("It is an evaluation, and only training runs are ranked.")
        if "no_metrics" in record:
            raise RunError(f"It has no metrics: {record['no_metrics']}.")
        config, data = record["config"], record["data"]
        scores = read_own_scores(job.folder, record)
        groups = {name: scores.group(name) for name in scores.groups}
        own = Result(
            job,
            record["model"],
            record["seed"] or 0,
            data["name"],
            data["hash"],
            _settings({key: value for key, value in config.items() if key not in NOT_SETTINGS}, record),
            {name: _digest(group) for name, group in groups.items()},
            {name: judged.measure(MODEL) for name, judged in self._judged(groups, record)},
        )
        shared = {key: value for key, value in config["data"].items() if key not in BATCH_KEYS}
        key = json.dumps([data["hash"], shared, config.get("baselines"), config["baseline_seeds"]], sort_keys=True)
        if key not in self.baselines:
            self.baselines[key] = self._baselines(own, record, shared)
        return replace(own, caveats=caveats(record), baselines=self.baselines[key])

    def _baselines(self, own: Result, record: Record, data: Config) -> list[Result]:
        scores = read_scores(own.job.folder, record)
        judged = dict(self._judged({name: scores.group(name) for name in scores.groups}, record))
        return [
            replace(
                own,
                model=name,
                seed=seed,
                settings=_settings({"model": record["config"]["baselines"][name], "data": data}, record),
                metrics={group: each.measure(column) for group, each in judged.items()},
            )
            for name, columns in scores.baselines.items()
            for seed, column in enumerate(columns)
        ]

    def _judged(self, groups: dict[str, ScoreTable], record: Record) -> Iterator[tuple[str, GroupEvaluator]]:
        for name, group in groups.items():
            if group.test.label.any():
                yield name, GroupEvaluator(group, self.evaluation, record["data"]["periods"][name], self.device)


def _digest(group: ScoreTable) -> str:
    layout = json.dumps([group.groups, group.joins()]).encode()
    return hashlib.sha256(layout + group.test.label.to_numpy(bool).tobytes()).hexdigest()


def _settings(config: Config, record: Record) -> dict[str, str]:
    """By dotted key. Entities with a model each may be spread over jobs, so their selection is no setting."""
    settings = dotted(config)
    if isinstance(devices := settings.get("trainer.devices"), list):
        settings["trainer.devices"] = len(devices)
    is_separable = all(entities == [name] for name, entities in record["groups"].items())
    ignored = (*PLACE_KEYS, *["data.entities"] * is_separable)
    return {key: x if isinstance(x, str) else json.dumps(x) for key, x in settings.items() if key not in ignored}
