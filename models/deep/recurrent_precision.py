"""Keeps recurrent layers in float32 under mixed precision."""

from contextlib import ExitStack
from typing import Any

import torch
from lightning import Callback, LightningModule, Trainer
from torch import Tensor, nn
from torch.nn.utils.rnn import PackedSequence
from torch.utils.hooks import RemovableHandle


class RecurrentLayersInFloat32(Callback):
    """Runs every `nn.LSTM`, `nn.GRU` and `nn.RNN` of a module outside autocast while a Trainer uses it.

    Under autocast, oneDNN's LSTM crashes on a CPU without AVX-512. cuDNN's layers run in float16 even where bfloat16
    was asked for, and so without the loss scaling that float16 needs.
    """

    def __init__(self) -> None:
        self._hooks: list[RemovableHandle] = []
        self._autocast = ExitStack()

    def setup(self, trainer: Trainer, module: LightningModule, stage: str) -> None:
        for layer in recurrent_layers(module):
            self._hooks.append(layer.register_forward_pre_hook(self._leave_autocast, with_kwargs=True))
            self._hooks.append(layer.register_forward_hook(self._return_to_autocast, always_call=True))

    def teardown(self, trainer: Trainer, module: LightningModule, stage: str) -> None:
        while self._hooks:
            self._hooks.pop().remove()

    def _leave_autocast(self, layer: nn.Module, args: Any, kwargs: dict[str, Any]) -> tuple[Any, dict[str, Any]] | None:
        if not torch.is_autocast_enabled(device := next(layer.parameters()).device.type):
            return None
        self._autocast.enter_context(torch.autocast(device, enabled=False))
        return _float32(args), {name: _float32(value) for name, value in kwargs.items()}

    def _return_to_autocast(self, *_: Any) -> None:
        self._autocast.close()


def recurrent_layers(module: nn.Module) -> list[nn.RNNBase]:
    return [layer for layer in module.modules() if isinstance(layer, nn.RNNBase)]


def _float32(value: Any) -> Any:
    """Cast an input or a hidden state, which for an LSTM is a pair."""
    if isinstance(value, PackedSequence) or (isinstance(value, Tensor) and value.is_floating_point()):
        return value.float()
    return tuple(map(_float32, value)) if isinstance(value, tuple | list) else value
