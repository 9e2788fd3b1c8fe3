"""Score test data, the run's own or new, from checkpoints."""

import logging
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import torch

from ..data import Dataset
from ..data.channels import Channels
from .baselines import baseline_scores
from .checkpoint import Checkpoint, read_checkpoints, train_hash
from .config import BEFORE_SCALING_KEYS, SCALING_KEYS, Config, load_dataset
from .detectors import detector_name
from .errors import RunError
from .model_notes import ModelNotes
from .preparing import Prepared
from .run_folder import Record
from .scores import MODEL, Scores
from .scoring import score

log = logging.getLogger(__name__)


def score_checkpoints(path: Path, data: Config, device: torch.device) -> tuple[Scores, Record]:
    """`data` overrides the stored data config or, if it names other data, replaces it. The preparation stays."""
    checkpoints = read_checkpoints(path)
    trained, data = checkpoints[0].config, _data_config(checkpoints, data)
    preparation = replace(checkpoints[0].preparation, train_share=data.get("train_share"))
    prepared = Prepared.of(load_dataset(data), preparation, partial(_channels_for, checkpoints))
    on_device = {"accelerator": device.type, "devices": 1 if device.index is None else [device.index]}
    baselines = trained | {"trainer": on_device | {"max_epochs": trained["trainer"]["max_epochs"]}}
    parts, notes = [], ModelNotes()
    for group, part in prepared.groups.items():
        checkpoint = _checkpoint_for(checkpoints, group)
        fitted = checkpoint.restore(group, part, device)
        notes.add(fitted)
        if any(len(entity.train) for entity in part.entities):
            if checkpoint.content["train_hash"] != train_hash(part):
                log.warning(
                    "The training data of %s differs from the data that %s was made with.", group, checkpoint.path
                )
            columns = {MODEL: score(fitted)} | baseline_scores(baselines, group, part)
            parts.append(Scores.of_group(group, part, fitted.data.fit_rows, columns))
        else:
            own = score(fitted, checkpoint.content["validation_scores"].numpy())
            parts.append(Scores.of_group(group, part, None, {MODEL: own} | _random_like(own, part, trained)))
    about: Record = {"model": detector_name(trained["model"]), "data": prepared.describe(trained["data"])}
    about |= {"seed": trained["seed"], "trained_with": trained}
    return Scores.concat(parts), about | notes.describe()


def _data_config(checkpoints: list[Checkpoint], overrides: Config) -> Config:
    given = {key: value for key, value in overrides.items() if value is not None}
    if fixed := given.keys() & {*BEFORE_SCALING_KEYS, *SCALING_KEYS} - {"train_share"}:
        raise RunError(f"data.{min(fixed)} is part of the trained model. Leave it out, or train again with it.")
    stored = dict(checkpoints[0].config["data"])
    if given.get("name", "custom") == "custom" and given.keys() & {"train", "test"}:
        return {"name": "custom", "features": _channels_for(checkpoints, "custom").kept_names} | given
    if given.get("name", stored["name"]) != stored["name"]:
        return given
    if "entities" in stored:
        stored["entities"] = [name for checkpoint in checkpoints for name in checkpoint.content["entities"]]
    # On another machine the data is looked for in the usual places.
    if stored.get("root") is not None and not Path(stored["root"]).exists():
        stored["root"] = None
    return stored | given


def _checkpoint_for(checkpoints: list[Checkpoint], group: str) -> Checkpoint:
    own = [checkpoint for checkpoint in checkpoints if checkpoint.content["group"] == group]
    if not own and len(checkpoints) > 1:
        raise RunError(f"{checkpoints[0].path.parent} has no checkpoint for {group}. Give ckpt= the one file to use.")
    return (own or checkpoints)[0]


def _channels_for(checkpoints: list[Checkpoint], group: str) -> Channels:
    return _checkpoint_for(checkpoints, group).channels


def _random_like(own: dict[str, np.ndarray], dataset: Dataset, trained: Config) -> dict[str, dict[str, np.ndarray]]:
    """The one baseline that needs no training rows."""
    if not dataset.has_anomalies:
        return {}
    log.info("Only random scores stand beside the model. The other baselines need the training file, as data.train.")
    generators = map(np.random.default_rng, range(trained["baseline_seeds"]))
    return {
        f"random/{seed}": {split: generator.random(len(own[split]), np.float32) for split in ("validation", "test")}
        for seed, generator in enumerate(generators)
    }
