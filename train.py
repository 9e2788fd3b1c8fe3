"""Train a detector and evaluate it beside the baselines: `python train.py model=usad data=msl`."""

import hydra
from omegaconf import DictConfig

from tsadlab.pipeline.commands.entry import command, entry_point
from tsadlab.pipeline.commands.imports import lasting_imports
from tsadlab.pipeline.runs.launchers import register_launchers
from tsadlab.pipeline.runs.sweeps import Launch, register_resolvers

register_resolvers()
register_launchers()


@entry_point
@hydra.main(config_path="pkg://tsadlab.conf", config_name="train", version_base="1.3")
def main(config: DictConfig) -> None:
    with command() as output:
        with lasting_imports():
            # Imported late, so that --help and a mistyped option do not wait for PyTorch.
            from tsadlab.pipeline.commands.experiment import run_experiment_job
            from tsadlab.pipeline.commands.train import train

        launch = Launch.current()
        (run_experiment_job if launch.in_experiment else train)(config, output, launch)


if __name__ == "__main__":
    main()
