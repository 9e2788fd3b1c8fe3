"""Tune detectors on some entities, and evaluate them on the others: `python tune.py model=usad,gdn data=smd`."""

from functools import partial

import hydra
from omegaconf import DictConfig

from tsadlab.pipeline.commands.entry import command, entry_point
from tsadlab.pipeline.commands.imports import lasting_imports
from tsadlab.pipeline.commands.tuning_sweeper import as_sweep, register_sweeper
from tsadlab.pipeline.runs.launchers import register_launchers
from tsadlab.pipeline.runs.sweeps import Launch, register_resolvers

register_resolvers()
register_launchers()
register_sweeper()


@partial(entry_point, rewrite=as_sweep)
@hydra.main(config_path="pkg://tsadlab.conf", config_name="tune", version_base="1.3")
def main(config: DictConfig) -> None:
    """One of the runs that the sweeper asks for."""
    with command() as output:
        with lasting_imports():
            from tsadlab.pipeline.commands.tuning_jobs import run_job

        run_job(config, output, Launch.current())


if __name__ == "__main__":
    main()
