"""One detector's tuning on one dataset: the runs that it needs, and what it records of itself."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

from ...evaluation.verdict import lead_measure
from ...evaluation.verdict.inputs import Metric, metrics_of
from ..records import TuningRecord
from ..runs.folder import TUNING_FOLDER
from ..settings.evaluation import EvaluationSettings
from ..settings.overrides import Override
from .overrides import as_override
from .search import SAMPLER, Search, Trial
from .splits import Split

# A trial needs one metric, so it does without what a result needs around it.
FIGURES_ONLY = ("~baselines", "report=false", "verdict.draws=0", "chance.shifts=0")


@dataclass(frozen=True)
class Job:
    """A run with these `overrides` of train.py, in the folder `path` within the sweep's."""

    path: Path
    overrides: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Study:
    """`model` and `data` are options of their config groups, and every run gets the overrides that are `shared`.

    `names_runs` says whether W&B is on, and has no name from the user.
    """

    model: str
    data: str
    shared: list[str]
    split: Split
    search: Search
    evaluation: EvaluationSettings
    names_runs: bool

    @property
    def name(self) -> str:
        return folder_name(self.model, self.data)

    @property
    def metric(self) -> Metric:
        return primary_metric(self.evaluation)

    def trial_job(self, trial: Trial) -> Job:
        """The name tells other settings apart, which the same number has after an edit of the space."""
        name = f"{self.name}_trial{trial.number}" + (f"_{digest(trial.settings)}" if trial.number else "")
        own = [*self.split.for_trials, *_settings(trial), *FIGURES_ONLY, *self._in_wandb("trial", trial.number)]
        return self._job(Path(TUNING_FOLDER, "trials", name), self.search.seed, own)

    def default_job(self, seed: int) -> Job:
        """The defaults on the held-out data, against which the gain is measured."""
        own = [*self.split.for_results, *FIGURES_ONLY, *self._in_wandb("defaults", f"-seed{seed}")]
        return self._job(Path(TUNING_FOLDER, "defaults", f"{self.name}_seed{seed}"), seed, own)

    def final_job(self, seed: int) -> Job:
        own = [*self.split.for_results, *_settings(self.search.best)]
        return self._job(Path(f"{self.name}_seed{seed}_tuned_{self.choice_id}"), seed, own)

    @property
    def choice_id(self) -> str:
        """It changes with anything that the final runs record of their tuning."""
        return digest([self.model, self.data, self.record()])

    def record(self) -> TuningRecord:
        search, first, best = self.search, self.search.trials[0], self.search.best
        assert first.value is not None and best.value is not None
        return {
            "trials": search.budget,
            "tried": len(search.trials),
            "failed": sum(trial.value is None for trial in search.trials),
            "sampler": SAMPLER,
            "seed": search.seed,
            "measure": self.metric.key,
            "split": self.split.kind,
            "entities": self.split.tune,
            "share": self.split.share,
            "space": search.space.described(),
            "defaults": first.settings,
            "settings": best.settings,
            "best_trial": best.number,
            "default_value": first.value,
            "best_value": best.value,
            "sentence": self._sentence(),
        }

    def _sentence(self) -> str:
        search, split, title = self.search, self.split, f"{self.model} on {self.data}"
        evaluated = f"It was evaluated on {split.held_out}."
        if not search.space.settings:
            return f"{title} has no settings to search, and keeps its defaults. {evaluated}"
        failed = sum(trial.value is None for trial in search.trials)
        trials = f"{len(search.trials)} trial{'s' * (len(search.trials) > 1)}" + f" ({failed} failed)" * bool(failed)
        ranges = "; ".join(f"{name} {_range_text(each)}" for name, each in search.space.described().items())
        chosen = f"This chose {settings_text(search.best)}." if search.best.number else "None beat the defaults."
        return (
            f"{title} was tuned for {self.metric.title} in {trials} of {SAMPLER}, the first with its defaults, on "
            f"{split.described(len(split.tune))}. The space was: {ranges}. {chosen} {evaluated}"
        )

    def _in_wandb(self, kind: str, ending: object) -> list[str]:
        name = as_override(f"{self.model}-{self.data}-{kind}{ending}")
        return [f"++logger.name={name}", f"++logger.job_type={kind}"] if self.names_runs else []

    def _job(self, path: Path, seed: int, own: list[str]) -> Job:
        replaced = {Override.parse(text).key for text in own}
        shared = [text for text in self.shared if Override.parse(text).key not in replaced]
        return Job(path, (f"model={self.model}", f"data={self.data}", f"seed={seed}", *shared, *own))


def primary_metric(evaluation: EvaluationSettings) -> Metric:
    """The one that a verdict rests on."""
    key = lead_measure(evaluation.protocols, evaluation.verdict.measure)
    return next(metric for metric in metrics_of(evaluation.protocols) if metric.key == key)


def folder_name(model: str, data: str) -> str:
    return quote(f"{model}_{data}", safe="")


def settings_text(trial: Trial) -> str:
    return ", ".join(f"{name}={_text(value)}" for name, value in trial.settings.items())


def digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:8]


def _settings(trial: Trial) -> list[str]:
    """Trial 0 sets nothing, so that it is exactly the run that train.py would make."""
    return [f"++model.{name}={as_override(value)}" for name, value in trial.settings.items() if trial.number]


def _range_text(values: Any) -> str:
    if isinstance(values, list):
        return f"one of {', '.join(map(_text, values))}"
    return f"from {values['low']} to {values['high']}" + " on a log scale" * values["log"]


def _text(value: object) -> str:
    return value if isinstance(value, str) else as_override(value)
