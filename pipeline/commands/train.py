"""The train command: claim the run's folder, and take the workflow's steps unless the run is finished."""

import logging
from pathlib import Path

from omegaconf import DictConfig

from ...data import DataError
from ..console import show
from ..errors import RunError
from ..records import Record
from ..reports.summary import format_summary
from ..runs.changed_data import data_changes, fitting_digest
from ..runs.claim import claim
from ..runs.folder import with_known_leaks
from ..runs.resources import Meter
from ..runs.sweeps import Launch
from ..runs.tracking import tracking
from ..settings.model import ModelSettings
from ..settings.train import TrainSettings, resolve_train_config
from ..workflow import steps
from ..workflow.training import Training

log = logging.getLogger(__name__)


def train(
    composed: DictConfig,
    folder: Path,
    launch: Launch,
    model: ModelSettings | None = None,
    training: type[Training] = Training,
) -> Record:
    """Fit, score and judge, and write the run into `folder`. Returns what `metrics.json` holds.

    A finished run is only shown again, unless its data, source or config files have changed. An interrupted one goes
    on from where it last saved. `model` is an object from Python, in place of the config's.
    """
    if launch.has_idle_launcher and launch.launcher == "SlurmLauncher":
        raise RunError("launcher=slurm submits a job only with -m, and this one would train here. Add -m.")
    config = resolve_train_config(composed, launch.overrides, launch.sweep)
    with claim(folder, config, launch.overrides) as claimed:
        settings, meter = TrainSettings.from_config(config, model), Meter()
        models = training(settings, launch.overrides, folder)
        source_code = models.origin["source_code"]
        try:
            dataset = steps.read(models, meter)
        except DataError as error:
            if claimed.finished is None or claimed.changes(source_code):
                raise
            log.warning("Whether the data has changed since this run cannot be checked: %s", error)
            return _show_again(claimed.finished, folder, settings)
        prepared = steps.prepare(models, dataset, meter)
        changes = [*claimed.changes(source_code), *data_changes(claimed, prepared, settings.fitting)]
        if model is not None and claimed.holds_work:
            changes.append("a model that is given as an object may have changed")
        if claimed.finished is not None and not changes:
            return _show_again(claimed.finished, folder, settings)

        launch.prepare(settings.fitting.trainer.strategy)
        models.choose_devices(meter)
        claimed.start(source_code, fitting_digest(prepared, settings.fitting), changes)
        name = f"{settings.fitting.model.name}-{settings.source.name}-seed{settings.fitting.seed}"
        with tracking(settings.tracking, config, folder, name, "train", launch.sweep) as tracker:
            return steps.complete(models, prepared, settings.evaluation, meter, tracker, folder).record


def _show_again(record: Record, folder: Path, settings: TrainSettings) -> Record:
    summary = format_summary(with_known_leaks(record), settings.evaluation.protocols)
    show(f"{summary}\n\nAlready finished in {folder}")
    return record
