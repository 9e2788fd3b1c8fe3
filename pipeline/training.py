"""The train command."""

from functools import partial
from pathlib import Path

from omegaconf import DictConfig

from ..data.preparation import Preparation
from .baselines import baseline_scores
from .checkpoint import save_checkpoint
from .config import Config, load_dataset, plain, with_absolute_paths
from .detectors import detector_class, detector_name
from .errors import RunError
from .finishing import finish
from .fitting import fit
from .judging import Judging
from .preparing import Prepared
from .recipe import Recipe
from .run_folder import Record, checkpoint_path, is_finished, read_record
from .scores import MODEL, Scores
from .scoring import score
from .summary import format_summary
from .tracking import tracking


def train(hydra_config: DictConfig, folder: Path) -> Record:
    """Fit, score and evaluate, and write the run into `folder`. Returns what `metrics.json` holds."""
    config = plain(hydra_config)
    judging = Judging.from_config(config)
    _check(config)
    if is_finished(folder):
        return _finished_run(config, folder, judging)
    preparation = Preparation.among(config["data"])
    prepared = Prepared.of(load_dataset(config["data"]), preparation)
    name, groups, data_name = detector_name(config["model"]), prepared.groups, config["data"]["name"]
    # On the user's own data, the alarms are of use even without metrics.
    if data_name != "custom" and not any(data.has_anomalies for data in groups.values()):
        raise RunError(f"the test labels of {data_name} mark no anomaly. Select other data.entities.")
    config["data"] = with_absolute_paths(config["data"])

    with tracking(config, folder, f"{name}-{data_name}-seed{config['seed']}", "train") as tracker:
        parts, history, epoch_kept = [], {}, {}
        for group, data in groups.items():
            fitted = fit(config, group, data, partial(tracker.log_epoch, group if len(groups) > 1 else None))
            scores = score(fitted)
            save_checkpoint(checkpoint_path(folder, group), config, fitted, prepared, scores["validation"])
            columns = {MODEL: scores} | baseline_scores(config, group, data)
            parts.append(Scores.of_group(group, data, fitted.data.fit_rows, columns))
            history[group], epoch_kept[group] = fitted.history, fitted.epoch_kept
        about = {
            "command": "train",
            "model": name,
            "data": prepared.describe(config["data"]),
            "seed": config["seed"],
            "recipe": fitted.describe_recipe(),
            "config": config,
            "history": history,
            "epoch_kept": epoch_kept,
        }
        return finish(folder, Scores.concat(parts), about, judging, fitted.detector.device, tracker)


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


def _finished_run(config: Config, folder: Path, judging: Judging) -> Record:
    record = read_record(folder)
    if record.get("command") != "train" or _what_decides_results(record["config"]) != _what_decides_results(config):
        raise RunError(f"{folder} holds a finished run with other settings. Choose another hydra.run.dir.")
    print(f"\n{format_summary(record, judging.protocols)}\n\nAlready finished in {folder}", flush=True)
    return record


def _what_decides_results(config: Config) -> Config:
    return config | {"logger": None, "data": with_absolute_paths(config["data"])}
