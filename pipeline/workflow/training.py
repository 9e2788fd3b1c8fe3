"""The models of a run that fits them."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np

from ...data import Dataset
from ..detection.checkpoint import Checkpoint
from ..detection.checks.overlap import TrainingStretches
from ..detection.checks.rebuilding import NotStorableError, verified
from ..detection.checks.source_code import source_digests
from ..detection.fitting import Fitted, fit
from ..detection.preparing import Prepared
from ..detection.resumable import fit_or_resume
from ..detection.short_trial import announce_long_wait
from ..detection.starting_points import StartingPoints
from ..detection.training.best_epoch import WATCHED
from ..detection.training.history import EpochListener
from ..detection.training.relay import Watcher
from ..detection.training.resuming import Saving
from ..detection.training.trainers import placement
from ..errors import RunError
from ..metrics.score_table import ScoreTable
from ..records import ModelNotes
from ..reports.summary import CHANNEL_BY_CHANNEL
from ..runs.folder import RESUME_FOLDER, checkpoint_path, lightning_path, write_own_scores
from ..runs.resources import Meter, warn_of_unseen_gpu
from ..runs.tracking import Tracker, fetched
from ..settings.overrides import typed_values
from ..settings.train import TrainSettings
from .models import Model, Models

log = logging.getLogger(__name__)


class Training(Models):
    """Fits a model for each group. With a `folder`, it keeps their checkpoints there, and goes on from any it finds."""

    def __init__(self, settings: TrainSettings, overrides: Sequence[str], folder: Path | None) -> None:
        self._settings, self._overrides, self._folder = settings, overrides, folder
        self.source, self.fitting, self.baselines = settings.source, settings.fitting, settings.baselines
        self._starts: StartingPoints | None = None
        self.baseline_seeds = settings.config["baseline_seeds"]
        models = [self.fitting.model, *(each.fitting.model for each in self.baselines)]
        callbacks = [type(each.build()) for each in self.fitting.callbacks]
        self.origin = {
            "command": "train",
            "model": self.fitting.model.name,
            "seed": self.fitting.seed,
            "config": settings.config,
            "source_code": source_digests(dict.fromkeys([*(x for model in models for x in model.classes), *callbacks])),
        }

    def load(self) -> Dataset:
        """The checkpoints of `ckpt_path` come first, since a mistake there should not wait for the data."""
        if (given := self._settings.ckpt_path) is not None:
            source = fetched(given)
            self._starts = StartingPoints(source.path, self._settings.config["ckpt_path"], self.fitting)
            source.note_in(self.origin)
        return super().load()

    def prepare(self, dataset: Dataset) -> Prepared:
        model, preparation = self.fitting.model, self._settings.preparation
        if self._starts is None:
            prepared = Prepared.of(dataset, preparation)
        else:
            prepared = self._starts.prepare(dataset, preparation)
            self.origin["started_from"] = self._starts.describe(list(prepared.groups))
        # On the user's own data, the alarms are of use even without metrics.
        if self.source.name != "custom" and not any(data.has_anomalies for data in prepared.groups.values()):
            raise RunError(f"the test labels of {self.source.name} mark no anomaly. Select other data.entities.")
        gave_share = preparation.train_share is not None and "data.train_share" in typed_values(self._overrides)
        if gave_share and not self.source.part and all(len(entity.train) for entity in dataset.entities):
            log.warning("data.train_share has no effect on %s, which has training rows of its own.", dataset.name)
        for part in model.parts:
            if part.kind.univariate and any(data.features > 1 for data in prepared.groups.values()):
                log.warning(CHANNEL_BY_CHANNEL.format(model=part.name))
        return prepared

    def choose_devices(self, meter: Meter) -> None:
        """Say where the run will work, or refuse a device that is not there."""
        if self.fitting.trainer.others.get("accelerator") != "cpu":
            warn_of_unseen_gpu()
        place = placement(self.fitting.trainer)
        meter.place(place, self._settings.evaluation.device_after(place.device))

    def obtain(self, group: str, prepared: Prepared, tracker: Tracker, meter: Meter) -> Model:
        data, folder = prepared.groups[group], self._folder
        watcher = _watcher(tracker, group if len(prepared.groups) > 1 else None)
        start = self._starts.start(group, data) if self._starts else None
        with meter.stage("fit"):
            announce_long_wait(self.fitting, group, data)
            if folder is None:
                fitted = fit(self.fitting, group, data, watcher, start=start)
            else:
                progress, files = checkpoint_path(folder, group, RESUME_FOLDER), lightning_path(folder, group)
                saving = Saving(progress, files, self._settings.save_every_seconds)
                finished = checkpoint_path(folder, group)
                fitted = fit_or_resume(self.fitting, group, data, watcher, finished, saving, start)
        if start and fitted.epoch_kept <= len(start.history):
            log.warning(
                "%s: no further epoch had a lower validation loss, so the weights are still those of ckpt_path. "
                "early_stopping.keep_best=false keeps the last epoch's.",
                fitted.title,
            )
        return Model(fitted, self._with_earlier_rows(group, TrainingStretches.of(prepared.rows[group].train)))

    def keep(self, fitted: Fitted, prepared: Prepared, validation_scores: np.ndarray) -> None:
        """The contract's tests show that our own detectors come back from a checkpoint. Any other is tried first."""
        if self._folder is None:
            return
        if reason := (model := self.fitting.model).why_not_storable():
            log.info("The run keeps its scores but no checkpoint: %s", reason)
            return
        checkpoint = Checkpoint.of(fitted, self._settings.config, prepared, validation_scores)
        if checkpoint.stretches is not None:
            checkpoint = replace(checkpoint, stretches=self._with_earlier_rows(fitted.group, checkpoint.stretches))
        try:
            is_ours = all(x.instance is None and x.kind.__module__.startswith("tsadlab.") for x in model.parts)
            (checkpoint if is_ours else verified(checkpoint)).write(checkpoint_path(self._folder, fitted.group))
        except NotStorableError as error:
            log.warning("The run keeps the scores of %s but no checkpoint: %s", model.name, error)

    def finish(self, tables: list[ScoreTable], notes: ModelNotes, tracker: Tracker) -> None:
        if self._folder is not None:
            write_own_scores(self._folder, ScoreTable.concat(tables))
        # The one metric that a search over settings may use, since no label is behind it.
        kept = [epochs[notes["epoch_kept"][group] - 1] for group, epochs in notes["history"].items() if epochs]
        if kept and WATCHED in kept[0]:
            tracker.log_metrics(None, {"val/best_loss": fmean(losses[WATCHED] for losses in kept)})

    def _with_earlier_rows(self, group: str, own: TrainingStretches) -> TrainingStretches:
        """What the checkpoint of `ckpt_path` was trained on, the model has been trained on too."""
        return own.joined(self._starts.of(group).stretches if self._starts else None)


def _watcher(tracker: Tracker, group: str | None) -> Watcher:
    """The curves of each `group` of several, and of each member of an ensemble, are kept apart."""

    def of_member(name: str) -> EpochListener:
        return partial(tracker.log_metrics, f"{group}/{name}" if group else name)

    return Watcher(partial(tracker.log_metrics, group), tracker.experiment, of_member)
