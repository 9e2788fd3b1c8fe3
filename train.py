"""Train a detector and evaluate it beside the baselines: `python train.py model=usad data=msl`."""

import hydra
from omegaconf import DictConfig

from tsadlab.pipeline.command import command
from tsadlab.pipeline.sweeps import Launch, register_resolvers

register_resolvers()


@hydra.main(config_path="pkg://tsadlab.conf", config_name="train", version_base="1.3")
def main(config: DictConfig) -> None:
    with command() as output:
        # Imported late, so that --help and a mistyped option do not wait for PyTorch.
        from tsadlab.pipeline.training import train

        train(config, output, Launch.current())


if __name__ == "__main__":
    main()
