"""The Hydra sweeper behind the tune command, through which it gets a sweep's launcher. It loads nothing heavy."""

import re
from typing import Any

from hydra.core.plugins import Plugins
from hydra.plugins.sweeper import Sweeper
from hydra.types import HydraContext, TaskFunction
from omegaconf import DictConfig

from ..errors import RunError
from ..settings.overrides import Override, left_to_jobs
from ..tuning.overrides import replacing_entries
from .entry import one_message
from .imports import lasting_imports

# Hydra takes a sweeper only by a name under `hydra_plugins`. conf/tune.yaml has it too.
NAME = "hydra_plugins.tsadlab.TuningSweeper"


class TuningSweeper(Sweeper):
    def __init__(self, **of_grid: Any) -> None:
        """`of_grid` are the settings of Hydra's own sweeper, which stay in the config."""
        self._of_grid = of_grid

    def setup(self, *, hydra_context: HydraContext, task_function: TaskFunction, config: DictConfig) -> None:
        self.config, self.hydra_context = config, hydra_context
        self.launcher = Plugins.instance().instantiate_launcher(hydra_context, task_function, config)

    def sweep(self, arguments: list[str]) -> None:
        assert self.config is not None and self.hydra_context is not None and self.launcher is not None
        with one_message():
            typed = [Override.parse(text).key for text in self.config.hydra.overrides.hydra]
            unused = [f"hydra.sweeper.{key}" for key, value in self._of_grid.items() if value is not None]
            if unused := unused + [key for key in typed if key == "hydra.sweep.subdir"]:
                raise RunError(f"tuning plans its own runs, so it takes no {unused[0]}, nor a preset that sets it.")
            with lasting_imports():
                from .tune import tune
                from .tuning_jobs import Jobs

            tune(self.config, arguments, Jobs(self.config, self.hydra_context, self.launcher))


def register_sweeper() -> None:
    Plugins.instance().class_name_to_class[NAME] = TuningSweeper


def as_sweep(arguments: list[str]) -> list[str]:
    """The command is a sweep without `-m`, and takes its folder under either of Hydra's keys."""
    return left_to_jobs(replacing_entries([re.sub(r"^hydra\.run\.dir=", "hydra.sweep.dir=", x) for x in arguments]))
