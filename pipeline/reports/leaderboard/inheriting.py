"""The settings of a leaderboard: the user's, and where the user said nothing, those on which all runs agree.

- Each run keeps its threshold rule, for its baselines too. Runs with different rules get different rows. A user's own
  rule is never built from a stored file, so its runs get the default quantile and a warning until it is given again.
- A protocol's setting that leaves the metric's name alone, and `verdict.measure`, are the runs' if all agree. Otherwise
  they are the default, with a warning.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import torch

from ....evaluation import EvaluationError
from ....evaluation.verdict import lead_measure
from ...errors import RunError
from ...records import Config
from ...settings.config.identity import Settings, normalised
from ...settings.evaluate import EvaluateSettings
from ...settings.evaluation import EvaluationSettings, VerdictSettings
from ...settings.protocols import is_inert, metric_keys, once_each
from ..sweep.stored_runs import StoredRun
from ..tables import some_of
from ..verdict import is_outdated


@dataclass(frozen=True)
class LeaderboardSettings:
    """How a sweep is evaluated. With `keeps_rules`, each run has its own threshold rule.

    `primary` is the key of the primary metric, and `primary_node` the settings of its protocol. `notes` say what
    could not be taken from the runs.
    """

    evaluation: EvaluationSettings
    device: torch.device
    keeps_rules: bool
    primary: str
    primary_node: Settings
    notes: list[str]

    @classmethod
    def of(cls, given: EvaluateSettings, runs: list[StoredRun]) -> Self:
        stored = [run.record["config"] for run in runs]
        protocols, notes = _agreed_protocols(given, stored)
        measure, more_notes = _agreed_measure(given, stored)
        agreed = {"threshold": given.config["threshold"], "protocols": protocols, "verdict": {"measure": measure}}
        settings = given.inheriting(agreed)
        evaluation, keeps_rules = settings.evaluation, not given.chose_threshold
        if own_rules := sorted({run.own_rule for run in runs if run.own_rule and keeps_rules}):
            notes.append(
                f"Warning: {some_of(own_rules)} is a threshold rule of your own, and a stored config never calls code. "
                f"Give it again as threshold=; until then the rule of its runs is the {evaluation.threshold_rule}."
            )
        primary = lead_measure(evaluation.protocols, evaluation.verdict.measure)
        node = next(node for name, node in settings.config["protocols"].items() if primary in metric_keys(name, node))
        return cls(
            evaluation,
            evaluation.device_after(given.device),
            keeps_rules,
            primary,
            normalised(_narrowed(node, evaluation, primary)),
            notes + more_notes,
        )

    def stored_finding(self, run: StoredRun) -> str | None:
        """The finding in `run`, if it was reached on the primary metric, with these settings and this buffer."""
        verdict, config = run.record.get("verdict"), run.record["config"]
        if not isinstance(verdict, dict) or verdict.get("measure") != self.primary or run.host:
            return None
        if is_outdated(verdict) or (
            self.primary_node.get("window") == "auto" and run.periods != run.record["data"]["periods"]
        ):
            return None
        with suppress(RunError):  # The run is newer, and has a setting that this version lacks.
            drawn = VerdictSettings.from_config(
                config.get("verdict", {}) | {"measure": self.evaluation.verdict.measure}
            )
            nodes = map(normalised, config["protocols"].values())
            if drawn == self.evaluation.verdict and any(_holds(node, self.primary_node) for node in nodes):
                return verdict.get("finding")
        return None


def _narrowed(node: Config, evaluation: EvaluationSettings, primary: str) -> Config:
    """The protocol `node` with, of each list of alternatives, only the value behind the `primary` metric."""
    protocol = next(each for each in evaluation.protocols if each.prefix == primary.rpartition("/")[0])
    own = {key: getattr(protocol, key, None) for key, values in node.items() if isinstance(values, list)}
    return node | {key: value for key, value in own.items() if value in node[key]}


def _holds(stored: Settings, wanted: Settings) -> bool:
    """Whether the protocol `wanted` is the `stored` one, or among its alternatives."""
    return stored.keys() == wanted.keys() and all(
        wanted[key] == value or (isinstance(value, list) and wanted[key] in value) for key, value in stored.items()
    )


def _agreed_protocols(given: EvaluateSettings, stored: list[Config]) -> tuple[Config, list[str]]:
    """The protocols' settings on which the runs that have them agree, and a warning for each other that matters."""
    agreed, notes = {}, []
    for name, node in given.config["protocols"].items():
        nodes = [(config.get("protocols") or {}).get(name) or {} for config in stored]
        nodes, agreed[name] = [each for each in nodes if each.get("_target_") == node["_target_"]], dict(node)
        for key in (key for key in node if f"protocols.{name}.{key}" not in given.typed):
            values = once_each([each[key] for each in nodes if key in each and is_inert(each[key])])
            keys = metric_keys(name, node)
            if len(values) == 1:
                agreed[name][key] = values[0]
            elif any(value != node[key] and metric_keys(name, node | {key: value}) == keys for value in values):
                notes.append(_disagreement(f"protocols.{name}.{key}", values, node[key]))
    return agreed, notes


def _agreed_measure(given: EvaluateSettings, stored: list[Config]) -> tuple[str | None, list[str]]:
    """The `verdict.measure` that all runs have, or a warning if one was chosen that cannot hold."""
    protocols = given.evaluation.protocols
    chosen = [config.get("verdict", {}).get("measure") for config in stored]
    if not any(chosen) or given.evaluation.verdict.measure is not None or "verdict.measure" in given.typed:
        return None, []
    default = lead_measure(protocols)
    try:
        keys = list(dict.fromkeys(lead_measure(protocols, measure) for measure in chosen))
    except EvaluationError:
        listed = some_of(dict.fromkeys(str(measure) for measure in chosen if measure))
        return None, [f"Warning: these protocols lack a verdict.measure of the runs ({listed}), so it is {default}."]
    return (keys[0], []) if len(keys) == 1 else (None, [_disagreement("verdict.measure", keys, default)])


def _disagreement(key: str, values: list[str], used: object) -> str:
    listed = some_of("null" if value is None else str(value) for value in values)
    return f"Warning: the runs differ in {key} ({listed}). Here it is {used} for all; give {key}= to choose."
