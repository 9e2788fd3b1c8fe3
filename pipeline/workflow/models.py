"""Where a run's fitted detectors come from: `training.py` fits them, and `restoring.py` takes checkpoints."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ...data import Dataset
from ..detection.checks.overlap import TrainingStretches
from ..detection.fitting import Fitted
from ..detection.preparing import Prepared, load_dataset
from ..metrics.score_table import ScoreTable
from ..records import Maker, ModelNotes
from ..runs.resources import Meter
from ..runs.tracking import Tracker
from ..settings.baselines import Baseline
from ..settings.data import DataSource
from ..settings.fitting import FitSettings


class Model(NamedTuple):
    """One group's detector, and the rows that it was `trained_on` if those are known.

    It brings its `validation_scores` (V,) where the data has no training rows to give them.
    """

    fitted: Fitted
    trained_on: TrainingStretches | None
    validation_scores: np.ndarray | None = None


class Models(ABC):
    """The models of one run, one for each group of the data. `origin` is what `metrics.json` says of their making."""

    source: DataSource
    fitting: FitSettings
    baselines: tuple[Baseline, ...]
    baseline_seeds: int
    origin: Maker

    def load(self) -> Dataset:
        return load_dataset(self.source)

    @abstractmethod
    def prepare(self, dataset: Dataset) -> Prepared: ...

    @abstractmethod
    def obtain(self, group: str, prepared: Prepared, tracker: Tracker, meter: Meter) -> Model: ...

    def keep(self, fitted: Fitted, prepared: Prepared, validation_scores: np.ndarray) -> None:  # noqa: B027
        """Called once a model has scored."""

    def finish(self, tables: list[ScoreTable], notes: ModelNotes, tracker: Tracker) -> None:  # noqa: B027
        """Called once all models have scored, before the baselines do."""
