"""Evaluate a checkpoint, a run or any detector's scores: `python evaluate.py ckpt=FILE protocols=padf`."""

import hydra
from omegaconf import DictConfig

from tsadlab.pipeline.command import command, entry_point


@entry_point
@hydra.main(config_path="pkg://tsadlab.conf", config_name="evaluate", version_base="1.3")
def main(config: DictConfig) -> None:
    with command() as output:
        from tsadlab.pipeline.reevaluation import reevaluate

        reevaluate(config, output)


if __name__ == "__main__":
    main()
