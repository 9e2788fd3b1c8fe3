"""The end of every run: judge the scores, then store and report the run."""

import logging
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

import pandas as pd
import torch

from ..console import show
from ..metrics.alarms import alarm_events, find_drifts, raise_alarms, with_alarms
from ..metrics.audit import audit_labels
from ..metrics.baseline_metrics import baseline_metrics
from ..metrics.causes import add_causes
from ..metrics.incidents import count_incidents, describe_incidents
from ..metrics.measuring import measure_scores
from ..metrics.model_scores import model_scores
from ..metrics.random_baseline import RANDOM, measure_random
from ..metrics.score_table import ScoreTable
from ..metrics.segments import describe_segments
from ..metrics.signals import with_channels, with_member
from ..metrics.verdict import reach_verdict
from ..records import DYNAMIC_THRESHOLD, RULE_LOOKS_AHEAD, Origin, Record
from ..reports.run.curves import Curves
from ..reports.run.report import write_report
from ..reports.summary import format_summary, results_frame, rule_leaks
from ..reports.verdict import headline
from ..runs.folder import step_seconds, write_run
from ..runs.provenance import describe_software
from ..runs.resources import Meter, describe_use
from ..runs.run import Run
from ..runs.tracking import Tracker
from ..settings.evaluation import EvaluationSettings

log = logging.getLogger(__name__)

# From so many test steps, judging takes long enough to be announced.
SLOW_TO_JUDGE_STEPS = 200_000


def judge_run(scores: ScoreTable, origin: Origin, evaluation: EvaluationSettings, device: torch.device) -> Run:
    """Hold the `scores` against their labels or, where those mark no anomaly, raise alarms."""
    origin = _with_rule_named(origin, [])
    scores = replace(scores, step_seconds=step_seconds(origin["data"], scores.groups))

    def named(events: pd.DataFrame) -> pd.DataFrame:
        return with_member(with_channels(events, scores, origin["data"]), scores)

    segments = alarms = incidents = None
    if len(scores.test) > SLOW_TO_JUDGE_STEPS:
        log.info("Judging the scores of %s steps", f"{len(scores.test):,}")
    if scores.test.label.any():
        periods = origin["data"]["periods"]
        known = baseline_metrics(scores, evaluation, periods, device)
        results = measure_scores(scores, evaluation, periods, device, known)
        models = model_scores(scores, evaluation, periods, device, origin)
        if RANDOM in results["baselines"] and evaluation.verdict.draws:
            known.random = known.random or measure_random(scores, models, evaluation)
            metrics, results["random_draws"] = deepcopy(known.random)
            results["baselines"][RANDOM] |= metrics
        results["verdict"] = reach_verdict(list(models.values()), origin, evaluation.verdict, known)
        results["audit"] = audit_labels(scores, evaluation.threshold_rule)
        add_causes(results, scores, evaluation.verdict)
        segments = named(describe_segments(scores, evaluation))
        alarmed = with_alarms(scores, evaluation.threshold_rule)
    else:
        scores, results = raise_alarms(scores, evaluation.threshold_rule)
        alarmed = scores
    if alarmed is not None:
        if drifts := find_drifts(alarmed, evaluation.threshold_rule, origin["data"]):
            results["drifts"] = drifts
        results["incidents"] = count_incidents(alarmed, evaluation.gap)
        alarms, incidents = named(alarm_events(alarmed)), describe_incidents(alarmed, evaluation.gap, origin["data"])
    # Only now, since the verdict never rests on the rule's alarms.
    origin = _with_rule_named(origin, rule_leaks(results))
    record: Record = {**results, **origin, **describe_software()}
    return Run(record, scores, segments, alarms, incidents)


def _with_rule_named(origin: Origin, of_rule: list[str]) -> Origin:
    """The leaks of a stored run may name a rule that no longer applies."""
    if not (recipe := origin.get("recipe")):
        return origin
    leaks = [leak for leak in recipe["leaks"] if leak not in (DYNAMIC_THRESHOLD, RULE_LOOKS_AHEAD)] + of_rule
    return {**origin, "recipe": {**recipe, "leaks": leaks}}


def publish(run: Run, folder: Path, evaluation: EvaluationSettings, tracker: Tracker, meter: Meter) -> None:
    """Write the report and the run folder, print the table, and tell the loggers."""
    run.record["resources"] = meter.read()
    curves = Curves(run, evaluation)
    with meter.stage("report"):
        write_report(folder, run, evaluation, curves)
    run.record["resources"] = used = meter.read()
    write_run(folder, run)
    show(f"{format_summary(run.record, evaluation.protocols)}\n\n{describe_use(used)}\nSaved in {folder}")
    tracker.log_run(run, headline(run.record), results_frame(run.record, evaluation.protocols), curves.charts)
