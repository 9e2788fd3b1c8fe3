"""Propose one detector's trials with Optuna, round by round. Whoever runs them reports their values."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from ..detection.seeds import derive_seed
from ..errors import RunError
from .space import Range, Settings, Space

SAMPLER = "Optuna's TPE sampler"
# Trials that are proposed together, so that a launcher can run them side by side.
AT_ONCE = 4
# So many values are known before TPE takes over from random draws.
RANDOM_TRIALS = 8
# After so many draws of settings that were already tried, the space counts as used up.
REDRAWS = 200


@dataclass
class Trial:
    """Number 0 has the defaults. A trial that has ended has its `value`, or else the `error` that stopped it."""

    number: int
    settings: Settings
    value: float | None = None
    error: str | None = None


class Search:
    """Up to `budget` different trials. `sign` is -1 if a lower value is better.

    A proposal depends only on the seed, its number and the trials before it. The settings that were `proposed` before
    an interruption are taken again as they are.

    A trial that fails counts towards the budget, and a space that is used up ends the search early.
    """

    def __init__(
        self, space: Space, sign: int, budget: int, seed: int, at_once: int = AT_ONCE, proposed: Sequence[Settings] = ()
    ) -> None:
        self._optuna = _import_optuna()
        self.space, self.sign, self.budget, self.seed, self._at_once = space, sign, budget, seed, at_once
        self.proposed = [space.defaults, *proposed[1:]]
        self.trials: list[Trial] = []
        self._is_used_up = not space.settings

    def next_round(self) -> list[Trial]:
        """The trials to run now; none once the search is over. It is over at once if the defaults fail."""
        first = len(self.trials)
        if first and self.trials[0].value is None:
            return []
        for number in range(first, min(first + self._at_once, self.budget)):
            if number == len(self.proposed):
                if self._is_used_up or (settings := self._propose(number)) is None:
                    self._is_used_up = True
                    break
                self.proposed.append(settings)
            self.trials.append(Trial(number, self.proposed[number]))
        return self.trials[first:]

    @property
    def best(self) -> Trial:
        """The earliest of equals, so that the defaults give way only to something better."""
        return max((x for x in self.trials if x.value is not None), key=lambda trial: self.sign * (trial.value or 0))

    def rows(self) -> list[dict[str, Any]]:
        """A row for each trial. A setting that is named like another column has "model." before it."""
        own = ("model", "data", "trial", "value", "error")
        return [
            {"trial": trial.number, "value": trial.value, "error": trial.error}
            | {f"model.{name}" if name in own else name: trial.settings.get(name) for name in self.space.settings}
            for trial in self.trials
        ]

    def _propose(self, number: int) -> Settings | None:
        optuna, seed = self._optuna, derive_seed(self.seed, "trial", str(number))
        distributions = {name: self._distribution(values) for name, values in self.space.settings.items()}
        tried = {_key(trial.settings) for trial in self.trials}
        with _quiet(optuna):
            sampler = optuna.samplers.TPESampler(seed=seed, n_startup_trials=RANDOM_TRIALS, constant_liar=True)
            study = optuna.create_study(direction="maximize", sampler=sampler)
            for trial in self.trials:
                if trial.error is None and (drawn := self._as_drawn(trial.settings)) is not None:
                    value = None if trial.value is None else self.sign * trial.value
                    state = optuna.trial.TrialState["RUNNING" if value is None else "COMPLETE"]
                    known = {"params": drawn, "distributions": distributions, "value": value, "state": state}
                    study.add_trial(optuna.trial.create_trial(**known))
            at_random = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed))
            for source in (study, *[at_random] * REDRAWS):
                if _key(settings := self._as_settings(source.ask(distributions).params)) not in tried:
                    return settings
        return None

    def _distribution(self, values: Range | list[Any]) -> Any:
        """Optuna draws a choice's position, since it takes no lists as choices."""
        kinds = self._optuna.distributions
        if not isinstance(values, Range):
            return kinds.CategoricalDistribution(range(len(values)))
        kind = kinds.IntDistribution if values.is_whole else kinds.FloatDistribution
        return kind(values.low, values.high, log=values.log)

    def _as_settings(self, drawn: dict[str, Any]) -> Settings:
        return {
            name: values.rounded(drawn[name]) if isinstance(values, Range) else values[drawn[name]]
            for name, values in self.space.settings.items()
        }

    def _as_drawn(self, settings: Settings) -> dict[str, Any] | None:
        """None for defaults that lie outside the space, as `window: auto` does. They compete all the same."""
        drawn = {}
        for name, values in self.space.settings.items():
            value = settings.get(name, ...)
            if not (values.holds(value) if isinstance(values, Range) else value in values):
                return None
            drawn[name] = value if isinstance(values, Range) else values.index(value)
        return drawn


def _key(settings: Settings) -> str:
    return json.dumps(settings, sort_keys=True)


def _import_optuna() -> Any:
    try:
        import optuna
    except ModuleNotFoundError:
        raise RunError("tuning needs the package optuna, of the extra `tune`. Run: pip install optuna") from None
    return optuna


@contextmanager
def _quiet(optuna: Any) -> Iterator[None]:
    level = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(level)
