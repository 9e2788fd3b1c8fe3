"""The models of a run that takes them from checkpoints, to score the data that they were trained for or new data."""

import logging
from dataclasses import replace
from typing import Self

import torch

from ...data import Dataset
from ..detection.checkpoint import Checkpoint, train_hash
from ..detection.checks.overlap import TrainingStretches
from ..detection.preparing import Prepared
from ..errors import RunError
from ..records import Config
from ..runs.resources import Meter
from ..runs.tracking import Tracker
from ..settings.baselines import Baseline, stored_baselines
from ..settings.data import DataSource
from ..settings.evaluate import SCORING_KEYS, EvaluateSettings
from ..settings.fitting import FitSettings
from ..settings.new_data import data_for_checkpoint
from .models import Model, Models

log = logging.getLogger(__name__)


class Restoring(Models):
    """Scores each group with its own of the `checkpoints` of one run, on `device`. The run records `config`."""

    def __init__(
        self, checkpoints: list[Checkpoint], baselines: tuple[Baseline, ...], device: torch.device, config: Config
    ) -> None:
        first = checkpoints[0]
        self._checkpoints, self._device, self._preparation = checkpoints, device, first.preparation
        self._changed_keys: list[str] = []
        self.fitting, self.baselines, self.baseline_seeds = first.settings, baselines, first.config["baseline_seeds"]
        self.origin = {
            "command": "evaluate",
            "model": first.settings.model.name,
            "seed": first.settings.seed,
            "config": config,
            "trained_with": first.config,
        }

    @classmethod
    def for_command(cls, checkpoints: list[Checkpoint], settings: EvaluateSettings) -> Self:
        """With the data, the baselines and the ways of scoring that `evaluate.py` was given."""
        first, entities = checkpoints[0], [name for checkpoint in checkpoints for name in checkpoint.entities]
        data = data_for_checkpoint(
            first.data_options, settings.config["data"], settings.typed, entities, first.channels.kept_names
        )
        config = settings.for_scoring(first.config)
        model = first.settings.model
        if model.members and settings.config["score_stride"] is not None:
            raise RunError("an ensemble's members are calibrated at their own score_stride. Train again with another.")
        if settings.config["data"].get("batch_size") is not None:
            model = model.leaving_to_run("batch_size")
        fitting = FitSettings.from_config(config, model)
        fitting.warn_of_unused_stride()
        changed = [replace(each, config=config, settings=fitting) for each in checkpoints]
        models = cls(changed, stored_baselines(config, settings.device), settings.device, settings.config)
        models.source = DataSource.from_config(data)
        models._preparation = replace(first.preparation, train_share=data.get("train_share"))
        models._changed_keys = [key for key in SCORING_KEYS if config.get(key) != first.config.get(key)]
        return models

    def prepare(self, dataset: Dataset) -> Prepared:
        prepared = Prepared.of(dataset, self._preparation, lambda group: self._checkpoint_for(group).channels)
        if self._changed_keys and not all(data.has_training_rows for data in prepared.groups.values()):
            key = self._changed_keys[0]
            raise RunError(
                f"another {key} needs another threshold, and so the training rows. Give data.train too, or leave {key} "
                "out."
            )
        for group, data in prepared.groups.items():
            if data.step_seconds is None and not data.is_published:
                prepared.groups[group] = replace(data, step_seconds=self._checkpoint_for(group).step_seconds)
        return prepared

    def obtain(self, group: str, prepared: Prepared, tracker: Tracker, meter: Meter) -> Model:
        checkpoint, data = self._checkpoint_for(group), prepared.groups[group]
        trained_on, file = checkpoint.stretches, checkpoint.path
        if data.has_training_rows and checkpoint.train_hash == train_hash(data):
            trained_on = TrainingStretches.of(prepared.rows[group].train).joined(trained_on)
        elif data.has_training_rows:
            log.warning("The training data of %s differs from the data that %s was made with.", group, file)
        if trained_on is None:
            log.info("Whether the test rows hold training rows is not checked: %s does not keep those.", file)
        validation_scores = None if data.has_training_rows else checkpoint.validation_scores
        return Model(checkpoint.restore(group, data, self._device), trained_on, validation_scores)

    def _checkpoint_for(self, group: str) -> Checkpoint:
        own = [checkpoint for checkpoint in self._checkpoints if checkpoint.group == group]
        if not own and (count := len(self._checkpoints)) > 1:
            raise RunError(f"none of the {count} checkpoints is for {group}. Give ckpt= the one file to use.")
        return (own or self._checkpoints)[0]
