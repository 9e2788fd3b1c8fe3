"""What `metrics.json` says about how a run's models were fitted and how they scored."""

import logging
from collections.abc import Sequence
from typing import get_args

import numpy as np

from ....data import Dataset
from ...records import SCORED_TRAINING_ROWS, LookAheadCheck, ModelNotes
from ..fitting import Fitted
from .look_ahead import check_look_ahead
from .pretraining import warn_of_pretraining_data

log = logging.getLogger(__name__)

# Look-ahead lies in the code, which all models of a run share, so a few of them show it.
MODELS_CHECKED = 3


def describe_model(
    fitted: Fitted, earlier: Sequence[ModelNotes] = (), test_scores: np.ndarray | None = None, copied: bool = False
) -> ModelNotes:
    """The notes of the model that follows the `earlier` ones of its run. `copied` test rows were trained on.

    The first few models are checked for look-ahead, and any whose recording is longer than all before it.
    """
    detector, group, dataset = fitted.detector, fitted.group, fitted.dataset
    recipe = fitted.settings.recipe.describe(
        detector,
        joins=len(dataset.entities) > 1 or bool(dataset.entities[0].test_joins),
        test_steps=sum(map(len, fitted.test_recordings)),
        estimated_window=fitted.auto_window is not None and "period" not in dataset.details,
        batch_size=fitted.settings.batches.batch_size,
        score_stride=fitted.settings.batches.score_stride,
    )
    recipe["leaks"] += [SCORED_TRAINING_ROWS] * (copied or _tests_on_training_rows(dataset))
    warn_of_pretraining_data(fitted)
    check: LookAheadCheck = "declared" if recipe["look_ahead"] else "not_checked"
    steps, horizon = max(map(len, fitted.test_recordings)), 0
    is_longest = all(steps > notes["look_ahead_coverage"]["longest_recording"] for notes in earlier)
    if check == "not_checked" and (len(earlier) < MODELS_CHECKED or is_longest):
        check, recipe["look_ahead"], horizon = check_look_ahead(fitted, test_scores)
    if check == "found":
        log.warning(
            "%s looks ahead: changing later steps moved a score %d steps before them. Its metrics are too good.",
            *(fitted.title, recipe["look_ahead"]),
        )
    return {
        "recipe": recipe,
        "look_ahead_check": check,
        "look_ahead_coverage": {"models": int(check == "passed"), "horizon": horizon, "longest_recording": steps},
        "windows": {group: detector.window},
        "parameters": {group: sum(weights.numel() for weights in detector.parameters())},
        "channel_by_channel": detector.univariate and detector.features > 1,
        "history": {group: fitted.history},
        "epoch_kept": {group: fitted.epoch_kept},
    }


def combine_notes(models: list[ModelNotes]) -> ModelNotes:
    """The notes of a run with a model for each group. It is given every leak, and the longest look-ahead."""
    recipes = [recipe for notes in models if (recipe := notes["recipe"])]
    leaks = list(dict.fromkeys(leak for recipe in recipes for leak in recipe["leaks"]))
    covered = [notes["look_ahead_coverage"] for notes in models]
    return {
        "recipe": {**max(recipes, key=lambda recipe: recipe["look_ahead"]), "leaks": leaks},
        "look_ahead_check": min((notes["look_ahead_check"] for notes in models), key=get_args(LookAheadCheck).index),
        "look_ahead_coverage": {
            "models": sum(each["models"] for each in covered),
            "horizon": max(each["horizon"] for each in covered),
            "longest_recording": max(each["longest_recording"] for each in covered),
        },
        "windows": {group: window for notes in models for group, window in notes["windows"].items()},
        "parameters": {group: count for notes in models for group, count in notes["parameters"].items()},
        "channel_by_channel": any(notes["channel_by_channel"] for notes in models),
        "history": {group: epochs for notes in models for group, epochs in notes["history"].items()},
        "epoch_kept": {group: epoch for notes in models for group, epoch in notes["epoch_kept"].items()},
    }


def _tests_on_training_rows(dataset: Dataset) -> bool:
    """By the reader's word, or because both start alike, which shows a file given twice even if it repeats itself."""

    def repeats(train: np.ndarray, test: np.ndarray) -> bool:
        shared = min(len(train), len(test))
        return shared > 1 and np.array_equal(train[:shared], test[:shared]) and bool(np.ptp(train[:shared], 0).any())

    stated = dataset.details.get("test_includes_training_rows", False)
    return stated or all(repeats(entity.train, entity.test) for entity in dataset.entities)
