"""Keep Lightning's chatter off the console, but for what the user asked it to print."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from lightning import Callback

# About Lightning's workings, with nothing for a user to do.
IRRELEVANT_WARNINGS = (
    ".*does not have many workers",
    ".*LeafSpec.* is deprecated",
    "GPU available but not used",
    "Found .* module.* in eval mode at the start of training",  # Frozen layers are meant to be.
    ".*persistent_workers=True",
    "The `srun` command is available",
    "The number of training batches .* is smaller than the logging interval",
    "You're resuming from a checkpoint that ended before the epoch ended",
)
LEVELS = {
    **dict.fromkeys(("lightning.pytorch", "lightning.fabric"), logging.WARNING),
    **dict.fromkeys(("lightning.pytorch.profilers", "lightning.pytorch.callbacks"), logging.INFO),
}


@contextmanager
def quiet_lightning() -> Iterator[None]:
    levels = {logger: logger.level for logger in map(logging.getLogger, LEVELS)}
    try:
        with warnings.catch_warnings():
            _silence()
            yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


class QuietWorker(Callback):
    """A spawned process inherits no warning filter or log level, so it sets them as it receives this."""

    def __reduce__(self) -> tuple:
        return _quiet_worker, ()


def _quiet_worker() -> Callback:
    _silence()
    return Callback()


def _silence() -> None:
    for name, level in LEVELS.items():
        logging.getLogger(name).setLevel(level)
    for message in IRRELEVANT_WARNINGS:
        warnings.filterwarnings("ignore", message)
