"""Evaluate an experiment's runs, and put their metrics into its table."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import stdev

from ...evaluation import Quantile, RangeAUC
from ...evaluation.core.protocol import Protocol
from ..metrics.measuring import AT_VALIDATION
from ..records import Metrics, Verdict
from ..reports.sweep.buffers import with_common_periods
from ..reports.sweep.jobs import find_planned
from ..reports.sweep.naming import fingerprints, spelled_out, telling_apart
from ..reports.sweep.result_rows import ResultRow, gather_rows
from ..reports.sweep.stored_runs import NOT_SETTINGS, PLACE_KEYS, read_runs
from ..reports.sweep.sweep_results import SeedResult, SweepEvaluator
from ..reports.verdict import OUTDATED, is_outdated
from ..runs.folder import is_finished
from ..settings.evaluation import EvaluationSettings, choose_device
from ..settings.overrides import INCIDENTAL, Override, typed_values
from .causes import cause_metrics
from .results import LONGEST_BUFFER, SHORTEST_BUFFER, MetricTable, RowLabel, short_commit, with_changes
from .study import ENTITY_SPREAD, Study
from .verdicts import verdict_metrics

log = logging.getLogger(__name__)

BUFFER = "vus/window"
# Overrides that choose among the columns of a label, or the device.
CHOICES = ("model", "data", "recipe", "budget", "trainer", "experiment")


def collect(study: Study, sweep: Path, planned: list[list[str]]) -> tuple[MetricTable, dict[str, list[str]]]:
    """The metrics of the `planned` jobs, and by the reason, the jobs that have none.

    Stored scores are evaluated again, so a run serves every study whatever protocols it was made with.
    """
    results, absent = _evaluate(study, sweep, planned)
    labelled = defaultdict(list)
    for result in results:
        for each in (result, *result.baselines):
            labelled[_label(each, result), each.detector.is_baseline].append(each)
    table = MetricTable()
    # Baselines go first, so that a seed which also ran as a model keeps the model's metrics.
    for label, is_baseline in sorted(labelled, key=lambda key: not key[1]):
        rows, _ = gather_rows(labelled[label, is_baseline])
        for row in rows:
            _add_row(table, _told_apart(label, row, rows), row, study)
    return table, absent


def _evaluate(study: Study, sweep: Path, planned: list[list[str]]) -> tuple[list[SeedResult], dict[str, list[str]]]:
    follow_period: list[Protocol] = [protocol for protocol in study.protocols if isinstance(protocol, RangeAUC)]
    evaluation = EvaluationSettings(study.protocols, Quantile(), None, follow_period, report=False)
    keeps_rules = any(key.endswith(AT_VALIDATION) for key in study.metrics)
    evaluator = SweepEvaluator(
        evaluation, evaluation.device_after(choose_device("auto")), keeps_rules, study.baselines, study.more_metrics
    )
    jobs, titles, absent = [], {}, defaultdict(list)
    for overrides, job in zip(planned, find_planned(sweep, planned), strict=True):
        typed = typed_values(overrides)
        title = f"{typed['model']} on {typed['data']}"
        if job and is_finished(job.folder):
            jobs.append(job)
            titles[job.name] = title
        else:
            absent[(job and job.error) or "It did not finish."].append(title)
    runs, unread = read_runs(jobs)
    results, unevaluated = evaluator.evaluate(with_common_periods(runs))
    for each in unread + unevaluated:
        absent[each.reason].append(titles[each.job])
    return results, absent


def _label(result: SeedResult, model: SeedResult) -> RowLabel:
    """Label the result of `model`, or of one of its baselines, with every typed setting that shaped it."""
    run, typed = model.run, typed_values(model.run.job.overrides or [])
    changed = sorted(key for key in typed if key not in (*CHOICES, *PLACE_KEYS) and not _is_about_output(key))
    of_data = [key for key in changed if key.startswith("data.")]
    # A rule holds for the baselines too, so it goes with the data.
    rule = spelled_out(model.settings, ["threshold"] * bool(run.own_rule or run.rule != Quantile()))
    dataset = with_changes(typed.get("data", run.data), spelled_out(typed, of_data, "data.") + rule)
    if result is model:
        changes = spelled_out(typed, [key for key in changed if key not in of_data], "model.")
        return RowLabel(dataset, with_changes(typed["model"], changes), run.recipe, run.budget)
    prefix = f"baselines.{result.detector.name}."
    changes = spelled_out(typed, sorted(key for key in typed if key.startswith(prefix)), prefix)
    return RowLabel(dataset, with_changes(result.detector.name, changes), "strict", run.budget)


def _is_about_output(key: str) -> bool:
    return Override.parse(key).section in (*INCIDENTAL, *NOT_SETTINGS)


def _told_apart(label: RowLabel, row: ResultRow, namesakes: list[ResultRow]) -> RowLabel:
    """Add to `label` what sets `row` apart although it was not typed, such as an edit of the detector's source."""
    digests = fingerprints(row, namesakes)
    changes = spelled_out(row.first.settings, telling_apart(namesakes), "model.") + spelled_out(digests, digests)
    return label._replace(model=with_changes(label.model, changes))


