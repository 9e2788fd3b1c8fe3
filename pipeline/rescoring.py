"""Score test data again from checkpoints."""

import logging
from pathlib import Path

import torch

from ..data import Dataset
from .baselines import baseline_scores
from .checkpoint import Checkpoint, read_checkpoints, train_hash
from .config import Config, load_dataset
from .detectors import detector_name
from .errors import RunError
from .provenance import describe_data
from .run_folder import Record
from .scores import MODEL, Scores
from .scoring import score

log = logging.getLogger(__name__)


def score_checkpoints(path: Path, data: Config, device: torch.device) -> tuple[Scores, Record]:
    """`data` overrides the stored data config or, if it has a name, replaces it."""
    checkpoints = read_checkpoints(path)
    trained = checkpoints[0].config
    dataset = load_dataset(_data_config(checkpoints, data))
    on_device = {"accelerator": device.type, "devices": 1 if device.index is None else [device.index]}
    baselines = trained | {"trainer": on_device | {"max_epochs": trained["trainer"]["max_epochs"]}}
    parts = []
    for group, part in dataset.groups().items():
        checkpoint = _checkpoint_for(checkpoints, group, part)
        fitted = checkpoint.restore(group, part, device)
        columns = {MODEL: score(fitted)} | baseline_scores(baselines, group, part)
        parts.append(Scores.of_group(group, part, fitted.data.fit_rows, columns))
    about = {"model": detector_name(trained["model"]), "data": describe_data(dataset), "seed": trained["seed"]}
    return Scores.concat(parts), about | {"recipe": fitted.describe_recipe(), "trained_with": trained}


def _data_config(checkpoints: list[Checkpoint], overrides: Config) -> Config:
    given = {key: value for key, value in overrides.items() if value is not None}
    stored = dict(checkpoints[0].config["data"])
    if given.get("name", stored["name"]) != stored["name"]:
        return given
    if "entities" in stored:
        stored["entities"] = [name for checkpoint in checkpoints for name in checkpoint.content["entities"]]
    # On another machine the data is looked for in the usual places.
    if stored.get("root") is not None and not Path(stored["root"]).is_dir():
        stored["root"] = None
    return stored | given


def _checkpoint_for(checkpoints: list[Checkpoint], group: str, dataset: Dataset) -> Checkpoint:
    own = [checkpoint for checkpoint in checkpoints if checkpoint.content["group"] == group]
    if not own and len(checkpoints) > 1:
        raise RunError(f"{checkpoints[0].path.parent} has no checkpoint for {group}. Give ckpt= the one file to use.")
    checkpoint = (own or checkpoints)[0]
    if checkpoint.content["train_hash"] != train_hash(dataset):
        log.warning("The training data of %s differs from the data that %s was made with.", group, checkpoint.path)
    return checkpoint
