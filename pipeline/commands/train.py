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
from ..runs.folder import CHECKPOINT_FOLDER, with_known_leaks
from ..runs.resources import Meter
from ..runs.sweeps import Launch
from ..runs.tracking import forget_run, log_finished, run_name, tracking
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
    _keep_apart(config.get("ckpt_path"), folder)
    with claim(folder, config, launch.overrides) as claimed:
        settings, meter = TrainSettings.from_config(config, model), Meter()
        models = training(settings, launch.overrides, folder)
        name = run_name(models.origin, settings.source.name)
        try:
            dataset = steps.read(models, meter)
        except (DataError, RunError) as error:
            if claimed.finished is None or claimed.changes(models.origin):
                raise
            what = "the data" if isinstance(error, DataError) else "ckpt_path"
            log.warning("Whether %s has changed since this run cannot be checked: %s", what, error)
            return _show_again(claimed.finished, folder, settings, name, launch)
        prepared = steps.prepare(models, dataset, meter)
        changes = [*claimed.changes(models.origin), *data_changes(claimed, prepared, settings.fitting)]
        if model is not None and claimed.holds_work:
            changes.append("a model that is given as an object may have changed")
        if claimed.finished is not None and not changes:
            return _show_again(claimed.finished, folder, settings, name, launch)

        launch.prepare(settings.fitting.trainer.strategy)
        models.choose_devices(meter)
        claimed.start(models.origin, fitting_digest(prepared, settings.fitting), changes)
        if changes:
            forget_run(folder)
        with tracking(settings.tracking, config, folder, name, "train", launch.sweep) as tracker:
            return steps.complete(models, prepared, settings.evaluation, meter, tracker, folder).record


def _keep_apart(ckpt_path: str | None, folder: Path) -> None:
    """A run replaces its own checkpoints, and must never do that to those that it starts from."""
    start, own = Path(ckpt_path or "").resolve(), folder.resolve()
    if ckpt_path and (start == own or start.is_relative_to(own / CHECKPOINT_FOLDER)):
        raise RunError(f"ckpt_path lies in {folder}, and training on never changes it. Choose another hydra.run.dir.")


def _show_again(record: Record, folder: Path, settings: TrainSettings, name: str, launch: Launch) -> Record:
    summary = format_summary(with_known_leaks(record), settings.evaluation.protocols)
    show(f"{summary}\n\nAlready finished in {folder}")
    log_finished(settings.tracking, record, folder, name, launch.sweep)
    return record
