"""The `recipe` node. Its defaults allow no leak and no look-ahead."""

from dataclasses import dataclass, fields

import torch
from torch import Tensor

from ...models import Detector, SeriesDetector
from ...models.series import TransductiveDetector
from ...models.tail import TailDetector
from ..errors import RunError
from ..records import RecipeRecord

# Each setting's values, with the leak that a value stands for.
CHOICES: dict[str, dict[object, str | None]] = {
    "scale_on": {
        "train": None,
        "train_and_test": "The scaler was fitted on training and test data together.",
        "each_split": "The test data was scaled by its own statistics.",
    },
    "stop_on": {"validation": None, "test": "Early stopping watched the loss on the test data."},
    "calibrate_on": {"validation": None, "test": "The statistics that normalise the scores came from the test data."},
    "cross_joins": {False: None, True: "Test windows ran across the joins between recordings."},
    "alignment": {
        "causal": None,
        "blocks": None,
        "centred": "Each score was moved to the middle of the steps that it is about, so it came half of them early.",
        "first_step": "Each score was moved to the first of the steps that it is about, so it came before the others.",
        "backfilled": "The steps before a recording's first whole window took that window's score.",
        "spread": "Each step got the mean score of the windows that hold it, later ones included.",
    },
    "fit_on": {None: None, "train": None, "train_and_test": "The detector was fitted on the test data too."},
    "period_from": {
        None: None,
        "train": None,
        "train_and_test": "The window came from a period estimated on training and test data together.",
    },
    "rescale_scores": {None: None, False: None, True: "Each entity's test scores were scaled by their own range."},
}


@dataclass(frozen=True)
class Recipe:
    """What may see test data and later steps. `conf/recipe/reference.yaml` explains the settings."""

    name: str = "strict"
    scale_on: str = "train"
    stop_on: str = "validation"
    calibrate_on: str = "validation"
    cross_joins: bool = False
    alignment: str = "causal"
    fit_on: str | None = None
    period_from: str | None = None
    rescale_scores: bool | None = None

    def __post_init__(self) -> None:
        for key, choices in CHOICES.items():
            if (value := getattr(self, key)) not in list(choices):
                allowed = ", ".join(str(choice) for choice in choices if choice is not None)
                raise RunError(f"recipe.{key} must be one of {allowed}, not {value!r}.")
        if self.name == "strict" and any(getattr(self, field.name) != field.default for field in fields(self)):
            raise RunError("recipe=strict allows no leak and no look-ahead. Change the settings of recipe=reference.")

    @property
    def fits_on_test(self) -> bool:
        return self.fit_on == "train_and_test"

    @property
    def needs_test_data(self) -> bool:
        """Whether fitting reads the test data."""
        return "train_and_test" in (self.scale_on, self.fit_on, self.period_from) or "test" in (
            self.stop_on,
            self.calibrate_on,
        )

    def check(self, detector: Detector, name: str) -> None:
        """Refuse a detector that cannot follow the recipe."""
        if self.name == "strict" and (detector.leaks or detector.look_ahead or detector.mixes_batch):
            cause = " ".join(detector.leaks) or "Its scores use later steps."
            raise RunError(f"recipe=strict does not allow these settings of {name}. {cause} Use recipe=reference.")
        if self.fits_on_test and not isinstance(detector, TransductiveDetector):
            raise RunError(f"{name} cannot be fitted on test data. Leave out recipe.fit_on.")
        if self.alignment == "blocks" and _scored_steps(detector) < detector.window:
            raise RunError(f"recipe.alignment=blocks scores whole windows, so {name} cannot score by their tail.")

    def why_offline(self, detector: Detector) -> str | None:
        """Why `detector` needs all test rows at once under this recipe; None if it can score them as they come."""
        if self.fits_on_test:
            return "its detector is fitted on the data that it scores"
        if self.scale_on == "each_split":
            return "it scales the data that it scores by that data's own statistics"
        if self.rescale_scores:
            return "it scales its scores by their own range"
        if steps := self.describe(detector, joins=False)["look_ahead"]:
            return f"its scores use up to {steps} later steps"
        return "its scores depend on the other windows of their batch" if detector.mixes_batch else None

    def stride_and_reach(self, detector: Detector, stride: int) -> tuple[int, int]:
        """How far apart the scored windows are, and how far each ends after the first step that it scores."""
        if self.alignment == "blocks":
            return detector.window, detector.window - 1
        # A wider stride would leave steps that no score covers.
        stride = min(stride, _scored_steps(detector))
        return stride, stride - 1 if detector.causal_steps else 0

    def sources(self, detector: Detector, length: int) -> Tensor:
        """For each step of a recording (length,), the step whose score it takes, which is never an earlier one."""
        steps, span = torch.arange(length), detector.span
        if self.alignment == "centred":
            steps = (steps + (span - 1) // 2).clamp(min=span - 1)
        elif self.alignment == "first_step":
            steps = steps + span - 1
        elif self.alignment == "backfilled":
            steps = steps.clamp(min=span - 1)
        # Any other detector is given the blocks as its windows.
        elif self.alignment == "blocks" and isinstance(detector, SeriesDetector):
            steps = steps - steps % detector.window + detector.window - 1
        return steps.clamp(max=length - 1)

    def describe(
        self,
        detector: Detector,
        joins: bool,
        test_steps: int = 0,
        estimated_window: bool = False,
        batch_size: int = 1,
        score_stride: int = 1,
    ) -> RecipeRecord:
        """List the leaks and the look-ahead that apply. `joins` says whether the test data has any."""
        applies = {"cross_joins": joins, "period_from": estimated_window}
        leaks = [choices[getattr(self, key)] for key, choices in CHOICES.items() if applies.get(key, True)]
        keeps_steps = detector.causal_steps and not isinstance(detector, SeriesDetector)
        moved = {"causal": 0, "blocks": 0 if keeps_steps else detector.window - 1}
        look_ahead = detector.look_ahead + moved.get(self.alignment, detector.span - 1)
        if detector.mixes_batch:
            look_ahead += (batch_size - 1) * self.stride_and_reach(detector, score_stride)[0]
        if self.fits_on_test or self.rescale_scores:
            look_ahead = max(test_steps - 1, 0)
        return {"name": self.name, "leaks": [*filter(None, leaks), *detector.leaks], "look_ahead": look_ahead}


def _scored_steps(detector: Detector) -> int:
    return detector.span if isinstance(detector, TailDetector) else detector.window
