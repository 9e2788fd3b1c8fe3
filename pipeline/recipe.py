"""A recipe says what may see test data and later steps. The defaults allow neither."""

from dataclasses import dataclass, fields
from typing import Any, Self

from ..models import Detector
from .config import Config
from .errors import RunError

# Each setting's values, with the leak that a value stands for.
CHOICES: dict[str, dict[Any, str | None]] = {
    "scale_on": {
        "train": None,
        "train_and_test": "The scaler was fitted on training and test data together.",
        "each_split": "The test data was scaled by its own statistics.",
    },
    "stop_on": {"validation": None, "test": "Early stopping watched the loss on the test data."},
    "calibrate_on": {"validation": None, "test": "The statistics that normalise the scores came from the test data."},
    "cross_joins": {False: None, True: "Test windows ran across the joins between recordings."},
    "alignment": {"causal": None, "blocks": None},
}


@dataclass(frozen=True)
class Recipe:
    """`conf/recipe/reference.yaml` explains the settings."""

    name: str = "strict"
    scale_on: str = "train"
    stop_on: str = "validation"
    calibrate_on: str = "validation"
    cross_joins: bool = False
    alignment: str = "causal"

    @classmethod
    def from_config(cls, config: Config) -> Self:
        """A baseline's config has no recipe, and so gets the strict one."""
        settings = config.get("recipe", {})
        if unknown := settings.keys() - {field.name for field in fields(cls)}:
            raise RunError(f"a recipe has no setting {', '.join(sorted(unknown))}. It takes: {', '.join(CHOICES)}.")
        recipe = cls(**settings)
        for key, choices in CHOICES.items():
            if (value := getattr(recipe, key)) not in list(choices):
                raise RunError(f"recipe.{key} must be one of {', '.join(map(str, choices))}, not {value!r}.")
        if recipe.name == "strict" and recipe != cls():
            raise RunError("recipe=strict allows no leak and no look-ahead. Change the settings of recipe=reference.")
        return recipe

    def stride_and_reach(self, detector: Detector, stride: int) -> tuple[int, int]:
        """How far apart the scored windows are, and how far each ends after the first step that it scores."""
        if self.alignment == "blocks":
            return detector.window, detector.window - 1
        # A wider stride would leave steps that no window holds.
        stride = min(stride, detector.window)
        return stride, stride - 1 if detector.causal_steps else 0

    def describe(self, detector: Detector, joins: bool) -> dict[str, Any]:
        """For `metrics.json`. `joins` says whether a model's data has any."""
        leaks = [choices[getattr(self, key)] for key, choices in CHOICES.items() if joins or key != "cross_joins"]
        look_ahead = detector.window - 1 if self.alignment == "blocks" and not detector.causal_steps else 0
        return {"name": self.name, "leaks": [leak for leak in leaks if leak], "look_ahead": look_ahead}
