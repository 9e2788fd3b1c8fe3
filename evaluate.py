"""Evaluate checkpoints, a run or any detector's scores: `python evaluate.py ckpt=FILE protocols=padf`."""

from functools import partial

import hydra
from omegaconf import DictConfig, OmegaConf

from tsadlab.pipeline.commands.entry import command, entry_point
from tsadlab.pipeline.commands.imports import lasting_imports
from tsadlab.pipeline.commands.spreading import as_one_run, evaluation_id
from tsadlab.pipeline.runs.launchers import register_launchers
from tsadlab.pipeline.runs.sweeps import Launch

OmegaConf.register_new_resolver("evaluation_id", evaluation_id, replace=True)
register_launchers()


@partial(entry_point, rewrite=as_one_run)
@hydra.main(config_path="pkg://tsadlab.conf", config_name="evaluate", version_base="1.3")
def main(config: DictConfig) -> None:
    with command() as output:
        with lasting_imports():
            from tsadlab.pipeline.commands.evaluate import evaluate

        evaluate(config, output, Launch.current())


if __name__ == "__main__":
    main()
