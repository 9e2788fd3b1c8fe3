"""Run the commands inside the test process, from the overrides that a user would type."""

import pandas as pd
from hydra import compose, initialize_config_module

from tsadlab.pipeline.reevaluation import reevaluate
from tsadlab.pipeline.training import train

# A run of a fraction of a second.
SMALL = (
    "data.train_rows=400",
    "data.test_rows=400",
    "data.features=3",
    "trainer.max_epochs=1",
    "baseline_seeds=2",
    "chance.shifts=9",
)


def config(name, *overrides):
    with initialize_config_module("tsadlab.conf", version_base="1.3"):
        return compose(name, ["logger=none", "report=false", *overrides])


def run_train(folder, *overrides):
    return train(config("train", *overrides), folder)


def run_evaluate(folder, *overrides):
    return reevaluate(config("evaluate", *overrides), folder)


def stored_scores(folder):
    return pd.read_parquet(folder / "scores.parquet").score.to_numpy()
