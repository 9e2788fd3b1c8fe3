"""Any Lightning logger as a destination, such as the CSV and TensorBoard ones."""

import inspect
import warnings
from importlib.util import find_spec
from pathlib import Path

import pandas as pd
from hydra.utils import get_class
from lightning.pytorch.loggers import CSVLogger, Logger, TensorBoardLogger

from ...csv_text import as_text
from ...errors import RunError
from ...records import Config, Epoch
from ...settings.reading import build_target
from .destination import Outcome


class LightningLogger:
    """Builds the logger of the config's `node`. It saves into `folder` unless the node has a `save_dir`."""

    def __init__(self, name: str, node: Config, folder: Path, config: Config) -> None:
        self._key = f"logger.{name}"
        try:
            kind = get_class(node["_target_"])
        except (ImportError, ValueError):
            kind = object
        if not issubclass(kind, Logger):
            raise RunError(f"{self._key}._target_ must name a Lightning logger, not {node['_target_']!r}.")
        place = {"save_dir": str(folder)} if "save_dir" in inspect.signature(kind).parameters else {}
        try:
            self.logger: Logger = build_target(self._key, place | node)
        except RunError as error:
            hint = " Or install the extra `tensorboard`: pip install tensorboard" if kind is TensorBoardLogger else ""
            raise RunError(f"{error}{hint}") from None
        try:
            # A resumed run logs its earlier epochs again, so it is right that the CSV file starts anew.
            with warnings.catch_warnings(action="ignore"):
                self.logger.log_hyperparams(config)
            if isinstance(self.logger, TensorBoardLogger) and find_spec("tensorboard"):
                _fill_hparams_tab(self.logger, config)
        except TypeError as error:  # A logger that hands its arguments on meets an unknown one only when it is used.
            raise RunError(f"{self._key}: {error}") from None

    def __str__(self) -> str:
        return self._key

    @property
    def experiment(self) -> object:
        return getattr(self.logger, "experiment", None)

    def log_metrics(self, metrics: Epoch, group: str | None = None) -> None:
        """An epoch's losses have their epoch as the step, and what a detector logs has Lightning's step."""
        step = int(metrics.get("step", metrics.get("epoch", 0)))
        is_csv = isinstance(self.logger, CSVLogger)
        self.logger.log_metrics({as_text(k) if is_csv else k: v for k, v in metrics.items() if k != "step"}, step)
        if "epoch" in metrics:
            self.logger.save()

    def log_outcome(self, outcome: Outcome) -> None:
        self.log_metrics({name: value for name, value in outcome.metrics.items() if value is not None})
        if isinstance(self.logger, TensorBoardLogger):
            self.logger.experiment.add_text("verdict", outcome.headline)

    def log_tables(self, tables: dict[str, pd.DataFrame]) -> None:
        """Lightning's loggers take only numbers, and the tables are in the output folder as CSV files."""

    def close(self, succeeded: bool) -> None:
        self.logger.finalize("success" if succeeded else "failed")


def _fill_hparams_tab(logger: TensorBoardLogger, config: Config) -> None:
    """Lightning writes the settings only with a list of metrics, and TensorBoard takes one run's list for all runs.

    Without that list, TensorBoard gathers the settings and the metrics of every run itself.
    """
    from tensorboard.plugins.hparams.summary_v2 import hparams_pb

    (flat,) = pd.json_normalize(config).to_dict("records")
    settings = {key: value if isinstance(value, int | float | str) else str(value) for key, value in flat.items()}
    logger.experiment.file_writer.add_summary(hparams_pb(settings))
