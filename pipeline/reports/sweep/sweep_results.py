"""Evaluate the stored scores of a sweep's runs again, for the leaderboard and for the experiments."""

import hashlib
import json
from collections import defaultdict
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

import torch

from ....evaluation import ThresholdRule
from ...metrics.deploying import BASELINE_RULE, rule_of_baselines
from ...metrics.measuring import GroupEvaluator, mean_of_defined
from ...metrics.score_table import MODEL, ScoreTable
from ...metrics.setting_curves import SettingCurve
from ...records import Metrics
from ...settings.config.identity import Settings
from ...settings.default_rule import USUAL_RULE, class_of_rule, default_rule
from ...settings.evaluation import EvaluationSettings
from .jobs import LeftOut
from .stored_runs import UNUSABLE, StoredDetector, StoredRun, unusable

# Further metrics for a whole run, from the scores of each group that has an anomaly and the name of one column.
MoreMetrics = Callable[[list[ScoreTable], str, StoredRun], Metrics]

# Those of a run with the default rule, whose baselines are the same as the baselines beside a given threshold.
BASELINE_RULE_SETTINGS: Settings = {
    "threshold": str(BASELINE_RULE),
    "threshold._target_": "tsadlab.evaluation.Quantile",
    "threshold.q": BASELINE_RULE.q,
}


@dataclass(frozen=True, eq=False)
class SeedResult:
    """The metrics of one seed of a model or a baseline, whose scores are the `column` of that `run`.

    `settings` are the detector's and, unless one holds for the whole sweep, those of the threshold `rule`. `labels` has
    a digest of every group's test steps and labels, and `metrics` has the groups with an anomaly.
    """

    run: StoredRun
    detector: StoredDetector
    column: str
    seed: int
    rule: ThresholdRule
    settings: Settings
    labels: dict[str, str]
    metrics: dict[str, Metrics]
    more_metrics: Metrics
    baselines: list["SeedResult"] = field(default_factory=list)

    def mean(self, key: str) -> float:
        """The mean of a metric over the groups."""
        return mean_of_defined([metrics[key] for metrics in self.metrics.values()])


class SweepEvaluator:
    """Evaluates runs one at a time. A baseline that several of them store is read and evaluated once."""

    def __init__(
        self,
        evaluation: EvaluationSettings,
        device: torch.device,
        keeps_rules: bool,
        baselines: Container[str] | None = None,
        more_metrics: MoreMetrics | None = None,
        curves: Sequence[SettingCurve] = (),
    ) -> None:
        """With `keeps_rules`, each run has its own threshold rule. `baselines` names those wanted; None is all.

        The metrics also hold the points of `curves`.
        """
        self._evaluation, self._device, self._keeps_rules = evaluation, device, keeps_rules
        self._wanted, self._more_metrics, self._curves = baselines, more_metrics, curves
        self._shared: dict[str, list[list[SeedResult]]] = defaultdict(list)
        self._has_only_defaults = False

    def evaluate(self, runs: list[StoredRun]) -> tuple[list[SeedResult], list[LeftOut]]:
        """The results of `runs`, and the jobs of those that are damaged."""
        results, left_out = [], []
        self._has_only_defaults = self._keeps_rules and _differ_only_by_default(runs)
        for run in runs:
            try:
                results.append(self._result(run))
            except UNUSABLE as error:
                left_out.append(unusable(run.job, error))
        return results, left_out

    def _result(self, run: StoredRun) -> SeedResult:
        """The result of the run's model, with those of its baselines."""
        wanted = [each for each in run.baselines if self._wanted is None or each.name in self._wanted]
        new = [baseline for baseline in wanted if not self._shared_results(run, baseline)]
        scores = run.scores(own_only=not new)
        groups = {name: scores.group(name) for name in scores.groups}
        labels = {name: label_digest(group) for name, group in groups.items()}
        rule = run.rule if self._keeps_rules else self._evaluation.threshold_rule
        rules = [rule, BASELINE_RULE] if self._has_only_defaults else [rule]

        @cache
        def evaluators_under(position: int) -> dict[str, GroupEvaluator]:
            evaluation = replace(self._evaluation, threshold_rule=rules[position])
            return {
                name: GroupEvaluator(group, evaluation, run.periods[name], self._device, self._curves)
                for name, group in groups.items()
                if group.test.label.any()
            }

        def result(detector: StoredDetector, column: str, seed: int) -> SeedResult:
            evaluators = evaluators_under(0 if column == MODEL else len(rules) - 1)
            metrics = {name: evaluator.measure(column) for name, evaluator in evaluators.items()}
            more = self._more_metrics([groups[name] for name in evaluators], column, run) if self._more_metrics else {}
            own = rule if column == MODEL else rule_of_baselines(rules[-1])
            return SeedResult(run, detector, column, seed, own, self._settings(run, detector), labels, metrics, more)

        for baseline in new:
            seeds = [result(baseline, column, seed) for seed, column in enumerate(scores.baselines[baseline.name])]
            self._shared[self._key(run, baseline)].append(seeds)
        baselines = [seed for baseline in wanted for seed in self._shared_results(run, baseline)]
        return replace(result(run.model, MODEL, run.seed), baselines=baselines)

    def _settings(self, run: StoredRun, detector: StoredDetector) -> Settings:
        if not self._keeps_rules or self._has_only_defaults:
            return detector.settings
        keeps_own = detector is run.model or rule_of_baselines(run.rule) is run.rule
        return detector.settings | (run.rule_settings if keeps_own else BASELINE_RULE_SETTINGS)

    def _key(self, run: StoredRun, baseline: StoredDetector) -> str:
        key = [baseline.name, run.data_hash, list(run.periods), run.baseline_seeds, self._settings(run, baseline)]
        # A run without digests matches any code, so it must not stand in for runs whose code differs.
        return json.dumps([*key, bool(baseline.code.digests)], sort_keys=True)

    def _shared_results(self, run: StoredRun, baseline: StoredDetector) -> list[SeedResult]:
        """Those of the same baseline in a run that was evaluated before, if there is one."""
        versions = self._shared[self._key(run, baseline)]
        return next((seeds for seeds in versions if seeds[0].detector.code.matches(baseline.code)), [])


def _differ_only_by_default(runs: list[StoredRun]) -> bool:
    """Whether the runs' rules differ just because a model declares its own. That should not double the baselines."""
    firsts = {run.model.name: run for run in reversed(runs)}
    declared = {name: class_of_rule(rule) for name in firsts if (rule := default_rule(name)) != USUAL_RULE}

    def has_default(run: StoredRun) -> bool:
        if (name := run.model.name) not in declared:
            return run.rule == BASELINE_RULE and not run.own_rule
        return run.rule_settings.get("threshold._target_") == declared[name] and run.rule == firsts[name].rule

    return 0 < len(declared) < len(firsts) and all(map(has_default, runs))


def label_digest(group: ScoreTable) -> str:
    """The same for groups with the same test steps and labels."""
    layout = json.dumps([group.groups, group.joins()]).encode()
    return hashlib.sha256(layout + group.test.label.to_numpy(bool).tobytes()).hexdigest()
