"""Build and run Lightning's Trainer, in this process or in several."""

from collections.abc import Sequence
from contextlib import nullcontext
from functools import partial
from tempfile import TemporaryDirectory
from typing import Any

from lightning import Callback, LightningModule, Trainer
from lightning.pytorch.callbacks import Checkpoint, ModelSummary, ProgressBar
from lightning.pytorch.plugins.environments import LightningEnvironment
from lightning.pytorch.strategies import DDPStrategy, SingleDeviceStrategy
from lightning.pytorch.utilities.exceptions import MisconfigurationException

from ....data.preparation.datamodule import WindowDataModule
from ....models import Detector
from ...errors import RunError
from ...records import Epoch
from ...settings.devices import why_cuda_cannot_start
from ...settings.fitting import FitSettings
from ...settings.trainer import TrainerSettings
from ..placement import Placement
from .best_epoch import KeepBestEpoch, ValidateAtTheEnd
from .bundles import BundledData, can_bundle, stepping_through_bundles
from .clipping import ClipGradients
from .history import History
from .long_fit import LIMITS, AnnounceLongFit
from .quiet import QuietWorker, quiet_lightning
from .relay import Relay, Watcher
from .resuming import SaveProgress, WholeCheckpointIO
from .sigterm import KeepSigtermHandler
from .starting import SkipEpochs, Start
from .workers import CloseProcessGroup, SeedEachProcess, fit_in_workers

# The others convert the weights, which scoring expects in float32.
PRECISIONS = ("32-true", "bf16-mixed", "16-mixed")
SEVERAL_DEVICES = "ddp_spawn"
PLACEMENT = ("accelerator", "devices", "precision", "deterministic", "benchmark")


def placement(settings: TrainerSettings) -> Placement:
    """Where Lightning puts a detector under these `settings`, which are refused if it cannot."""
    arguments = {name: value for name, value in settings.others.items() if name in PLACEMENT}
    trainer = _build(settings.strategy, arguments | {"logger": False}, [], False)
    return Placement(trainer.strategy.root_device, trainer.num_devices, str(trainer.precision))


def train_weights(
    settings: FitSettings,
    detector: Detector,
    data: WindowDataModule,
    title: str,
    watcher: Watcher,
    progress: SaveProgress | None = None,
    start: Start | None = None,
) -> list[Epoch]:
    """Train `detector` in place, and return each epoch's losses. Only `progress` and the user's callbacks write.

    With a `start`, whose weights `detector` has, its epochs count as done.
    """
    history = History(title, watcher.listener, start.history if start else ())
    relay, own = Relay(watcher), [x.build() for x in settings.callbacks]
    arguments: Any = {"max_epochs": settings.trainer.max_epochs, "logger": relay, **settings.trainer.others}
    if arguments.get("accumulate_grad_batches", 1) != 1 and not detector.automatic_optimization:
        raise RunError(
            f"trainer.accumulate_grad_batches cannot be used: {settings.model.name} steps its optimisers itself. "
            "Raise data.batch_size instead."
        )
    callbacks = [KeepSigtermHandler(), SeedEachProcess(data.seed), history, *_for_arguments(arguments, detector), *own]
    if not arguments.keys() & LIMITS:
        callbacks.append(AnnounceLongFit(title, data))
    if start:
        callbacks.insert(0, SkipEpochs(len(start.history)))
    if settings.early_stopping.keep_best:
        callbacks.append(KeepBestEpoch(history, settings.early_stopping.patience, start))
    last = progress.path if progress and progress.path.exists() else None
    if arguments.pop("enable_checkpointing", True) and progress:
        callbacks.append(progress)
    history.has_bar = arguments.get("enable_progress_bar") is None and not _has(own, ProgressBar)
    is_bundled = not own and can_bundle(detector, settings.trainer)

    with nullcontext(progress.files) if progress else TemporaryDirectory() as files:
        # Under Slurm, Lightning would resume from any hpc_ckpt_* in its root folder, which defaults to the working one.
        arguments["default_root_dir"] = files
        trainer = _build(settings.trainer.strategy, arguments, callbacks, not detector.automatic_optimization)
        batches = BundledData(data) if is_bundled else data
        fit = partial(trainer.fit, detector, datamodule=batches, ckpt_path=last, weights_only=True)
        try:
            with quiet_lightning(), stepping_through_bundles(detector, history) if is_bundled else nullcontext():
                if isinstance(trainer.strategy, SingleDeviceStrategy):
                    fit()
                else:
                    fit_in_workers(fit, trainer, history, relay)
        except MisconfigurationException as error:
            raise RunError(f"the trainer's settings or callbacks cannot be used: {error}") from None
    return history.epochs


def _for_arguments(arguments: dict[str, object], detector: Detector) -> list[Callback]:
    """The callbacks that make some of the Trainer's `arguments` work. Those that they replace are taken out."""
    callbacks: list[Callback] = []
    if arguments.keys() & {"check_val_every_n_epoch", "max_steps"}:
        callbacks.append(ValidateAtTheEnd())
    if type(detector).configure_gradient_clipping is LightningModule.configure_gradient_clipping:
        limit, algorithm = (arguments.pop(f"gradient_clip_{name}", None) for name in ("val", "algorithm"))
        if isinstance(limit, int | float) and limit > 0:
            callbacks.append(ClipGradients(limit, str(algorithm)))
    return callbacks


def _has(callbacks: Sequence[Callback], kind: type) -> bool:
    return any(isinstance(callback, kind) for callback in callbacks)


def _build(strategy: str | None, given: dict[str, object], callbacks: list[Callback], has_unused: bool) -> Trainer:
    """`has_unused` says that a step may leave some parameters without a gradient."""
    arguments: Any = {
        "enable_checkpointing": _has(callbacks, Checkpoint),
        "enable_progress_bar": _has(callbacks, ProgressBar),
        "enable_model_summary": _has(callbacks, ModelSummary),
        "num_sanity_val_steps": 0,
        "use_distributed_sampler": False,
        # Not Slurm's environment: requeueing is the launcher's business, and workers are spawned from this process.
        "plugins": [LightningEnvironment(), WholeCheckpointIO()],
        "strategy": strategy or "auto",
        **given,
    }
    accelerator = arguments.get("accelerator", "auto")
    if accelerator in ("auto", "gpu", "cuda") and (reason := why_cuda_cannot_start()):
        if accelerator != "auto":
            raise RunError(f"PyTorch cannot use the GPU: {reason}. See docs/training.md, or set trainer=cpu.")
        arguments["accelerator"] = "cpu"
    if spawns := strategy == SEVERAL_DEVICES:
        # Spawned workers only train, so the run folder, W&B and a sweep stay with this one process.
        arguments["strategy"] = DDPStrategy(start_method="spawn", find_unused_parameters=has_unused)
        callbacks = [QuietWorker(), CloseProcessGroup(), *callbacks]
    try:
        with quiet_lightning():
            trainer = Trainer(**arguments, callbacks=callbacks)
    except (MisconfigurationException, TypeError, ValueError, ImportError) as error:
        raise RunError(f"the trainer settings cannot be used: {error}") from None
    if not spawns and not isinstance(trainer.strategy, SingleDeviceStrategy):
        raise RunError(f"several devices need trainer=ddp, whose strategy is {SEVERAL_DEVICES}.")
    if trainer.precision not in PRECISIONS:
        raise RunError(f"trainer.precision must be one of {', '.join(PRECISIONS)}, not {trainer.precision!r}.")
    return trainer
