"""Evaluate a run's scores: every entity, the model and each baseline, at the best and the validation threshold."""

import logging
import math
from collections.abc import Iterator, Sequence
from copy import deepcopy
from statistics import fmean

import numpy as np
import torch

from ...evaluation import SingleThreshold
from ...evaluation.alarms.incidents import outcome_of
from ...evaluation.core.inputs import as_labels, as_scores
from ...evaluation.core.protocol import AlarmProtocol, Protocol
from ...evaluation.core.scored_series import ScoredSeries
from ...evaluation.core.segments import Segments
from ...evaluation.verdict.chance import Draws, against_chance
from ..records import Metrics, Results, StoredMetrics
from ..settings.evaluation import EvaluationSettings
from .baseline_metrics import BaselineMetrics
from .deploying import can_deploy, deploy, threshold_source
from .score_table import MODEL, ScoreTable
from .setting_curves import SettingCurve

log = logging.getLogger(__name__)

# Ends the name of a quantity measured by the threshold rule, which by default reads validation scores.
AT_VALIDATION = "_at_val"


def measure_scores(
    scores: ScoreTable,
    evaluation: EvaluationSettings,
    periods: dict[str, int],
    device: torch.device,
    known: BaselineMetrics,
) -> Results:
    """Measure the model and each baseline on every group, and average. `periods` are those of the groups' data.

    The baselines' means are taken from `known`, or put there.
    """
    groups = {name: scores.group(name) for name in scores.groups}
    skipped = [name for name, group in groups.items() if not group.test.label.any()]
    if skipped:
        log.warning("Left out of the means, having no anomaly: %s", ", ".join(skipped))

    entities, draws = {}, {}
    baselines: dict[str, list[Metrics]] = {name: [] for name in scores.baselines}
    for name in (name for name in groups if name not in skipped):
        evaluator = GroupEvaluator(groups[name], evaluation, periods[name], device)
        entities[name], draws[name] = evaluator.measure(MODEL), evaluator.draw_chance()
        for baseline, columns in scores.baselines.items() if known.means is None else ():
            baselines[baseline] += map(evaluator.measure, columns)
    if known.means is None:
        known.means = {name: for_json(_mean(results)) for name, results in baselines.items()}

    def with_chance(metrics: Metrics, drawn: Draws) -> StoredMetrics:
        return for_json(metrics | against_chance(metrics, drawn, evaluation.protocols))

    return {
        "metrics": with_chance(_mean(list(entities.values())), _mean_draws(list(draws.values()))),
        "entities": {name: with_chance(metrics, draws[name]) for name, metrics in entities.items()},
        "baselines": deepcopy(known.means),
        "entities_evaluated": len(entities),
        "entities_without_anomalies": skipped,
        "groups": scores.groups,
        "joins": scores.inner_joins,
        "fixed_threshold": scores.fixed_threshold,
        "threshold_rule": str(evaluation.threshold_rule) if can_deploy(evaluation.threshold_rule, scores) else None,
        "threshold_source": threshold_source(evaluation.threshold_rule),
    }


class GroupEvaluator:
    """Measures the columns of one group's scores, which share the work on their labels, and the points of `curves`."""

    def __init__(
        self,
        group: ScoreTable,
        evaluation: EvaluationSettings,
        period: int,
        device: torch.device,
        curves: Sequence[SettingCurve] = (),
    ) -> None:
        self.group, self.evaluation, self.protocols = group, evaluation, evaluation.for_period(period)
        self.curves, self._days = curves, group.days()
        scores = as_scores(torch.tensor(group.test[MODEL].to_numpy(), device=device))
        self.truth = Segments(as_labels(group.test.label, scores), group.joins())

    def measure(self, column: str) -> Metrics:
        metrics: Metrics = {}
        for suffix, series, on_cpu, protocols in self._at_each_threshold(column, self.protocols):
            metrics |= {key + suffix: value for key, value in series.measure(protocols).items()}
            for curve in self.curves if suffix != AT_VALIDATION else ():
                metrics |= curve.measure(series)
            # Not at the best threshold, which no operator has.
            if series.threshold is not None:
                of_incidents = self._of_incidents(on_cpu.astype(np.float64) > series.threshold)
                metrics |= {key + suffix: value for key, value in of_incidents.items()}
        if not isinstance(self.evaluation.threshold_rule, SingleThreshold):
            metrics |= {key: math.nan for key in metrics if key.endswith(f"/threshold{AT_VALIDATION}")}
        return metrics

    def _of_incidents(self, alarms: np.ndarray) -> Metrics:
        found = outcome_of(alarms, self.group.test.label, self.evaluation.gap, self.truth.edges)
        return found.metrics(len(alarms), self._days)

    def draw_chance(self) -> Draws:
        if (chance := self.evaluation.chance) is None:
            return {}
        return {
            key + suffix: values
            for suffix, series, _, protocols in self._at_each_threshold(MODEL, chance.among(self.protocols))
            for key, values in chance.draw(series, protocols).items()
        }

    def _at_each_threshold(
        self, column: str, protocols: list[Protocol]
    ) -> Iterator[tuple[str, ScoredSeries, np.ndarray, list[Protocol]]]:
        """The column at the best threshold and at the validation one, each with its key suffix and its protocols.

        The scores also come as an array, which saves a wait for the device.
        """
        scores = as_scores(self.group.test[column]).to(self.truth.device)
        yield (
            "",
            ScoredSeries(scores, self.truth, self.group.fixed_threshold),
            self.group.test[column].to_numpy(),
            protocols,
        )
        if can_deploy(rule := self.evaluation.threshold_rule, self.group, column):
            deployed = deploy(rule, self.group, column)
            scores = scores if isinstance(rule, SingleThreshold) else as_scores(deployed.scores).to(scores.device)
            series = ScoredSeries(scores, self.truth, deployed.threshold)
            with_alarms: list[Protocol] = [protocol for protocol in protocols if isinstance(protocol, AlarmProtocol)]
            yield AT_VALIDATION, series, deployed.scores, with_alarms


def _mean(results: list[Metrics]) -> Metrics:
    """Average each metric. Thresholds belong to one model's scores, so a mean has none."""
    if len(results) == 1:
        return results[0]
    shared = [key for key in results[0] if "/threshold" not in key and all(key in result for result in results)]
    return {key: mean_of_defined([result[key] for result in results]) for key in shared}


def _mean_draws(draws: list[Draws]) -> Draws:
    """The mean over entities is held against means of shifted scores, since a mean of p-values is no p-value."""
    return {
        key: np.array([mean_of_defined(shift) for shift in np.transpose([each[key] for each in draws]).tolist()])
        for key in draws[0]
    }


def mean_of_defined(values: list[float]) -> float:
    return fmean([value for value in values if not math.isnan(value)] or [math.nan])


def for_json(metrics: Metrics) -> StoredMetrics:
    """JSON has no NaN, which a delay is when no segment is found."""
    return {key: None if math.isnan(value) else value for key, value in metrics.items()}
