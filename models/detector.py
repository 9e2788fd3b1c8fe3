"""The base class of all detectors, and checks for their settings."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from typing import Any, ClassVar, NamedTuple, Self

import torch
from lightning import Callback, LightningModule
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor
from torch.optim import Optimizer

from .deep.recurrent_precision import RecurrentLayersInFloat32, recurrent_layers
from .own_names import AllowsOwnNames, gives_way
from .plain_trainer import InitialiseAndCalibrate, OnDevice
from .states import RowScores, Striding, WindowState
from .windows import advance_windows


class ModelError(ValueError):
    """Raised for a detector setting that cannot work."""


class NoChannelErrorsError(ModelError):
    """Raised where `data.targets` asks for single channels of a detector that cannot tell them apart."""

    def __init__(self, name: str) -> None:
        super().__init__(
            f"{name} has no errors by channel, so it cannot score only data.targets. Use data.drop, or a detector such "
            "as usad, gdn or ridge_forecaster."
        )


class StepScores(NamedTuple):
    """Anomaly `scores` (B, S) of each window's last S steps, and optional errors by channel (B, S, features).

    S is 1 or the length of the window.
    """

    scores: Tensor
    channels: Tensor | None = None


# What a subclass declares by writing a method, unless it says otherwise.
_IMPLIED = {"score_steps": "has_channel_errors", "score_targets": "scores_targets", "calibrate": "needs_calibration"}


class _KeepsArguments:
    """Notes what an object is made with. In a class of its own, so that `help(Detector)` shows the real signature."""

    _given: tuple[tuple[Any, ...], dict[str, object]]

    def __new__(cls, *arguments: Any, **keywords: Any) -> Self:
        made = super().__new__(cls)
        object.__setattr__(made, "_given", (arguments, keywords))
        return made


class Detector(_KeepsArguments, AllowsOwnNames, LightningModule):
    """Base class of all detectors: maps windows (B, window, features) to anomaly scores (B,).

    A score belongs to its window's last step, and higher is more anomalous.

    A subclass writes `score`, or `score_steps` to score earlier steps or single channels too. If it has parameters to
    learn, it also writes `losses`. Anything else that it fits belongs in buffers, of any size, so that the checkpoint
    holds it. `start` and `advance` then score a recording, whole or in pieces.
    """

    # Used where the config says `data.scaler=auto`.
    default_scaler: str = "minmax"
    # Whether the seed changes the scores. If so, the detector is averaged over seeds when it serves as a baseline.
    uses_seed: ClassVar[bool] = True
    # Whether `score_steps` scores every step from the steps up to it alone. If so, a scoring stride delays nothing.
    causal_steps: ClassVar[bool] = False
    # Whether it gives errors by channel. A subclass that writes `score_steps` and does not say is taken to.
    has_channel_errors: ClassVar[bool] = False
    # Whether it keeps to `targets` without such errors. A subclass that writes `score_targets` is taken to.
    scores_targets: ClassVar[bool] = False
    # The names of the layers that are loaded and never trained. A checkpoint keeps only a digest of their weights.
    frozen_weights: ClassVar[tuple[str, ...]] = ()
    # The arguments that load these very weights again, such as a branch's commit. A checkpoint keeps them.
    pinned_arguments: Mapping[str, object] = {}
    # The public data that those weights were trained on, each under a pattern for the name of a file that holds it.
    pretraining_data: ClassVar[Mapping[str, str]] = {}
    # Whether the method is defined for one channel. Given more, it scores each alone, and the run says so.
    univariate: ClassVar[bool] = False
    # Whether a batch takes so little time that training should go through `optimise`, past Lightning's hooks around
    # each batch. The class must then use none of those, nor a scheduler. A subclass does not inherit it.
    has_short_steps: ClassVar[bool] = False
    # Where a setting repeats a leak of published code: a sentence that names it, and how many later steps a score uses.
    leaks: tuple[str, ...] = ()
    look_ahead: int = 0
    # Whether a window's score depends on the other windows of its batch, and so looks ahead to the batch's end.
    mixes_batch: bool = False
    # The detectors that it combines, each named once. If there are any, `advance` says what each adds to a score.
    member_names: tuple[str, ...] = ()
    # The positions of the channels that `data.targets` names, which alone are scored. None is all.
    targets: list[int] | None = None
    # Which windows `advance` scores, and how many at a time.
    striding: Striding = Striding()
    # Whether its scores are wrong until `calibrate` has run; and whether that has, or what it fitted was loaded.
    needs_calibration: ClassVar[bool] = False
    is_calibrated: bool = False
    # Set by tsadlab's own fitting, which calls `initialise` and `calibrate` itself.
    is_managed: bool = False
    _loads_calibrated: bool = True

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        written = {name for base in cls.__mro__ if base is cls or not issubclass(base, Detector) for name in vars(base)}
        for method, declaration in _IMPLIED.items():
            if method in written and declaration not in written:
                setattr(cls, declaration, True)
        if "calibrate" in vars(cls):
            cls.calibrate = _marking_calibrated(cls.calibrate)  # type: ignore[method-assign]

    def __init__(self, features: int, window: int, learning_rate: float = 1e-3) -> None:
        super().__init__()
        require_counts(features=features, window=window)
        require_range(0, 1, learning_rate=learning_rate)
        self.features = features
        self.window = window
        self.learning_rate = learning_rate
        self.register_load_state_dict_pre_hook(_before_loading)

    @property
    def init_arguments(self) -> dict[str, object]:
        """The arguments that this detector was made with, by name, from which a checkpoint can make it again."""
        positional, keywords = self._given
        names = list(inspect.signature(type(self).__init__).parameters)[1:]
        return dict(zip(names, positional, strict=False)) | keywords

    @property
    def trainable(self) -> bool:
        return any(parameter.requires_grad for parameter in self.parameters())

    @property
    def span(self) -> int:
        """The number of steps that one score covers. A centred alignment moves the score to the middle of them."""
        return self.window

    @property
    def needs_whole_recording(self) -> bool:
        """Whether the state of `advance` grows with the recording, so that it cannot be streamed."""
        return False

    @gives_way
    def scores_by_window(self) -> bool:
        """Whether `advance` gives just what `score_steps` does for each window, so that it can be exported."""
        return type(self).advance is Detector.advance

    @gives_way
    def start(self) -> Any:
        """The `ScoringState` before a recording's first row."""
        return WindowState(self.features, self.window, self.striding)

    @gives_way
    def advance(self, rows: Tensor, state: Any) -> tuple[RowScores, Any]:
        """Score the scaled `rows` (T, features) that follow `state`, and return the state after them too.

        Pieces of any size give the scores of one call. The detector stays as it was, and `state` is used up.
        """
        return advance_windows(self._checked_scores, rows.to(self.device), state), state

    def _checked_scores(self, windows: Tensor) -> StepScores:
        found, (batch, window, features), name = self.score_targets(windows), windows.shape, type(self).__name__
        shapes = [(batch, window)] if self.causal_steps else [(batch, window), (batch, 1)]
        if (shape := tuple(found.scores.shape)) not in shapes:
            allowed = " or ".join(map(str, shapes))
            raise ModelError(f"{name}: score_steps() must give scores of shape {allowed}, not {shape}.")
        if found.channels is not None and (given := tuple(found.channels.shape)) != (*shape, features):
            raise ModelError(f"{name}: channels must have the shape {(*shape, features)}, not {given}.")
        return found

    def score(self, windows: Tensor) -> Tensor:
        """(B,) anomaly scores for `windows` (B, window, features)."""
        if type(self).score_steps is Detector.score_steps:
            raise ModelError(f"{type(self).__name__} needs a score() or a score_steps() method.")
        return self.score_steps(windows).scores[:, -1]

    def score_steps(self, windows: Tensor) -> StepScores:
        """Score the last step of `windows` (B, window, features), or every step, with optional errors by channel."""
        scores = self.score(windows)
        if scores.shape != (len(windows),):
            raise ModelError(f"score() must return the shape ({len(windows)},), not {tuple(scores.shape)}.")
        return StepScores(scores[:, None])

    def score_targets(self, windows: Tensor) -> StepScores:
        """`score_steps` for the `targets` alone."""
        found = self.score_steps(windows)
        if self.targets is None:
            return found
        if found.channels is None:
            raise NoChannelErrorsError(type(self).__name__)
        return StepScores(self.combine_errors(self.of_targets(found.channels)), self.only_targets(found.channels))

    def only_targets(self, errors: Tensor | None) -> Tensor | None:
        """`errors` (..., features) with -inf for the channels that are no targets, so that they are never named."""
        if errors is None or self.targets is None:
            return errors
        kept = torch.full_like(errors, -torch.inf)
        kept[..., self.targets] = self.of_targets(errors)
        return kept

    def of_targets(self, values: Tensor) -> Tensor:
        """The target channels (..., targets) of `values` (..., features)."""
        return values if self.targets is None else values[..., self.targets]

    def combine_errors(self, errors: Tensor) -> Tensor:
        """The scores (B, S) that the `errors` (B, S, targets) of the target channels make."""
        return errors.mean(2)

    def losses(self, windows: Tensor) -> dict[str, Tensor]:
        """Named scalar losses for `windows` (B, window, features). All are logged, and "loss" is minimised."""
        raise ModelError(f"{type(self).__name__} has parameters to learn, so it needs a losses() method.")

    def initialise(self, train: Iterable[Tensor]) -> None:
        """Set starting weights that depend on the data, before training, from batches of windows."""

    def calibrate(self, train: Iterable[Tensor], validation: Iterable[Tensor]) -> None:
        """Fit statistics after training, from batches of windows (B, window, features) in time order."""

    def calibrate_from(self, data: Any, held_out: str = "validation") -> None:
        """Call `calibrate` with the windows of a `WindowDataModule`, whose split `held_out` serves as validation."""
        splits = (data.windows("train", data.train_stride), data.windows(held_out))
        self.calibrate(*(OnDevice(windows.loader(data.batch_size), self.device) for windows in splits))

    def configure_callbacks(self) -> list[Callback]:
        callbacks: list[Callback] = [] if self.is_managed else [InitialiseAndCalibrate()]
        return [*callbacks, RecurrentLayersInFloat32()] if recurrent_layers(self) else callbacks

    def configure_optimizers(self) -> OptimizerLRScheduler:
        return torch.optim.Adam(self.parameters(), self.learning_rate, fused=True) if self.trainable else None

    def training_step(self, windows: Tensor) -> dict[str, Tensor] | None:
        return self.losses(windows) if self.trainable else None

    def optimise(self, windows: Tensor, optimizers: Sequence[Optimizer]) -> dict[str, Tensor]:
        """Take a whole training step on `windows` (B, window, features) in plain PyTorch, and return its losses."""
        (optimizer,), losses = optimizers, self.losses(windows)
        optimizer.zero_grad()
        losses["loss"].backward()
        optimizer.step()
        return losses

    def validation_step(self, windows: Tensor) -> dict[str, Tensor] | None:
        """Named scalar validation losses for `windows` (B, window, features). Early stopping watches "loss"."""
        return self.losses(windows) if self.trainable else None

    def predict_step(self, windows: Tensor) -> Tensor:
        if self.needs_calibration and not self.is_calibrated:
            raise ModelError(
                f"{type(self).__name__} is not calibrated, so its scores would be wrong. Use tsadlab.pipeline.fit, or "
                "call Trainer.fit or calibrate() first."
            )
        return self.score(windows) if self.targets is None else self.score_targets(windows).scores[:, -1]

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        # Lightning saves its own checkpoints during training, and so before the calibration.
        self._loads_calibrated = "scaler" in checkpoint

    @classmethod
    def load_from_checkpoint(cls, *arguments: Any, **keywords: Any) -> Self:
        """Lightning's loader, which gives the module alone. `tsadlab.pipeline.load` brings its scaler too."""
        warnings.warn(
            "load_from_checkpoint gives the module without its scaler and preparation, so its scores of raw data are "
            "wrong. Use tsadlab.pipeline.load(path).",
            stacklevel=2,
        )
        return super().load_from_checkpoint(*arguments, **keywords)


