"""The train command."""

import logging
from functools import partial
from pathlib import Path
from statistics import fmean

import torch
from omegaconf import DictConfig

from ..data import Dataset
from ..data.preparation import Preparation
from .baselines import baseline_scores
from .best_epoch import WATCHED
from .checkpoint import read_checkpoints, save_checkpoint, train_hash
from .config import Config, load_dataset, plain, with_absolute_paths
from .detectors import detector_class, detector_name
from .errors import RunError
from .finishing import finish
from .fitting import Fitted, fit
from .history import EpochListener
from .job import claim, require_same_settings
from .judging import Judging
from .model_notes import ModelNotes
from .preparing import Prepared
from .recipe import Recipe
from .resuming import SaveProgress, require_same_data
from .run_folder import RESUME_FOLDER, Record, checkpoint_path, is_finished, read_record
from .scores import MODEL, Scores
from .scoring import score
from .summary import CHANNEL_BY_CHANNEL, format_summary
from .sweeps import Launch
from .tracking import tracking
from .trainers import build_trainer

log = logging.getLogger(__name__)


def train(hydra_config: DictConfig, folder: Path, launch: Launch | None = None) -> Record:
    """Fit, score and evaluate, and write the run into `folder`. Returns what `metrics.json` holds.

    A finished run is only shown again, and an interrupted one goes on from its last epoch.
    """
    config, launch = plain(hydra_config), launch or Launch()
    config["data"] = with_absolute_paths(config["data"])
    if launch.sweep is not None and config["logger"].get("group", "") is None:
        config["logger"]["group"] = launch.sweep.resolve().name
    if is_finished(folder):
        return _finished_run(config, folder)
    with claim(folder, config, launch.overrides):
        launch.prepare(config["trainer"])
        return _run(config, folder)


def _run(config: Config, folder: Path) -> Record:
    judging = Judging.from_config(config)
    _check(config)
    preparation = Preparation.among(config["data"])
    prepared = Prepared.of(load_dataset(config["data"]), preparation)
    name, groups, data_name = detector_name(config["model"]), prepared.groups, config["data"]["name"]
    # On the user's own data, the alarms are of use even without metrics.
    if data_name != "custom" and not any(data.has_anomalies for data in groups.values()):
        raise RunError(f"the test labels of {data_name} mark no anomaly. Select other data.entities.")

    if detector_class(config["model"]).univariate and any(data.features > 1 for data in groups.values()):
        log.warning(CHANNEL_BY_CHANNEL.format(model=name))

    with tracking(config, folder, f"{name}-{data_name}-seed{config['seed']}", "train") as tracker:
        parts, history, epoch_kept, notes = [], {}, {}, ModelNotes()
        for group, data in groups.items():
            listener = partial(tracker.log_epoch, group if len(groups) > 1 else None)
            fitted = _fit_or_restore(config, folder, group, data, listener)
            scores = score(fitted)
            save_checkpoint(checkpoint_path(folder, group), config, fitted, prepared, scores["validation"])
            columns = {MODEL: scores} | baseline_scores(config, group, data)
            parts.append(Scores.of_group(group, data, fitted.data.fit_rows, columns))
            history[group], epoch_kept[group] = fitted.history, fitted.epoch_kept
            notes.add(fitted)
        kept = [epochs[epoch_kept[group] - 1] for group, epochs in history.items() if epochs]
        if kept and WATCHED in kept[0]:
            tracker.log_epoch(None, {"val/best_loss": fmean(figures[WATCHED] for figures in kept)})
        about = {
            "command": "train",
            "model": name,
            "data": prepared.describe(config["data"]),
            "seed": config["seed"],
            **notes.describe(),
            "config": config,
            "history": history,
            "epoch_kept": epoch_kept,
        }
        return finish(folder, Scores.concat(parts), about, judging, fitted.detector.device, tracker)


def _fit_or_restore(config: Config, folder: Path, group: str, data: Dataset, listener: EpochListener) -> Fitted:
    path, data_hash = checkpoint_path(folder, group), train_hash(data)
    if not path.exists():
        return fit(
            config, group, data, listener, SaveProgress(checkpoint_path(folder, group, RESUME_FOLDER), data_hash)
        )
    (checkpoint,) = read_checkpoints(path)
    require_same_data(path, checkpoint.content["train_hash"], data_hash)
    fitted = checkpoint.restore(group, data, torch.device("cpu"))
    fitted.detector.to(build_trainer(config["trainer"], fitted.detector, []).strategy.root_device)
    for figures in fitted.history:
        listener(figures)
    return fitted


def _check(config: Config) -> None:
    whole_numbers = {
        "seed": (config["seed"], 0),
        "baseline_seeds": (config["baseline_seeds"], 1),
        "score_stride": (config["score_stride"], 1),
        "trainer.max_epochs": (config["trainer"]["max_epochs"], 0),
    }
    optional = {
        "epoch_windows": config["epoch_windows"],
        "early_stopping.patience": config["early_stopping"]["patience"],
    }
    whole_numbers |= {key: (value, 1) for key, value in optional.items() if value is not None}
    for key, (value, least) in whole_numbers.items():
        if not isinstance(value, int) or value < least:
            raise RunError(f"{key} must be a whole number of at least {least}, not {value!r}.")
    Recipe.from_config(config)
    for model in (config["model"], *(config.get("baselines") or {}).values()):
        detector_class(model)


def _finished_run(config: Config, folder: Path) -> Record:
    record, judging = read_record(folder), Judging.from_config(config)
    if record.get("command") != "train":
        raise RunError(f"{folder} holds the results of an evaluation. Choose another hydra.run.dir.")
    require_same_settings(folder, record["config"], config)
    print(f"\n{format_summary(record, judging.protocols)}\n\nAlready finished in {folder}", flush=True)
    return record
