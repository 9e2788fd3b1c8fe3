"""The steps before and after gradient training, for a detector in a Trainer that tsadlab did not build."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, cast

import torch
from lightning import Callback, LightningModule, Trainer
from torch import Tensor

if TYPE_CHECKING:
    from .detector import Detector


@dataclass(frozen=True)
class OnDevice:
    """Batches moved to `device` as they are used. Unlike a generator, this can be gone through twice."""

    batches: Iterable[Tensor]
    device: torch.device

    def __iter__(self) -> Iterator[Tensor]:
        return (batch.to(self.device) for batch in self.batches)


class InitialiseAndCalibrate(Callback):
    """Calls a detector's `initialise` and `calibrate`, without which many would score wrongly and say nothing."""

    def on_fit_start(self, trainer: Trainer, module: LightningModule) -> None:
        detector = cast("Detector", module)
        # Weights that were loaded, or trained before, are no longer starting weights.
        if detector.trainable and not detector.is_calibrated and trainer.ckpt_path is None:
            with torch.no_grad():
                detector.initialise(OnDevice(_loader(trainer.fit_loop), detector.device))

    def on_fit_end(self, trainer: Trainer, module: LightningModule) -> None:
        detector, data = cast("Detector", module), getattr(trainer, "datamodule", None)
        was_training = detector.training
        with torch.no_grad():
            if data is not None and hasattr(data, "fit_rows_by_recording"):
                detector.eval().calibrate_from(data)
            elif hasattr(detector, "calibrate_series"):
                raise TypeError(f"{type(detector).__name__} needs whole recordings. Use tsadlab.pipeline.fit.")
            else:
                train, validation = _loader(trainer.fit_loop), _loader(trainer.fit_loop.epoch_loop.val_loop)
                batches = (
                    OnDevice(each, detector.device) for each in (train, train if validation is None else validation)
                )
                detector.eval().calibrate(*batches)
        detector.is_calibrated = True
        detector.train(was_training)


def _loader(loop: Any) -> Any:
    """What was passed to `Trainer.fit`. Lightning has no public way to it before the first epoch."""
    return loop._data_source.dataloader() if loop._data_source.is_defined() else None