def _marking_calibrated(calibrate: Callable[..., None]) -> Callable[..., None]:
    """Users call a subclass's `calibrate` themselves, and it calls no `super()`, so nothing else sees that it ran."""

    @wraps(calibrate)
    def marking(detector: Detector, *arguments: Any, **keywords: Any) -> None:
        calibrate(detector, *arguments, **keywords)
        detector.is_calibrated = True

    return marking


def _before_loading(detector: Detector, stored: Mapping[str, Tensor], prefix: str, *_: Any) -> None:
    """Resize each empty buffer to its stored shape before loading, because only fitting decides its size."""
    detector.is_calibrated, detector._loads_calibrated = detector._loads_calibrated, True
    for name, buffer in detector.named_buffers():
        if buffer.numel() == 0 and prefix + name in stored:
            buffer.resize_(stored[prefix + name].shape)


def require_counts(**settings: object) -> None:
    """Refuse a setting that is not a whole number of at least 1."""
    for name, value in settings.items():
        if not isinstance(value, int) or value < 1:
            raise ModelError(f"model.{name} must be a whole number of at least 1, not {value!r}.")


def require_count_lists(**settings: object) -> None:
    """Refuse a setting that is not a non-empty list of whole numbers of at least 1."""
    for name, values in settings.items():
        if not isinstance(values, list | tuple) or not values:
            raise ModelError(f"model.{name} must be a list of whole numbers, such as [1,2], not {values!r}.")
        require_counts(**{f"{name}[{index}]": value for index, value in enumerate(values)})


def require_flags(**settings: object) -> None:
    """Refuse a setting that is not true or false."""
    for name, value in settings.items():
        if not isinstance(value, bool):
            raise ModelError(f"model.{name} must be true or false, not {value!r}.")


def require_range(low: float, high: float, /, **settings: object) -> None:
    """Refuse a setting that is not a number from `low` to `high`."""
    for name, value in settings.items():
        if not isinstance(value, int | float) or not low <= value <= high:
            raise ModelError(f"model.{name} must be a number from {low:g} to {high:g}, not {value!r}.")
