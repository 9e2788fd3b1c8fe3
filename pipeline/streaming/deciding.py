"""Decide whether each of a stream's scores is an alarm, by threshold rules."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...evaluation import EvaluationError, SingleThreshold, ThresholdRule
from ...evaluation.alarms.rule import as_rule
from ...models import ModelError
from ...models.online.toolkit import VotingEnsemble, WeightedEnsemble, ZScoreCalibrator
from ...models.online.toolkit.checks import require_between
from ...models.online.toolkit.state import State, Stateful
from ..detection.scoring.scaled import LARGEST_FLOAT32
from ..errors import RunError
from ..records import Config
from ..settings.evaluation import stored_threshold_rule
from .source import Step, describe
from .verdict import Verdict

Ensemble = WeightedEnsemble | VotingEnsemble

# With a window, one huge score cannot blind the alarm for ever. conf/calibrator/zscore.yaml has the same settings.
DEFAULT_CALIBRATOR = ZScoreCalibrator(window=10_000)
MAJORITY = 0.5


class Decider:
    """One rule decides: the `threshold` or else the `calibrator`.

    Of several `members`, each has its score graded by the calibrator, and the threshold decides on what the `ensemble`
    makes of the grades. `shares` are what each added to the last score. `settings` are what a saved state must agree
    with, and `parts` hold that state.
    """

    def __init__(
        self,
        members: int,
        calibrator: ThresholdRule | None,
        threshold: float | ThresholdRule | None,
        ensemble: Ensemble | None,
        validation_scores: np.ndarray | None = None,
    ) -> None:
        self._members: list[_Running] = []
        self.shares: list[float] | None = None
        if ensemble or members > 1:
            ensemble = ensemble or WeightedEnsemble()
            ensemble(np.zeros(members))  # Checks the number of weights.
            self._members = [_Running(calibrator or DEFAULT_CALIBRATOR, None) for _ in range(members)]
            threshold = MAJORITY if threshold is None else threshold
        elif calibrator and threshold is not None:
            raise ModelError("a threshold and a calibrator would both decide the alarm. Give one of them.")
        self._ensemble, self._is_calibrated = ensemble, threshold is None
        if threshold is None:
            self._deciding = _Running(calibrator or DEFAULT_CALIBRATOR, None)
        else:
            self._deciding = _Running(_as_rule(threshold, validation_scores), validation_scores)
        running = [*self._members, self._deciding]
        self.parts: dict[str, Stateful] = {f"calibrator{index}": each for index, each in enumerate(running)}
        # The ensemble holds no state, so it may change at a restart.
        self.settings: Config = {"calibrator": running[0].settings}
        if self._members:
            self.settings["threshold"] = self._deciding.settings

    @property
    def rule(self) -> ThresholdRule:
        return self._deciding.rule

    @property
    def threshold(self) -> float | None:
        """The score above which a point is an alarm, if the rule has a single threshold."""
        return self._deciding.state.threshold if isinstance(self._deciding.rule, SingleThreshold) else None

    def move_threshold(self, threshold: float) -> None:
        if self.threshold is None:
            raise ModelError("this stream's rule has no single threshold to change. Make a new stream with one.")
        self._deciding = _Running(_as_rule(threshold, None), None)

    def decide(self, step: Step, seconds: float | None) -> Verdict:
        score, times = step.scores[0], None if seconds is None else np.array([seconds])
        warm_up = step.warm_up or self._deciding.warming_up
        if self._ensemble:
            warm_up = warm_up or any(each.warming_up for each in self._members)
            pairs = zip(self._members, step.scores, strict=True)
            score, self.shares = _combined(self._ensemble, [x.advance(own, times, step.warm_up) for x, own in pairs])
        found = self._deciding.advance(score, times, step.warm_up)
        shown = 0.0 if math.isnan(score) else min(score, LARGEST_FLOAT32)
        return Verdict(shown, found >= 1, warm_up, found if self._is_calibrated else None)


class _Running:
    """A rule with its state, which takes one score at a time."""

    def __init__(self, rule: ThresholdRule, validation_scores: np.ndarray | None) -> None:
        if rule.looks_ahead:
            raise EvaluationError(
                f"the threshold rule ({rule}) has no single threshold and reads later scores, so it cannot be "
                "streamed. Choose threshold=quantile, maximum, pot, budget or fixed here."
            )
        self.rule, self.state = rule, rule.start(validation_scores)
        # A single threshold holds no state, so it may change at a restart.
        self.settings = None if isinstance(rule, SingleThreshold) else describe(rule)
        self._learns_the_scale = validation_scores is None and not isinstance(rule, SingleThreshold)

    @property
    def warming_up(self) -> bool:
        """A state need not have a warm-up."""
        return getattr(self.state, "warming_up", False)

    def advance(self, score: float, times: np.ndarray | None, is_warm_up: bool) -> float:
        # A detector's warm-up scores would teach such a rule the wrong scale.
        if is_warm_up and self._learns_the_scale:
            return 0.0
        found, self.state = self.rule.advance(np.array([score]), self.state, times)
        return float(found.item())

    def get_state(self) -> State:
        return self.state.get_state()

    def set_state(self, state: State) -> None:
        self.state.set_state(state)


def _combined(ensemble: Ensemble, grades: list[float]) -> tuple[float, list[float] | None]:
    """The score and the members' shares of it, which a user's own way of combining does not tell."""
    if type(ensemble) not in (WeightedEnsemble, VotingEnsemble):
        return float(ensemble(grades)), None
    score, shares = ensemble._with_shares(grades)
    return score.item(), shares.tolist()


def stored_rule(config: Mapping[str, Any]) -> ThresholdRule:
    """The threshold rule of the run with that `config`."""
    if (rule := stored_threshold_rule(config["threshold"])) is None:
        raise RunError("the run's threshold rule is not one of tsadlab's. Set threshold=quantile or alarm=NUMBER.")
    return rule


def _as_rule(threshold: float | ThresholdRule, validation_scores: np.ndarray | None) -> ThresholdRule:
    if not isinstance(threshold, ThresholdRule):
        require_between(-math.inf, math.inf, threshold=threshold)
        return as_rule(lambda _: threshold)
    if threshold.needs_validation and validation_scores is None:
        raise RunError(
            "threshold=RULE needs a checkpoint's validation scores. Set alarm=NUMBER, threshold=fixed or a calibrator."
        )
    return threshold
