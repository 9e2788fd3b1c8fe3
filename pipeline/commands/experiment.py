"""One job of an experiment. Whatever stops it is noted in its folder, so that the others and the tables still come."""

import logging
from pathlib import Path

from omegaconf import DictConfig

from ...data import DataError, Dataset
from ...evaluation import EvaluationError
from ..errors import RunError
from ..experiments.genuine import NOT_RUN, why_not_genuine
from ..runs.sweeps import Launch
from ..settings.overrides import typed_values
from ..workflow.training import Training
from .train import train

log = logging.getLogger(__name__)


class _NotRunError(DataError):
    """The job is left out for its data, which is no failure."""


class _OnSuitableData(Training):
    def load(self) -> Dataset:
        try:
            dataset = super().load()
        except DataError as error:
            raise _NotRunError(f"{NOT_RUN}{error}") from None
        if self.fitting.model.kind.univariate and dataset.features > 1:
            raise _NotRunError(f"{NOT_RUN}{dataset.name} has several channels, and these methods are univariate.")
        if reason := why_not_genuine(dataset.summary(), is_whole=self.source.options.get("entities") is None):
            raise _NotRunError(NOT_RUN + reason)
        return dataset


def run_experiment_job(composed: DictConfig, folder: Path, launch: Launch) -> None:
    if "model" not in typed_values(launch.overrides):
        raise RunError("run one experiment at a time, as in: train.py -m experiment=kim_table2")
    try:
        train(composed, folder, launch, training=_OnSuitableData)
    except _NotRunError:
        log.info("Not run; the notes under the tables say why.")
    except (DataError, EvaluationError, RunError) as error:
        log.error("%s failed: %s", folder.name, error)
    except Exception:
        log.exception("%s failed.", folder.name)
