"""The contract that every detector keeps."""

from collections.abc import Iterable
from typing import ClassVar

from lightning import LightningModule
from torch import Tensor


class ModelError(ValueError):
    """A detector setting that cannot work."""


class Detector(LightningModule):
    """Gives each window (B, window, features) one score, which belongs to its last step. Higher is more anomalous.

    A subclass writes `score`. If it has parameters to learn, it also writes `losses` and `configure_optimizers`.
    Anything else that it fits belongs in buffers, so that the checkpoint holds it.
    """

    # Used where the config says `data.scaler=auto`.
    default_scaler: ClassVar[str] = "minmax"
    # Whether the seed changes the scores. If so, the detector is averaged over seeds when it serves as a baseline.
    uses_seed: ClassVar[bool] = True

    def __init__(self, features: int, window: int) -> None:
        super().__init__()
        require_counts(features=features, window=window)
        self.features = features
        self.window = window

    @property
    def trainable(self) -> bool:
        return any(parameter.requires_grad for parameter in self.parameters())

    def score(self, windows: Tensor) -> Tensor:
        """(B,) anomaly scores for `windows` (B, window, features)."""
        raise NotImplementedError

    def losses(self, windows: Tensor) -> dict[str, Tensor]:
        """Scalars to log for `windows` (B, window, features). The one named "loss" is minimised."""
        raise NotImplementedError

    def initialise(self, train: Iterable[Tensor]) -> None:
        """Set starting weights that depend on the data, before training, from batches of windows."""

    def calibrate(self, train: Iterable[Tensor], validation: Iterable[Tensor]) -> None:
        """Fit whatever gradients do not, after training, from batches of windows."""

    def training_step(self, windows: Tensor) -> dict[str, Tensor]:
        return self.losses(windows)

    def validation_step(self, windows: Tensor) -> dict[str, Tensor]:
        return self.losses(windows)

    def predict_step(self, windows: Tensor) -> Tensor:
        return self.score(windows)


def require_counts(**settings: object) -> None:
    """Refuse a setting that is not a whole number of at least 1."""
    for name, value in settings.items():
        if not isinstance(value, int) or value < 1:
            raise ModelError(f"model.{name} must be a whole number of at least 1, not {value!r}.")


def require_range(low: float, high: float, /, **settings: object) -> None:
    """Refuse a setting that is not a number from `low` to `high`."""
    for name, value in settings.items():
        if not isinstance(value, int | float) or not low <= value <= high:
            raise ModelError(f"model.{name} must be a number from {low:g} to {high:g}, not {value!r}.")
