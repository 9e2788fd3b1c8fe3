"""Divide a dataset into what the trials see and what the final runs are evaluated on."""

import logging
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ...data import Dataset, Entity
from ...data.preparation.parts import row_at
from ...data.preparation.steps import Preparation
from ..detection.preparing import load_dataset
from ..errors import RunError
from ..reports.tables import some_of
from ..settings.data import DataSource
from .overrides import as_override
from .settings import TuningSettings

log = logging.getLogger(__name__)

SHARE = 0.3
# Our own defaults were chosen on these machines, so they must not be among the evaluated ones.
USUAL_ENTITIES = {
    "smd": [f"machine-{x}" for x in ("1-3", "1-4", "1-6", "1-8", "2-4", "2-5", "2-9", "3-2", "3-3", "3-5")]
}


@dataclass(frozen=True)
class Split:
    """The entities that `tune`, and those that are `evaluated`. Unless the `kind` is "entities", they are the same.

    "time" tunes on the first `share` of each one's test rows. "injected" tunes on anomalies that are injected into the
    validation rows with a `seed`. A split `can_measure` if the evaluated rows have an anomaly.
    """

    kind: Literal["entities", "time", "injected"]
    tune: list[str]
    evaluated: list[str]
    share: float | None = None
    seed: int | None = None
    can_measure: bool = True

    @property
    def for_trials(self) -> list[str]:
        """The overrides that give a run the tuning data."""
        if self.kind == "entities":
            return [f"++data.entities={as_override(self.tune)}"]
        return [f"data.test_range=[0,{self.share}]" if self.kind == "time" else f"data.inject={self.seed}"]

    @property
    def for_results(self) -> list[str]:
        """The overrides that give a run the held-out data."""
        if self.kind == "entities":
            return [f"++data.entities={as_override(self.evaluated)}"]
        return [f"data.test_range=[{self.share},1]"] if self.kind == "time" else []

    def __str__(self) -> str:
        return self.described(most=3)

    def described(self, most: int) -> str:
        """What is tuned on, in words that follow "on". They name at `most` so many entities."""
        if self.kind == "entities":
            return f"{len(self.tune)} tuning entit{'ies' if self.tune[1:] else 'y'} ({some_of(self.tune, most)})"
        if self.kind == "time":
            return f"the first {100 * (self.share or 0):g}% of the test rows"
        return "anomalies injected into the validation rows"

    @property
    def held_out(self) -> str:
        if self.kind == "entities":
            return f"the other {len(self.evaluated)} entities" if self.evaluated[1:] else "the one other entity"
        return "the later test rows" if self.kind == "time" else "the test rows"


def choose_split(source: DataSource, preparation: Preparation, tuning: TuningSettings) -> Split:
    """As `tuning` says, or else the first kind that the labels allow. It looks at where they are, and at no score.

    "entities" needs two entities with an anomaly, and "time" an anomaly in both parts. An anomaly that the cut would
    divide stays with the tuning rows.
    """
    if source.part is not None:
        raise RunError("tuning sets data.test_range and data.inject itself. Give tuning.split and tuning.share.")
    dataset = _load(source, preparation)
    names, share = [entity.name for entity in dataset.entities], tuning.share or SHARE
    labelled = [entity.name for entity in dataset.entities if entity.anomalous_rows]
    if tuning.entities is not None:
        own = _load(replace(source, options={**source.options, "entities": tuning.entities}), preparation)
        return _by_given_entities(own, dataset)
    if tuning.split in (None, "entities") and len(labelled) > 1:
        usual = [name for name in labelled if name in USUAL_ENTITIES.get(dataset.name, ()) and tuning.share is None]
        if not 0 < len(usual) < len(labelled):
            count = min(max(round(share * len(labelled)), 1), len(labelled) - 1)
            usual = np.random.default_rng(tuning.seed).permutation(sorted(labelled))[:count].tolist()
        return Split("entities", [x for x in names if x in usual], [x for x in names if x not in usual])
    if tuning.split == "entities":
        raise RunError(
            f"tuning.split=entities needs two entities with an anomaly, and {dataset.name} has {len(labelled)}. "
            "Set tuning.split=time or injected."
        )
    if tuning.split != "injected":
        if (obstacle := _against_time(dataset.entities, share)) is None:
            return Split("time", names, names, share=share)
        if tuning.split == "time" or tuning.share is not None:
            raise RunError(f"{dataset.name} cannot be split in time: {obstacle}. Change tuning.share or tuning.split.")
        log.info("%s is tuned on injected anomalies, because %s.", dataset.name, obstacle)
    return Split("injected", names, names, seed=tuning.seed, can_measure=bool(labelled))


def _load(source: DataSource, preparation: Preparation) -> Dataset:
    dataset = load_dataset(source)
    return replace(dataset, entities=tuple(map(preparation.split, dataset.entities)))


def _by_given_entities(own: Dataset, dataset: Dataset) -> Split:
    tune = [entity.name for entity in own.entities]
    others = [entity for entity in dataset.entities if entity.name not in tune]
    if not own.has_anomalies:
        raise RunError("the labels of tuning.entities mark no anomaly. Choose others, or tuning.split=injected.")
    if not others:
        raise RunError(f"tuning.entities leaves no entity of {dataset.name} to evaluate on. Name fewer.")
    can_measure = any(entity.anomalous_rows for entity in others)
    return Split("entities", tune, [entity.name for entity in others], can_measure=can_measure)


def _against_time(entities: tuple[Entity, ...], share: float) -> str | None:
    """Why the test rows cannot be cut at `share`; None if they can."""
    total = sum(entity.anomalous_rows for entity in entities)
    early = sum(int(e.labels[: row_at(e, share)].sum()) for e in entities if e.labels is not None)
    if not total:
        return "no label marks an anomaly"
    if early in (0, total):
        return f"{'all its anomalies lie' if early else 'no anomaly lies'} in the first {share:.0%} of its test rows"
    return None
