"""Time a training's first seconds, and say so if the rest will be long."""

import logging
import math
from time import monotonic
from typing import Any

from lightning import Callback, LightningModule, Trainer

from ....data.preparation.datamodule import WindowDataModule
from ...console import LONG_SECONDS, rough_duration

log = logging.getLogger(__name__)

TIMED_SECONDS = 5
# With one of these arguments of the Trainer, the user has said how long it may take.
LIMITS = {"max_time", "max_steps", "fast_dev_run"}


class AnnounceLongFit(Callback):
    """Warns once, and names the number of windows in an epoch of `data`, since `epoch_windows` must be less to help."""

    def __init__(self, title: str, data: WindowDataModule) -> None:
        self._title = title
        self._windows = min(len(data.windows("train", data.train_stride)), data.epoch_windows or math.inf)
        self._start: float | None = None
        self._steps, self._has_judged = 0, False

    def on_train_batch_end(
        self, trainer: Trainer, module: LightningModule, outputs: Any, batch: Any, index: int
    ) -> None:
        # The first step is not timed, since it also allocates and compiles.
        if self._start is None:
            self._start = monotonic()
            return
        self._steps += 1
        if self._has_judged or (spent := monotonic() - self._start) < TIMED_SECONDS:
            return
        self._has_judged, epochs = True, trainer.max_epochs or 0
        steps_left = (epochs - trainer.current_epoch) * trainer.num_training_batches - index - 1
        if (left := steps_left * spent / self._steps) > LONG_SECONDS and trainer.is_global_zero:
            log.warning(
                "%s will take about %s for its %d epochs of %s windows, unless it stops early. Lower "
                "trainer.max_epochs or epoch_windows to shorten it, or model.window to make each batch quicker.",
                *(self._title, rough_duration(left), epochs, f"{self._windows:,}"),
            )
