"""Run the commands, and their steps, inside the test process, from the overrides that a user would type."""

import pandas as pd

from tsadlab.pipeline.commands import evaluate as evaluate_command
from tsadlab.pipeline.commands import train as train_command
from tsadlab.pipeline.detection import building, fitting
from tsadlab.pipeline.detection.checks import notes
from tsadlab.pipeline.runs.sweeps import Launch
from tsadlab.pipeline.settings.config import compose_config
from tsadlab.pipeline.settings.fitting import FitSettings
from tsadlab.pipeline.settings.model import ModelSettings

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
    return compose_config(
        name, ["logger=none", "report=false", *(["verdict.draws=0"] if name != "stream" else []), *overrides]
    )


def train(composed, folder, overrides=()):
    return train_command.train(composed, folder, Launch(overrides))


def run_train(folder, *overrides):
    return train(config("train", *overrides), folder, overrides)


def run_evaluate(folder, *overrides):
    return evaluate_command.evaluate(config("evaluate", *overrides), folder, Launch(overrides))


def stored_scores(folder):
    return pd.read_parquet(folder / "scores.parquet").score.to_numpy()


def fit(resolved, group, dataset):
    return fitting.fit(FitSettings.from_config(resolved), group, dataset)


def build_detector(node, *arguments):
    return building.build_detector(ModelSettings.from_config(node), *arguments)


def describe_recipe(fitted):
    return notes.describe_model(fitted)["recipe"]
