"""`tune`."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ...data import DataError, Dataset, Entity
from ...data.preparation.parts import Part
from ...models import Detector
from ..console import with_progress
from ..errors import RunError
from ..metrics.measuring import mean_of_defined
from ..settings.overrides import typed_values
from ..settings.reading import whole_number
from ..settings.train import TrainSettings, resolve_train_config
from ..tuning.overrides import edits_space, fixed_settings, replacing_entries
from ..tuning.search import Search
from ..tuning.space import Space, declared_space
from ..tuning.study import FIGURES_ONLY, primary_metric
from .functions import fit
from .isolation import isolated
from .models import compose_with_model
from .rows import Rows

log = logging.getLogger(__name__)

# Training rows, test rows and their labels.
Labelled = tuple[Any, Any, Any]


@dataclass(frozen=True, eq=False)
class TuningResult:
    """The best `settings`, as keywords for `fit`, and the `measure` that they were chosen by, such as "vus/pr".

    `trials` has a row for each: its number as `trial`, its `value`, any `error` and its settings. Trial 0 has the
    defaults. The best value flatters its settings, so judge those on other entities.
    """

    settings: dict[str, Any]
    measure: str
    trials: pd.DataFrame = field(repr=False)


def tune(
    model: Any,
    entities: Sequence[Any],
    *,
    trials: int = 20,
    seed: int = 0,
    search_space: Mapping[str, Any] | None = None,
    overrides: Sequence[str] = (),
    **settings: Any,
) -> TuningResult:
    """Search for the settings of `model` with the best mean of the primary metric on the tuning `entities`.

    Each of those is `(train, test, labels)`, and gets a model of its own. One that is `(train, None, None)` is tested
    on anomalies injected into its validation rows. `model` is a name, or a `Detector` class with a `search_space`,
    which is written as in a model's file and replaces that. `overrides` and `settings` are as for `fit`. What they
    set is not searched, unless your `search_space` names it: then it is the value of trial 0. Nothing is written.
    """
    if isinstance(overrides, str):
        raise RunError(f"overrides must be a list, as in overrides=[{overrides!r}].")
    if not (isinstance(model, str) or (isinstance(model, type) and issubclass(model, Detector))):
        raise RunError("tune takes a model's name or a Detector class, since an object's settings are already fixed.")
    if not (isinstance(entities, list | tuple) and entities and all(map(_is_entity, entities))):
        raise RunError("give the tuning entities as a list of (train, test, labels), or of (train, None, None).")
    of_space = replacing_entries(list(filter(edits_space, overrides)))
    if of_space and search_space is not None:
        raise RunError("search_space= replaces the model's own, so overrides of that have no effect. Give one of them.")
    overrides = [*(text for text in overrides if not edits_space(text)), *_figures_only()]
    with isolated():
        defaults = [f"seed={seed}", "logger=none", *([] if "data" in typed_values(overrides) else ["data=custom"])]
        composed, given = compose_with_model(model, settings, [*defaults, *overrides, *of_space])
        run = TrainSettings.from_config(resolve_train_config(composed, overrides), given)
        node = declared_space(composed) if search_space is None else search_space
        fixed = [*settings, *fixed_settings([*overrides, *of_space])] if search_space is None else []
        space = Space.of(node, run.fitting.model, run.config["model"], fixed)
    if not space.settings:
        raise RunError(
            f"{run.fitting.model.name} has no settings left to search. Give some, as in "
            'search_space={"window": {"low": 2, "high": 50}}.'
        )
    labelled = [each if each[1] is not None else _injected(each[0], run, seed) for each in entities]
    metric = primary_metric(run.evaluation)
    search = Search(space, metric.sign, whole_number("trials", trials, 1), run.fitting.seed)

    def value_of(chosen: dict[str, Any]) -> float:
        values = []
        for number, (train, test, labels) in enumerate(labelled):
            found = fit(model, train, seed=seed, overrides=overrides, **chosen).evaluate(test, labels).metrics
            if not found:
                raise DataError(f"the labels of entities[{number}] mark no anomaly. Give it as (train, None, None).")
            values.append(np.nan if (value := found[metric.key]) is None else value)
        if np.isnan(mean := mean_of_defined(values)):
            raise RunError(f"{metric.title} is undefined on these entities. Choose another verdict.measure.")
        return mean

    planned = (trial for each in iter(search.next_round, []) for trial in each)
    for trial in with_progress(planned, trials, f"Tuning {run.fitting.model.name}"):
        try:
            trial.value = value_of(settings | trial.settings)
        except Exception as error:  # A detector may fail in any way with settings that do not suit it.
            if not trial.number:
                raise
            trial.error = str(error) or type(error).__name__
            log.warning("Trial %d failed: %s", trial.number, error)
    return TuningResult(settings | search.best.settings, metric.key, pd.DataFrame(search.rows()))


def _figures_only() -> list[str]:
    """`fit` writes no report anyway, and refuses that setting."""
    return [text for text in FIGURES_ONLY if not text.startswith("report=")]


def _is_entity(given: object) -> bool:
    return isinstance(given, tuple | list) and len(given) == 3 and (given[1] is None) == (given[2] is None)


def _injected(train: Any, run: TrainSettings, seed: int) -> Labelled:
    """The earlier of the rows `train`, and the later ones with anomalies, each as a list of recordings."""
    rows = Rows.of(train, "the training data", options=run.source.options)
    given = Entity("the training data", rows.values, rows.values[:0], None, rows.joins, train_labels=rows.marks)
    part = Part(None, seed, run.preparation, run.fitting.scaling.validation)
    (entity,) = part.of(Dataset(run.source.name, (given,), True, feature_names=rows.names)).entities

    def recordings(values: np.ndarray, joins: tuple[int, ...]) -> list[Any]:
        return [pd.DataFrame(x, columns=rows.names) if rows.names else x for x in np.split(values, joins)]

    return recordings(entity.train, entity.train_joins), recordings(entity.test, entity.test_joins), entity.labels
