"""The train command."""

import logging
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from statistics import fmean

from omegaconf import DictConfig

from ...data import DataError, Dataset
from ..console import show
from ..detection.baselines.cached import score_baselines, suited_to_all
from ..detection.checkpoint import Checkpoint
from ..detection.checks.notes import combine_notes, describe_model
from ..detection.checks.overlap import TrainingStretches, warn_of_copies
from ..detection.checks.rebuilding import NotStorableError, verified
from ..detection.checks.source_code import source_digests
from ..detection.fitting import Fitted, fit
from ..detection.preparing import Prepared, load_dataset
from ..detection.resumable import fit_or_resume
from ..detection.scoring.splits import score
from ..detection.training.best_epoch import WATCHED
from ..detection.training.relay import Watcher
from ..detection.training.resuming import Saving
from ..detection.training.trainers import placement
from ..errors import RunError
from ..metrics.score_table import MODEL, ScoreTable
from ..metrics.signals import add_signals
from ..records import ModelNotes, Origin, Record
from ..reports.summary import CHANNEL_BY_CHANNEL, format_summary
from ..runs.changed_data import data_changes, fitting_digest
from ..runs.claim import claim
from ..runs.folder import RESUME_FOLDER, checkpoint_path, lightning_path, with_known_leaks, write_own_scores
from ..runs.resources import Meter, warn_of_unseen_gpu
from ..runs.run import Run
from ..runs.sweeps import Launch
from ..runs.tracking import Tracker, tracking
from ..settings.model import ModelSettings
from ..settings.overrides import typed_values
from ..settings.train import TrainSettings, resolve_train_config
from .publishing import judge_run, publish

log = logging.getLogger(__name__)


def train(
    composed: DictConfig,
    folder: Path,
    launch: Launch,
    load: Callable[[TrainSettings], Dataset] = lambda settings: load_dataset(settings.source),
    model: ModelSettings | None = None,
) -> Record:
    """Fit, score and judge, and write the run into `folder`. Returns what `metrics.json` holds.

    A finished run is only shown again, unless its data, source or config files have changed. An interrupted one goes
    on from where it last saved. `model` is an object from Python, in place of the config's.
    """
    config = resolve_train_config(composed, launch.overrides, launch.sweep)
    with claim(folder, config, launch.overrides) as claimed:
        settings = TrainSettings.from_config(config, model)
        source_code, meter = _source_code(settings), Meter()
        try:
            with meter.stage("load"):
                dataset = load(settings)
        except DataError as error:
            if claimed.finished is None or claimed.changes(source_code):
                raise
            log.warning("Whether the data has changed since this run cannot be checked: %s", error)
            return _show_again(claimed.finished, folder, settings)
        prepared = prepare(settings, dataset, meter, launch.overrides)
        changes = [*claimed.changes(source_code), *data_changes(claimed, prepared, settings.fitting)]
        if model is not None and claimed.holds_work:
            changes.append("a model that is given as an object may have changed")
        if claimed.finished is not None and not changes:
            return _show_again(claimed.finished, folder, settings)

        launch.prepare(settings.fitting.trainer.strategy)
        choose_devices(settings, meter)
        claimed.start(source_code, fitting_digest(prepared, settings.fitting), changes)
        name = f"{settings.fitting.model.name}-{settings.source.name}-seed{settings.fitting.seed}"
        with tracking(settings.tracking, config, folder, name, "train", launch.sweep) as tracker:
            run = fit_and_judge(settings, prepared, folder, tracker, meter)
            publish(run, folder, settings.evaluation, tracker, meter)
    return run.record


def choose_devices(settings: TrainSettings, meter: Meter) -> None:
    """Say where the run will work, or refuse a device that is not there."""
    trainer = settings.fitting.trainer
    if trainer.others.get("accelerator") != "cpu":
        warn_of_unseen_gpu()
    place = placement(trainer)
    meter.place(place, settings.evaluation.device_after(place.device))


def prepare(settings: TrainSettings, dataset: Dataset, meter: Meter, overrides: Sequence[str]) -> Prepared:
    """Prepare `dataset`. What cannot work is refused before any time goes into training."""
    model = settings.fitting.model
    with meter.stage("prepare"):
        prepared = Prepared.of(dataset, settings.preparation)
    # On the user's own data, the alarms are of use even without metrics.
    if settings.source.name != "custom" and not any(data.has_anomalies for data in prepared.groups.values()):
        raise RunError(f"the test labels of {settings.source.name} mark no anomaly. Select other data.entities.")
    gave_share = settings.preparation.train_share is not None and "data.train_share" in typed_values(overrides)
    if gave_share and all(len(entity.train) for entity in dataset.entities):
        log.warning("data.train_share has no effect on %s, which has training rows of its own.", dataset.name)
    if model.kind.univariate and any(data.features > 1 for data in prepared.groups.values()):
        log.warning(CHANNEL_BY_CHANNEL.format(model=model.name))
    return prepared


