"""One evaluation: of a run's checkpoints, or of scores that are already made. It reads first, and writes on `run`."""

import hashlib
from collections.abc import Iterable
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from pathlib import Path
from typing import cast

import pandas as pd

from ...data import Dataset
from ..detection.placement import Placement
from ..errors import RunError
from ..metrics.score_table import ScoreTable
from ..records import Maker, ModelNotes, Origin, Record
from ..runs.folder import CHECKPOINT_FOLDER, RECORD, read_close_ups, read_record, read_scores, with_known_leaks
from ..runs.resources import Meter, warn_of_unseen_gpu
from ..runs.tracking import Tracker, fetched, run_name, tracking
from ..settings.evaluate import EvaluateSettings
from ..workflow.judging import judge_run, publish
from .foreign_scores import read_foreign_scores


class _Evaluation:
    """`settings` end up with what they inherit from the run that is evaluated."""

    def __init__(self, settings: EvaluateSettings) -> None:
        self.settings, self._meter = settings, Meter()
        if settings.config["device"] == "auto":
            warn_of_unseen_gpu()
        self._device = settings.evaluation.device_after(settings.device)
        self._meter.place(Placement(settings.device), self._device)

    def _tracking(self, folder: Path, made: Maker, data: str, sweep: Path | None) -> AbstractContextManager[Tracker]:
        tracked = self.settings.config | {"trained_with": made.get("trained_with")}
        return tracking(self.settings.tracking, tracked, folder, run_name(made, data), "evaluate", sweep)


class CheckpointEvaluation(_Evaluation):
    """Scores the data again. `loaded` keeps the latest dataset for the next evaluation, by its source."""

    def __init__(self, settings: EvaluateSettings, loaded: dict[str, Dataset]) -> None:
        # Only a checkpoint needs Lightning, which takes seconds to import.
        from ..detection.checkpoint import read_checkpoints
        from ..workflow import steps
        from ..workflow.restoring import Restoring

        super().__init__(settings)
        given = fetched(settings.path)
        checkpoints = read_checkpoints(given.path)
        self._files = [each.path for each in checkpoints if each.path]
        self.settings = settings.inheriting(checkpoints[0].config)
        self._models = Restoring.for_command(checkpoints, self.settings)
        given.note_in(self._models.origin)
        with suppress(RunError):  # The checkpoints may have been copied without their run.
            if (parent := self._files[0].parent).name == CHECKPOINT_FOLDER:
                record = read_record(parent.parent)
                self._models.origin["source_code"] = record.get("source_code", {})
                _keep_tuning(record, self._models.origin)
        if (source := repr(self._models.source)) not in loaded:
            loaded.clear()
            loaded[source] = steps.read(self._models, self._meter)
        self._dataset = loaded[source]

    def digest(self) -> str:
        """Of all that decides the scores besides the settings: the checkpoints, the data and the detectors' source."""
        from ..detection.checks.source_code import source_digests

        dataset, models = self._dataset, [self._models.fitting, *(each.fitting for each in self._models.baselines)]
        code = source_digests(kind for each in models for kind in each.model.classes)
        times = [entity.test_times.tobytes() for entity in dataset.entities if entity.test_times is not None]
        return _digest(self._files, repr([dataset.content_hash(), dataset.feature_names, code]).encode(), *times)

    def run(self, folder: Path, sweep: Path | None = None) -> Record:
        from ..workflow import steps

        models, name = self._models, self._dataset.name
        prepared = steps.prepare(models, self._dataset, self._meter)
        with self._tracking(folder, models.origin, name, sweep) as tracker:
            evaluation = self.settings.evaluation.for_dataset(name)
            return steps.complete(models, prepared, evaluation, self._meter, tracker, folder).record


class ScoreEvaluation(_Evaluation):
    """Judges the `scores` of a run's folder, or those in another program's file."""

    def __init__(self, settings: EvaluateSettings) -> None:
        super().__init__(settings)
        self._close_ups: pd.DataFrame | None = None
        with self._meter.stage("load"):
            self.scores, self._origin = read_foreign_scores(settings) if settings.kind == "scores" else self._stored()

    def digest(self) -> str:
        """Of the run that is read, whose record is written anew with its scores."""
        return _digest([self.settings.path / RECORD])

    def run(self, folder: Path, sweep: Path | None = None) -> Record:
        name = self._origin["data"]["name"]
        evaluation = self.settings.evaluation.for_dataset(name)
        with self._tracking(folder, self._origin, name, sweep) as tracker:
            with self._meter.stage("judge"):
                run = judge_run(self.scores, self._origin, evaluation, self._device)
            publish(replace(run, close_ups=self._close_ups), folder, evaluation, tracker, self._meter)
        return run.record

    def _stored(self) -> tuple[ScoreTable, Origin]:
        given = fetched(self.settings.path)
        record = with_known_leaks(read_record(given.path))
        self.settings = self.settings.inheriting(record["config"])
        is_training = record.get("command") == "train"
        name = self.settings.config["name"] or (None if is_training else record["config"].get("name"))
        origin: Origin = {
            "command": "evaluate",
            "model": record["model"],
            "data": record["data"],
            "seed": record.get("seed"),
            "recipe": None,
            "config": self.settings.config | {"name": name},
            "trained_with": record["config"] if is_training else record.get("trained_with"),
            "source_code": record.get("source_code", {}),
            **cast(ModelNotes, {key: x for key, x in record.items() if key in ModelNotes.__annotations__}),
        }
        given.note_in(origin)
        _keep_tuning(record, origin)
        self._close_ups = read_close_ups(given.path)
        return read_scores(given.path, record), origin


def _keep_tuning(record: Record, origin: Maker) -> None:
    if "tuning" in record:
        origin["tuning"] = record["tuning"]


def _digest(files: Iterable[Path], *more: bytes) -> str:
    digest = hashlib.sha256(b"".join(more))
    for path in files:
        with path.open("rb") as content:
            digest.update(hashlib.file_digest(content, "sha256").digest())
    return digest.hexdigest()
