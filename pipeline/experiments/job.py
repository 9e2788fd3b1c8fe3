"""One job of an experiment. Whatever stops it is noted in its folder, so that the others and the tables still come."""

import logging
from pathlib import Path

from omegaconf import DictConfig

from ...data import DataError
from ...evaluation import EvaluationError
from ..config import Config, load_dataset, plain, with_absolute_paths
from ..detectors import detector_class
from ..errors import RunError
from ..job import claim
from ..run_folder import is_finished
from ..sweeps import Launch
from ..training import train
from .genuine import why_not_genuine

log = logging.getLogger(__name__)

# Starts the error in `job.json` of a job that was left out, which is no failure.
NOT_RUN = "Not run: "


class _NotRunError(Exception):
    pass


def run_job(hydra_config: DictConfig, folder: Path, launch: Launch) -> None:
    if not any(override.startswith("model=") for override in launch.overrides):
        raise RunError("run one experiment at a time, as in: train.py -m experiment=kim_table2")
    try:
        if not is_finished(folder):
            config = plain(hydra_config)
            config["data"] = with_absolute_paths(config["data"])
            with claim(folder, config, launch.overrides):
                if reason := _why_not(config):
                    raise _NotRunError(NOT_RUN + reason)
        train(hydra_config, folder, launch)
    except _NotRunError:
        log.info("Not run; the notes under the tables say why.")
    except (DataError, EvaluationError, RunError) as error:
        log.error("%s failed: %s", folder.name, error)
    except Exception:
        log.exception("%s failed.", folder.name)


def _why_not(config: Config) -> str | None:
    try:
        dataset = load_dataset(config["data"])
    except DataError as error:
        return str(error)
    if detector_class(config["model"]).univariate and dataset.features > 1:
        return f"{dataset.name} has several channels, and these methods are univariate."
    return why_not_genuine(dataset.summary(), is_whole=config["data"].get("entities") is None)
