"""Keeps recurrent layers in float32 under mixed precision."""

from functools import partial
from typing import Any

import torch
from lightning import Callback, LightningModule, Trainer
from torch import Tensor, nn
from torch.nn.utils.rnn import PackedSequence


class RecurrentLayersInFloat32(Callback):
    """Runs every `nn.LSTM`, `nn.GRU` and `nn.RNN` of a module outside autocast while a Trainer uses it.

    Under autocast, oneDNN's LSTM crashes on a CPU without AVX-512. cuDNN's layers run in float16 even where bfloat16
    was asked for, and so without the loss scaling that float16 needs.
    """

    def setup(self, trainer: Trainer, module: LightningModule, stage: str) -> None:
        for layer in recurrent_layers(module):
            vars(layer)["forward"] = partial(_forward_in_float32, layer)

    def teardown(self, trainer: Trainer, module: LightningModule, stage: str) -> None:
        for layer in recurrent_layers(module):
            vars(layer).pop("forward", None)


def recurrent_layers(module: nn.Module) -> list[nn.RNNBase]:
    return [layer for layer in module.modules() if isinstance(layer, nn.RNNBase)]


def _forward_in_float32(layer: nn.RNNBase, *args: Any, **kwargs: Any) -> Any:
    forward, device = partial(type(layer).forward, layer), next(layer.parameters()).device.type
    if not torch.is_autocast_enabled(device):
        return forward(*args, **kwargs)
    with torch.autocast(device, enabled=False):
        return forward(*_float32(args), **{name: _float32(value) for name, value in kwargs.items()})


def _float32(value: Any) -> Any:
    """Cast an input or a hidden state, which for an LSTM is a pair."""
    if isinstance(value, PackedSequence) or (isinstance(value, Tensor) and value.is_floating_point()):
        return value.float()
    return tuple(map(_float32, value)) if isinstance(value, tuple | list) else value
