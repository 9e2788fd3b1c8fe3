"""The `trainer` and `callbacks` nodes. Each argument of Lightning's Trainer takes effect or is refused."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import torch
from lightning import Callback

from ...data.reading.names import did_you_mean
from ..errors import RunError
from ..records import Config
from .reading import build_target, whole_number

# docs/training.md says what each does here.
SUPPORTED = (
    *("accelerator", "devices", "strategy", "precision", "deterministic", "benchmark"),
    *("max_epochs", "min_epochs", "max_steps", "min_steps", "max_time", "fast_dev_run"),
    *("limit_train_batches", "limit_val_batches", "check_val_every_n_epoch", "num_sanity_val_steps"),
    *("accumulate_grad_batches", "gradient_clip_val", "gradient_clip_algorithm", "detect_anomaly"),
    *("profiler", "log_every_n_steps", "enable_checkpointing", "enable_progress_bar", "enable_model_summary"),
)
_NOT_BY_TRAINER = "the Trainer only trains, and every test step is scored afterwards"
# For each of the others: the value that says what happens anyway, and why no other can be used.
REFUSED: dict[str, tuple[object, str]] = {
    "logger": (False, "choose one with logger=wandb, logger=csv or logger=tensorboard"),
    "callbacks": (None, "add them with callbacks=NAME or +callbacks.NAME._target_=CLASS"),
    "plugins": (None, "tsadlab's own plugins keep checkpoints whole and leave requeueing to the launcher"),
    "num_nodes": (1, "a job trains on one machine; spread the jobs with launcher=slurm"),
    "use_distributed_sampler": (False, "the processes already share each batch"),
    "sync_batchnorm": (False, "it would replace layers that detectors have adapted, such as GDN's"),
    "overfit_batches": (0, "it needs Lightning's own sampler; use epoch_windows or trainer.limit_train_batches"),
    "val_check_interval": (1.0, "weights are kept by epoch; shorten the epoch with epoch_windows"),
    "reload_dataloaders_every_n_epochs": (0, "each epoch draws its windows afresh anyway"),
    "limit_test_batches": (1.0, _NOT_BY_TRAINER),
    "limit_predict_batches": (1.0, _NOT_BY_TRAINER),
    "inference_mode": (True, _NOT_BY_TRAINER),
    "barebones": (False, "it turns off the callbacks that record losses and keep the best epoch"),
    "default_root_dir": (None, "everything goes into the run folder; set hydra.run.dir"),
    "enable_autolog_hparams": (True, "the whole config is always logged; logger=none turns that off"),
    "model_registry": (None, "Lightning's checkpoint lacks the scaler; upload the run's checkpoints/ instead"),
}


@dataclass(frozen=True)
class TrainerSettings:
    """The arguments of Lightning's Trainer: `max_epochs`, `strategy`, and by name those `others` that were given."""

    max_epochs: int = 10
    strategy: str | None = None
    others: Mapping[str, object] = field(default_factory=dict)

    def __post_init__(self) -> None:
        whole_number("trainer.max_epochs", self.max_epochs, 0)

    @classmethod
    def from_config(cls, trainer: Config) -> Self:
        """A stored config may hold arguments that never had an effect, so these are dropped and not refused."""
        others = {name: value for name, value in trainer.items() if name in SUPPORTED}
        return cls(others.pop("max_epochs"), others.pop("strategy", None), others)

    def on(self, device: torch.device) -> Self:
        """The same on one `device`, in place of the run's own devices."""
        return replace(self, strategy=None, others={**self.others, **placed_on(device)})


def placed_on(device: torch.device) -> Config:
    """The Trainer's arguments for that one device."""
    return {"accelerator": device.type, "devices": 1 if device.index is None else [device.index]}


def check_trainer(trainer: Config) -> None:
    """Refuse by name each argument that would not do what it says."""
    for name, value in trainer.items():
        if name in REFUSED:
            anyway, reason = REFUSED[name]
            is_a_count = isinstance(anyway, float) and isinstance(value, int)
            if value is not None and (value != anyway or is_a_count):
                raise RunError(f"trainer.{name} cannot be used: {reason}.")
        elif name not in SUPPORTED:
            hint = did_you_mean(name, SUPPORTED, "trainer.")
            raise RunError(f"trainer.{name} is no argument of the Trainer. {hint}docs/training.md lists them.")
        elif isinstance(value, dict) and name != "max_time":
            raise RunError(f"trainer.{name} takes a plain value, not a group of settings.")
    whole_number("trainer.check_val_every_n_epoch", trainer.get("check_val_every_n_epoch", 1), 1)
    if whole_number("trainer.min_epochs", trainer.get("min_epochs") or 0, 0) > trainer["max_epochs"]:
        raise RunError(f"trainer.min_epochs is above trainer.max_epochs, which is {trainer['max_epochs']}.")
    clip = trainer.get("gradient_clip_val")
    if clip is not None and not (isinstance(clip, int | float) and clip >= 0):
        raise RunError(f"trainer.gradient_clip_val must be a number from 0, not {clip!r}.")
    if (algorithm := trainer.get("gradient_clip_algorithm")) not in (None, "norm", "value"):
        raise RunError(f"trainer.gradient_clip_algorithm must be norm or value, not {algorithm!r}.")
    if algorithm and clip is None:
        raise RunError("trainer.gradient_clip_algorithm has no effect without trainer.gradient_clip_val.")


@dataclass(frozen=True)
class CallbackSettings:
    """One of the user's Lightning callbacks. Never read these from a stored config, since building one calls code."""

    name: str
    node: Config

    def build(self) -> Callback:
        """A new one, so that no state passes from one model of a run to the next."""
        key = f"callbacks.{self.name}"
        has_target = isinstance(self.node, dict) and "_target_" in self.node
        if not has_target or not isinstance(callback := build_target(key, self.node), Callback):
            raise RunError(f"{key} must name a lightning.Callback, as in +{key}._target_=my_module.MyCallback.")
        return callback


def read_callbacks(nodes: Config | None) -> tuple[CallbackSettings, ...]:
    callbacks = tuple(CallbackSettings(name, node) for name, node in (nodes or {}).items() if node is not None)
    for callback in callbacks:
        callback.build()
    return callbacks
