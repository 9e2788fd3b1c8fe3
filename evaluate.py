"""Evaluate a checkpoint, a run or any detector's scores: `python evaluate.py ckpt=FILE protocols=padf`."""

import hydra
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from tsadlab.pipeline.commands.entry import command, entry_point


@entry_point
@hydra.main(config_path="pkg://tsadlab.conf", config_name="evaluate", version_base="1.3")
def main(config: DictConfig) -> None:
    with command() as output:
        from tsadlab.pipeline.commands.evaluate import evaluate

        evaluate(config, output, HydraConfig.get().overrides.task)


if __name__ == "__main__":
    main()
