"""The Hydra callback that makes a sweep an experiment. It loads nothing heavy until the jobs are done."""

import traceback
from pathlib import Path
from typing import Any

from hydra import compose
from hydra.errors import HydraException
from hydra.experimental.callback import Callback
from omegaconf import DictConfig, open_dict

from ..console import quiet_libraries
from ..errors import RunError
from ..settings.overrides import Override, sweep_choices

# A preset sets these only to save time, since its tables evaluate the stored scores again.
SHORTCUTS = ("baselines", "protocols")


class Reproduction(Callback):
    """Fits the preset to the typed overrides. After the last job, prints and writes the tables of `study`.

    A preset's setting is dropped if the typed model or data lacks it. A typed `protocols=` changes only each run's own
    `metrics.json`. Univariate methods are not run on multivariate data, which is no failure.
    """

    def __init__(self, study: str) -> None:
        self.study = study

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        typed, preset = sweep_choices(config.hydra.overrides.task), config.hydra.sweeper.params
        for key in [key for key in preset if key not in typed]:
            if _is_replaced(key, list(typed)) or _is_lacking(key, typed, config.hydra.job.config_name):
                with open_dict(preset):
                    del preset[key]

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


def _is_replaced(key: str, typed: list[str]) -> bool:
    """Whether the preset's `key` would clash with one that was typed, as `baselines` does with `~baselines`."""
    return any(x.key == key or (key in SHORTCUTS and x.section == key) for x in map(Override.parse, typed))


def _is_lacking(key: str, typed: dict[str, list[str]], config_name: str) -> bool:
    """Whether the typed models or datasets have no setting `key`, as `position` has no `model.window`."""
    group, _, name = key.partition(".")
    if group not in ("model", "data") or not name:
        return False
    try:
        lacking = [x for x in typed.get(group, []) if name not in list(compose(config_name, [x])[group])]
    except HydraException:  # Hydra says what is wrong when it comes to the job.
        return False
    if lacking and lacking != typed[group]:
        raise SystemExit(f"Error: this experiment sets {key}, which {lacking[0]} lacks. Give it a command of its own.")
    return bool(lacking)
