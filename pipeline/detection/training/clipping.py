"""Gradient clipping for every detector. Lightning's own refuses manual optimisation, and fused Adam under autocast."""

from lightning import Callback, LightningModule, Trainer
from torch import nn
from torch.optim import Optimizer


class ClipGradients(Callback):
    """Bounds each optimiser's gradients by `limit`: their norm, or with `algorithm="value"` each element."""

    def __init__(self, limit: float, algorithm: str | None) -> None:
        self.limit, self.algorithm = limit, algorithm

    def on_before_optimizer_step(self, trainer: Trainer, module: LightningModule, optimizer: Optimizer) -> None:
        scaler = getattr(trainer.precision_plugin, "scaler", None)
        # Under 16-mixed, Lightning leaves the unscaling to a fused optimiser, which would come too late.
        if scaler is not None and getattr(optimizer, "_step_supports_amp_scaling", False):
            scaler.unscale_(optimizer)
        clip = nn.utils.clip_grad_value_ if self.algorithm == "value" else nn.utils.clip_grad_norm_
        clip([weight for group in optimizer.param_groups for weight in group["params"]], self.limit)
