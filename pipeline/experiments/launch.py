"""The Hydra callback that makes a sweep an experiment. It loads nothing heavy until the jobs are done."""

import traceback
from pathlib import Path
from typing import Any

from hydra.experimental.callback import Callback
from omegaconf import DictConfig

from ..console import quiet_libraries
from ..errors import RunError


class Reproduction(Callback):
    """After the last job, prints and writes the tables of `study`."""

    def __init__(self, study: str) -> None:
        self.study = study

    def on_multirun_end(self, config: DictConfig, **_: Any) -> None:
        quiet_libraries()
        # Hydra turns any other exception of a callback into a warning, and exits with success.
        try:
            self._report(config)
        except RunError as error:
            raise SystemExit(f"Error: {error}") from None
        except Exception:
            raise SystemExit(traceback.format_exc()) from None

    def _report(self, config: DictConfig) -> None:
        from ..reports.sweep.jobs import planned_jobs
        from .report import report

        preset = [f"{key}={values}" for key, values in config.hydra.sweeper.params.items()]
        planned = planned_jobs([*preset, *config.hydra.overrides.task])
        report(self.study, Path(config.hydra.sweep.dir), planned)