def fit_and_judge(
    settings: TrainSettings, prepared: Prepared, folder: Path | None, tracker: Tracker, meter: Meter
) -> Run:
    """Fit and score a model and the baselines for each group, and judge them. Without a `folder`, write nothing."""
    tables, signals = {}, {}
    models: list[ModelNotes] = []
    if (why_not_stored := settings.fitting.model.why_not_storable()) and folder is not None:
        log.info("The run keeps its scores but no checkpoint: %s", why_not_stored)
    for group, data in prepared.groups.items():
        listener = partial(tracker.log_metrics, group if len(prepared.groups) > 1 else None)
        with meter.stage("fit"):
            fitted = _fit(settings, group, data, folder, Watcher(listener, tracker.experiment))
        with meter.stage("score"):
            scores = score(fitted)
        if folder is not None and not why_not_stored:
            _store(Checkpoint.of(fitted, settings.config, prepared, scores.validation), checkpoint_path(folder, group))
        with meter.stage("look_ahead"):
            copied = warn_of_copies(group, TrainingStretches.of(prepared.rows[group].train), prepared.rows[group].test)
            models.append(describe_model(fitted, models, scores.test, copied))
        tables[group], device = (
            ScoreTable.of_group(data, [sum(fitted.fit_rows([e])) for e in data.entities], {MODEL: scores}),
            fitted.detector.device,
        )
        signals[group] = add_signals(tables[group], data, prepared.channels[group])
        del fitted  # Its scaled copy of the data would stand beside each baseline's.
    if folder is not None:
        write_own_scores(folder, ScoreTable.concat(list(tables.values())))
    baselines, thinned = suited_to_all(settings.baselines, prepared.groups.values())
    with meter.stage("baselines"):
        for group, data in prepared.groups.items():
            tables[group].add(score_baselines(baselines, group, data, fill_cache=folder is not None))
    notes = combine_notes(models)
    _log_best_loss(notes, tracker)
    origin: Origin = {
        "command": "train",
        "model": settings.fitting.model.name,
        "data": prepared.describe(settings.fitting.scaling),
        "seed": settings.fitting.seed,
        "config": settings.config,
        "source_code": _source_code(settings),
        "signals": signals,
        "thinned": thinned,
        **notes,
    }
    with meter.stage("judge"):
        table = ScoreTable.concat(list(tables.values()))
        return judge_run(table, origin, settings.evaluation, settings.evaluation.device_after(device))


def _fit(settings: TrainSettings, group: str, data: Dataset, folder: Path | None, watcher: Watcher) -> Fitted:
    if folder is None:
        return fit(settings.fitting, group, data, watcher)
    progress, files = checkpoint_path(folder, group, RESUME_FOLDER), lightning_path(folder, group)
    saving = Saving(progress, files, settings.save_every_seconds)
    return fit_or_resume(settings.fitting, group, data, watcher, checkpoint_path(folder, group), saving)


def _store(checkpoint: Checkpoint, path: Path) -> None:
    """The contract's tests show that our own detectors come back from a checkpoint. Any other is tried first."""
    model = checkpoint.settings.model
    try:
        is_ours = model.instance is None and model.kind.__module__.startswith("tsadlab.")
        (checkpoint if is_ours else verified(checkpoint)).write(path)
    except NotStorableError as error:
        log.warning("The run keeps the scores of %s but no checkpoint: %s", model.name, error)


def _source_code(settings: TrainSettings) -> dict[str, str]:
    models = [settings.fitting.model, *(each.fitting.model for each in settings.baselines)]
    callbacks = [type(each.build()) for each in settings.fitting.callbacks]
    return source_digests(dict.fromkeys([*(kind for model in models for kind in model.classes), *callbacks]))


def _log_best_loss(notes: ModelNotes, tracker: Tracker) -> None:
    """The one figure that a search over settings may use, since no label is behind it."""
    kept = [epochs[notes["epoch_kept"][group] - 1] for group, epochs in notes["history"].items() if epochs]
    if kept and WATCHED in kept[0]:
        tracker.log_metrics(None, {"val/best_loss": fmean(figures[WATCHED] for figures in kept)})


def _show_again(record: Record, folder: Path, settings: TrainSettings) -> Record:
    summary = format_summary(with_known_leaks(record), settings.evaluation.protocols)
    show(f"{summary}\n\nAlready finished in {folder}")
    return record
