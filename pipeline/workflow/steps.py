"""One run: read, prepare, fit, score, measure, judge, store and report.

`train.py`, `evaluate.py ckpt=` and their forms in Python all take these steps, and differ only in their `Models`.
Stored scores join at `judge_run`.
"""

import logging
from pathlib import Path

import numpy as np

from ...data import Dataset
from ..detection.baselines.blind_scores import blind_scores
from ..detection.baselines.cached import score_baselines, suited_to_all
from ..detection.checks.notes import combine_notes, describe_model
from ..detection.checks.overlap import warn_of_copies
from ..detection.preparing import Prepared
from ..detection.scoring.split_scores import SplitScores
from ..detection.scoring.splits import score
from ..metrics.score_table import MODEL, ScoreTable
from ..metrics.signals import add_signals
from ..records import ModelNotes, Origin
from ..runs.close_ups import with_close_ups
from ..runs.resources import Meter
from ..runs.run import Run
from ..runs.tracking import Tracker
from ..settings.evaluation import EvaluationSettings
from .judging import judge_run, publish
from .models import Models

log = logging.getLogger(__name__)


def read(models: Models, meter: Meter) -> Dataset:
    with meter.stage("load"):
        return models.load()


def prepare(models: Models, dataset: Dataset, meter: Meter) -> Prepared:
    """Choose each model's channels, fill their gaps and downsample them. What cannot work is refused here."""
    with meter.stage("prepare"):
        return models.prepare(dataset)


def complete(
    models: Models,
    prepared: Prepared,
    evaluation: EvaluationSettings,
    meter: Meter,
    tracker: Tracker,
    folder: Path | None,
) -> Run:
    """The rest of the run. Without a `folder`, nothing is written or printed."""
    tables: dict[str, ScoreTable] = {}
    notes: list[ModelNotes] = []
    signals = {}
    for group, data in prepared.groups.items():
        # Fit a model or take it from its checkpoint, and score the validation and test rows.
        model = models.obtain(group, prepared, tracker, meter)
        with meter.stage("score"):
            scores = score(model.fitted, model.validation_scores)
        models.keep(model.fitted, prepared, scores.validation)

        # Look for what would make the scores too good: test rows that were trained on, and look-ahead.
        with meter.stage("look_ahead"):
            copied = model.trained_on is not None and warn_of_copies(group, model.trained_on, prepared.rows[group].test)
            notes.append(describe_model(model.fitted, notes, scores.test, copied))

        fit_rows = [sum(model.fitted.fit_rows([entity])) for entity in data.entities]
        tables[group] = ScoreTable.of_group(data, fit_rows if data.has_training_rows else None, {MODEL: scores})
        signals[group] = add_signals(tables[group], data, prepared.channels[group])
        device = model.fitted.detector.device
        del model  # It would stay in memory beside the next one.
    described = combine_notes(notes)
    models.finish(list(tables.values()), described, tracker)

    # Score the baselines on the same rows.
    baselines, thinned = suited_to_all(models.baselines, prepared.groups.values())
    with meter.stage("baselines"):
        for group, data in prepared.groups.items():
            if data.has_training_rows:
                tables[group].add(score_baselines(baselines, group, data, fill_cache=folder is not None))
            else:
                tables[group].add(_blind_baselines(tables[group], data, models.baseline_seeds))
                thinned = {}

    # Measure all scores under each protocol, and reach the verdict.
    origin: Origin = {
        **models.origin,
        "data": prepared.describe(models.fitting.scaling),
        "signals": signals,
        "thinned": thinned,
        **described,
    }
    with meter.stage("judge"):
        run = judge_run(ScoreTable.concat(list(tables.values())), origin, evaluation, evaluation.device_after(device))

    # Store and report.
    if folder is not None:
        publish(with_close_ups(run, prepared.groups), folder, evaluation, tracker, meter)
    return run


def _blind_baselines(own: ScoreTable, dataset: Dataset, seeds: int) -> dict[str, SplitScores]:
    if not dataset.has_anomalies or own.validation is None:
        return {}
    log.info("Only random scores and a clock stand beside the model. The other baselines need the training rows.")
    lengths = [len(part) for entity in dataset.entities for part in np.split(entity.test, entity.test_joins)]
    return blind_scores(len(own.validation), lengths, seeds)
