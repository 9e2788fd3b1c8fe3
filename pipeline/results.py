"""Evaluate a run's scores: every entity, the model and each baseline, at the best and the validation threshold."""

import logging
from statistics import fmean

import torch

from ..evaluation import EvaluationError, evaluate
from ..evaluation.protocol import AlarmProtocol
from .config import Judging
from .run_folder import Record
from .scores import MODEL, Scores

log = logging.getLogger(__name__)

Metrics = dict[str, float]
# Ends the name of a quantity measured at the threshold from validation scores.
AT_VALIDATION = "_at_val"


def judge(scores: Scores, judging: Judging, device: torch.device) -> Record:
    """The part of `metrics.json` that holds results."""
    groups = {name: scores.group(name) for name in scores.groups}
    skipped = [name for name, group in groups.items() if not group.test.label.any()]
    if len(skipped) == len(groups):
        raise EvaluationError("the test labels mark no anomaly, so recall is undefined. Check the labels.")
    if skipped:
        log.warning("Left out of the means, having no anomaly: %s", ", ".join(skipped))
    judged = {name: group for name, group in groups.items() if name not in skipped}

    def by_group(column: str) -> dict[str, Metrics]:
        return {name: _measure(group, column, judging, device) for name, group in judged.items()}

    entities = by_group(MODEL)
    return {
        "metrics": _mean(list(entities.values())),
        "entities": entities,
        "baselines": {
            name: _mean([metrics for column in columns for metrics in by_group(column).values()])
            for name, columns in scores.baselines.items()
        },
        "entities_evaluated": len(judged),
        "entities_without_anomalies": skipped,
        "groups": scores.groups,
        "threshold_rule": None if scores.validation is None else str(judging.threshold_rule),
    }


def _measure(group: Scores, column: str, judging: Judging, device: torch.device) -> Metrics:
    scores = torch.tensor(group.test[column].to_numpy(), device=device)
    labels, joins = group.test.label, group.joins()
    metrics = evaluate(scores, labels, judging.protocols, joins=joins)
    if group.validation is not None:
        threshold = judging.threshold_rule(group.validation[column])
        with_alarms = [protocol for protocol in judging.protocols if isinstance(protocol, AlarmProtocol)]
        deployed = evaluate(scores, labels, with_alarms, threshold, joins=joins)
        metrics |= {key + AT_VALIDATION: value for key, value in deployed.items()}
    return metrics


def _mean(results: list[Metrics]) -> Metrics:
    """Thresholds belong to one model's scores, so a mean has none."""
    if len(results) == 1:
        return results[0]
    return {key: fmean(result[key] for result in results) for key in results[0] if "/threshold" not in key}
