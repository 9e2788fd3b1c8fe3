"""Let SIGTERM do during training what it does at any other time."""

import signal
import threading
from typing import Any

from lightning import Callback, LightningModule, Trainer


class KeepSigtermHandler(Callback):
    """Lightning would turn SIGTERM into an exit with status 0, and overrule submitit, which waits to requeue."""

    def __init__(self) -> None:
        self._handler: Any = None

    def setup(self, trainer: Trainer, module: LightningModule, stage: str) -> None:
        self._handler = signal.getsignal(signal.SIGTERM)

    def on_sanity_check_start(self, trainer: Trainer, module: LightningModule) -> None:
        self._restore(trainer)

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        self._restore(trainer)

    def _restore(self, trainer: Trainer) -> None:
        if self._handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, self._handler)
        # It came in the moment for which Lightning's handler was in place.
        if trainer.received_sigterm:
            raise SystemExit(128 + signal.SIGTERM)
