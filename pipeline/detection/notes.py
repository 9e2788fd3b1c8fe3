"""What `metrics.json` says about how a run's models were fitted and how they scored."""

import numpy as np

from ...data import Dataset
from ..records import SCORED_TRAINING_ROWS, ModelNotes
from .fitting import Fitted


def describe_model(fitted: Fitted) -> ModelNotes:
    detector, group, dataset = fitted.detector, fitted.group, fitted.dataset
    recipe = fitted.settings.recipe.describe(
        detector,
        joins=fitted.data.has_test_joins,
        test_steps=len(fitted.data.test_series.values),
        estimated_window=fitted.auto_window is not None and "period" not in dataset.details,
    )
    recipe["leaks"] += [SCORED_TRAINING_ROWS] * _tests_on_training_rows(dataset)
    return {
        "recipe": recipe,
        "windows": {group: detector.window},
        "channel_by_channel": detector.univariate and detector.features > 1,
        "history": {group: fitted.history},
        "epoch_kept": {group: fitted.epoch_kept},
    }


def combine_notes(models: list[ModelNotes]) -> ModelNotes:
    """The notes of a run with a model for each group. It is given every leak, and the longest look-ahead."""
    recipes = [recipe for notes in models if (recipe := notes["recipe"])]
    leaks = list(dict.fromkeys(leak for recipe in recipes for leak in recipe["leaks"]))
    return {
        "recipe": {**max(recipes, key=lambda recipe: recipe["look_ahead"]), "leaks": leaks},
        "windows": {group: window for notes in models for group, window in notes["windows"].items()},
        "channel_by_channel": any(notes["channel_by_channel"] for notes in models),
        "history": {group: epochs for notes in models for group, epochs in notes["history"].items()},
        "epoch_kept": {group: epoch for notes in models for group, epoch in notes["epoch_kept"].items()},
    }


def _tests_on_training_rows(dataset: Dataset) -> bool:
    """By the reader's word, or because the test rows start with the training rows, as when one file is given twice."""

    def repeats(train: np.ndarray, test: np.ndarray) -> bool:
        shared = min(len(train), len(test))
        return shared > 1 and np.array_equal(train[:shared], test[:shared]) and bool(np.ptp(train[:shared], 0).any())

    stated = dataset.details.get("test_includes_training_rows", False)
    return stated or all(repeats(entity.train, entity.test) for entity in dataset.entities)
