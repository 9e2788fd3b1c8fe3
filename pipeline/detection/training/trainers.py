"""Build and run Lightning's Trainer, in this process or in several."""

import json
import logging
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from lightning import Callback, LightningDataModule, Trainer
from lightning.pytorch.plugins.environments import LightningEnvironment
from lightning.pytorch.strategies import DDPStrategy, SingleDeviceStrategy
from lightning.pytorch.utilities.exceptions import MisconfigurationException
from torch.multiprocessing.spawn import ProcessException

from ....models import Detector
from ...errors import RunError
from ...records import Epoch
from ...settings.fitting import TrainerSettings
from .history import History
from .resuming import SaveProgress, WholeCheckpointIO

# About Lightning's workings, with nothing for a user to do.
IRRELEVANT_WARNINGS = (
    ".*does not have many workers",
    ".*LeafSpec.* is deprecated",
    "GPU available but not used",
    ".*persistent_workers=True",
    "The `srun` command is available",
)
# The others convert the weights, which scoring expects in float32.
PRECISIONS = ("32-true", "bf16-mixed", "16-mixed")
SEVERAL_DEVICES = "ddp_spawn"
LIGHTNING_LOGGERS = ("lightning.pytorch", "lightning.fabric")


def build_trainer(
    settings: TrainerSettings, detector: Detector, callbacks: list[Callback], progress: SaveProgress | None = None
) -> Trainer:
    """A Trainer that writes nothing but `progress`."""
    arguments: Any = {
        "logger": False,
        "enable_checkpointing": progress is not None,
        "enable_progress_bar": False,
        "enable_model_summary": False,
        "num_sanity_val_steps": 0,
        "use_distributed_sampler": False,
        # Not Slurm's environment: requeueing is the launcher's business, and workers are spawned from this process.
        "plugins": [LightningEnvironment(), WholeCheckpointIO()],
        "max_epochs": settings.max_epochs,
        "strategy": settings.strategy or "auto",
        **settings.others,
    }
    if progress:
        callbacks = [*callbacks, progress]
        # Under Slurm, Lightning would resume from any hpc_ckpt_* in its root folder, which defaults to the working one.
        arguments["default_root_dir"] = progress.path.parent
    if spawns := settings.strategy == SEVERAL_DEVICES:
        # Spawned workers only train, so the run folder, W&B and a sweep stay with this one process.
        arguments["strategy"] = DDPStrategy(
            start_method="spawn",
            find_unused_parameters=not detector.automatic_optimization,
        )
    try:
        with _quiet_lightning():
            trainer = Trainer(**arguments, callbacks=[_QuietWorker(), *callbacks] if spawns else callbacks)
    except (MisconfigurationException, TypeError, ValueError) as error:
        raise RunError(f"the trainer settings cannot be used: {error}") from None
    if not spawns and not isinstance(trainer.strategy, SingleDeviceStrategy):
        raise RunError(f"several devices need trainer=ddp, whose strategy is {SEVERAL_DEVICES}.")
    if trainer.precision not in PRECISIONS:
        raise RunError(f"trainer.precision must be one of {', '.join(PRECISIONS)}, not {trainer.precision!r}.")
    return trainer


def run_trainer(
    trainer: Trainer, detector: Detector, data: LightningDataModule, history: History, progress: SaveProgress | None
) -> None:
    """Afterwards `detector` has the trained weights and `history` the epochs, wherever the training ran."""
    last = progress.path if progress and progress.path.exists() else None
    fit = partial(trainer.fit, detector, datamodule=data, ckpt_path=last, weights_only=True)
    with _quiet_lightning():
        if isinstance(trainer.strategy, SingleDeviceStrategy):
            fit()
        else:
            _fit_in_workers(fit, trainer, history)


def _fit_in_workers(fit: Callable[[], None], trainer: Trainer, history: History) -> None:
    """Lightning brings back the weights but not a callback's state, so the epochs come back in a file."""
    listener = history.listener
    with TemporaryDirectory() as folder:
        history.listener = journal = _Journal(Path(folder, "epochs.jsonl"))
        try:
            fit()
        except ProcessException as error:
            cause = str(error).strip().splitlines()[-1].removeprefix(f"{RunError.__module__}.RunError: ")
            raise RunError(f"a training process failed: {cause}") from error
        history.listener = listener
        for figures in journal.read():
            history.record(figures, trainer)


class _Journal:
    def __init__(self, path: Path) -> None:
        self.path = path
        path.touch()

    def __call__(self, figures: Epoch) -> None:
        with self.path.open("a") as file:
            print(json.dumps(figures), file=file)

    def read(self) -> list[Epoch]:
        return [json.loads(line) for line in self.path.read_text().splitlines()]


class _QuietWorker(Callback):
    """A spawned process inherits no warning filter or log level, so it sets them as it receives this."""

    def __reduce__(self) -> tuple:
        return _quiet_worker, ()


def _quiet_worker() -> Callback:
    _silence()
    return Callback()


@contextmanager
def _quiet_lightning() -> Iterator[None]:
    levels = {logger: logger.level for logger in map(logging.getLogger, LIGHTNING_LOGGERS)}
    try:
        with warnings.catch_warnings():
            _silence()
            yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


def _silence() -> None:
    for name in LIGHTNING_LOGGERS:
        logging.getLogger(name).setLevel(logging.WARNING)
    for message in IRRELEVANT_WARNINGS:
        warnings.filterwarnings("ignore", message)