def _add_row(table: MetricTable, label: RowLabel, row: ResultRow, study: Study) -> None:
    keys = [key for key in study.metrics if key in row.first.metrics[next(iter(row.first.metrics))]]
    commits = {seed: _commits(results) for seed, results in row.seeds.items()}

    def add_means(to: RowLabel, groups: list[str]) -> None:
        for key in keys:
            for seed, mean in zip(row.seeds, row.by_seed(key, groups).tolist(), strict=True):
                table.add(to, seed, {key: mean}, commits[seed])

    add_means(label, row.groups)
    for seed, results in row.seeds.items():
        found = _beyond_means(results, study)
        if buffers := [each[BUFFER] for each in row.metrics(seed).values() if BUFFER in each]:
            found |= {SHORTEST_BUFFER: min(buffers), LONGEST_BUFFER: max(buffers)}
        if 1 < len(row.groups) < found.get("entities_in_dataset", 0):
            by_group = row.metrics(seed).values()
            found |= {key + ENTITY_SPREAD: stdev(each[key] for each in by_group) for key in study.entity_spreads}
        table.add(label, seed, found, commits[seed])
    for name, groups in _series(row, study):
        part = label._replace(dataset=label.dataset.replace(row.first.run.data, name, 1))
        add_means(part, groups)
        for seed in row.seeds:
            table.add(part, seed, {"entities": len(groups)}, commits[seed])


def _commits(results: list[SeedResult]) -> str:
    """The short names of the commits at which a seed's jobs ran, where they are known."""
    found = {result.run.record.get("commit") for result in results}
    return " ".join(sorted(short_commit(commit) for commit in found if commit))


def _beyond_means(results: list[SeedResult], study: Study) -> Metrics:
    """The counts of a seed's entities and, if it is one job, the metrics that exist only for a job as a whole."""
    records = [result.run.record for result in results]
    found: Metrics = {"entities": sum(x["data"]["entities"] - len(x["entities_without_anomalies"]) for x in records)}
    # A selection is whole in itself.
    if "entities_in_dataset" in records[0]["data"] and records[0]["config"]["data"].get("entities") is None:
        found["entities_in_dataset"] = records[0]["data"]["entities_in_dataset"]
    if len(results) > 1:
        return found
    if not results[0].detector.is_baseline:
        chance = {key: x for key, x in records[0]["metrics"].items() if key.endswith(("_p_value", "_chance_mean"))}
        found |= {key: x for key, x in chance.items() if key in study.metrics and x is not None}
        if study.keeps_verdicts:
            found |= verdict_metrics(_verdict(results[0])) | cause_metrics(records[0])
    return found | results[0].more_metrics


def _verdict(result: SeedResult) -> Verdict | None:
    """The run's stored verdict, unless it rests on another buffer than the table's metrics."""
    record = result.run.record
    stored = {group: metrics.get(BUFFER) for group, metrics in record["entities"].items()}
    if any(stored.get(group) not in (None, metrics.get(BUFFER)) for group, metrics in result.metrics.items()):
        log.warning("The verdict of %s is left out, as it has another buffer than the table.", result.run.job.name)
        return None
    if (verdict := record.get("verdict")) and is_outdated(verdict):
        log.warning("The verdict of %s: %s", result.run.job.name, OUTDATED)
    return verdict


def _series(row: ResultRow, study: Study) -> Iterator[tuple[str, list[str]]]:
    """The name and the groups of each of the study's series that `row` has."""
    for name, pattern in study.series.items():
        groups = [group for group in row.groups if re.search(pattern, group)]
        if groups and name.startswith(f"{row.first.run.data}/"):
            yield name, groups
