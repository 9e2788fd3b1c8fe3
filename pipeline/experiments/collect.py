"""From a finished run to its rows of results."""

import re
from collections.abc import Iterator
from pathlib import Path

from ...evaluation import Quantile, RangeAUC
from ...evaluation.protocol import Protocol
from ..metrics.measuring import mean_of_defined
from ..metrics.score_table import MODEL
from ..records import Record
from ..reports.jobs import Job
from ..reports.sweep_results import NOT_SETTINGS, PLACE_KEYS, Evaluator, Result
from ..runs.folder import read_record
from ..settings.evaluation import EvaluationSettings, choose_device
from ..settings.overrides import INCIDENTAL, typed_values
from .results import Results, Setup
from .study import Study

# Overrides that choose among the columns of a setup, or the device.
CHOICES = ("model", "data", "recipe", "budget", "trainer", "experiment")


class Collector:
    """Evaluates stored scores, so a run serves every study whatever protocols it was made with."""

    def __init__(self, study: Study) -> None:
        follow_period: list[Protocol] = [protocol for protocol in study.protocols if isinstance(protocol, RangeAUC)]
        evaluation = EvaluationSettings(study.protocols, Quantile(), None, follow_period, report=False)
        self.study, self.evaluator, self.results = study, Evaluator(evaluation, choose_device("auto")), Results()
        self._done: set[tuple[Setup, int]] = set()

    def add(self, job: Job) -> None:
        own, record, overrides = self.evaluator.evaluate(job), read_record(job.folder), job.overrides or []
        settings = typed_values(overrides)
        changed = [key for key in settings if key not in (*CHOICES, *PLACE_KEYS) and not _is_about_output(key)]
        of_data = [key for key in changed if key.startswith("data.")]
        dataset = _label(settings.get("data", own.data), settings, of_data, "data.")
        model = _label(settings["model"], settings, [key for key in changed if key not in of_data], "model.")
        budget = record["config"]["budget"]["name"]
        self._add(Setup(dataset, model, record["config"]["recipe"]["name"], budget), own, job.folder, record, MODEL)
        for baseline in (baseline for baseline in own.baselines if baseline.model in self.study.baselines):
            prefix = f"baselines.{baseline.model}."
            name = _label(baseline.model, settings, [key for key in settings if key.startswith(prefix)], prefix)
            setup = Setup(dataset, name, "strict", budget)
            if (setup, baseline.seed) not in self._done:
                self._add(setup, baseline, job.folder, record, f"{baseline.model}/{baseline.seed}")

    def _add(self, setup: Setup, result: Result, folder: Path, record: Record, column: str) -> None:
        self._done.add((setup, result.seed))
        whole = self._means(result, list(result.metrics))
        whole["entities"] = record["data"]["entities"] - len(record["entities_without_anomalies"])
        # A selection is whole in itself.
        if "entities_in_dataset" in record["data"] and record["config"]["data"].get("entities") is None:
            whole["entities_in_dataset"] = record["data"]["entities_in_dataset"]
        if column == MODEL:
            chance = {key: x for key, x in record["metrics"].items() if key.endswith(("_p_value", "_chance_mean"))}
            whole |= {key: x for key, x in chance.items() if key in self.study.metrics and x is not None}
        if self.study.more_metrics:
            whole |= self.study.more_metrics(folder, record, column)
        self.results.add(setup, result.seed, whole)
        for name, groups in self._series(result):
            part = setup._replace(dataset=setup.dataset.replace(result.data, name, 1))
            self.results.add(part, result.seed, self._means(result, groups) | {"entities": len(groups)})

    def _means(self, result: Result, groups: list[str]) -> dict[str, float]:
        keys = [key for key in self.study.metrics if key in result.metrics[groups[0]]]
        return {key: mean_of_defined([result.metrics[group][key] for group in groups]) for key in keys}

    def _series(self, result: Result) -> Iterator[tuple[str, list[str]]]:
        for name, pattern in self.study.series.items():
            groups = [group for group in result.metrics if re.search(pattern, group)]
            if groups and name.startswith(f"{result.data}/"):
                yield name, groups


def _is_about_output(key: str) -> bool:
    return key.partition(".")[0] in (*INCIDENTAL, *NOT_SETTINGS)


def _label(name: str, settings: dict[str, str], keys: list[str], prefix: str) -> str:
    """So that a run with other settings never passes for the standard one."""
    changes = " ".join(f"{key.removeprefix(prefix)}={settings[key]}" for key in sorted(keys))
    return f"{name}[{changes}]" if changes else name
