"""Keep a detector's `frozen_weights` out of its checkpoint: its class loads them, and a digest shows a change."""

import hashlib
from collections.abc import Mapping

import torch
from torch import Tensor

from ...models import Detector


def own_weights(detector: Detector) -> dict[str, Tensor]:
    """The `state_dict` on the CPU, without the frozen layers."""
    frozen = _frozen(detector)
    return {name: tensor.cpu() for name, tensor in detector.state_dict().items() if name not in frozen}


def load_own_weights(detector: Detector, weights: Mapping[str, Tensor]) -> None:
    """The reverse of `own_weights`."""
    detector.load_state_dict({**_frozen(detector), **weights})


def frozen_digest(detector: Detector) -> str:
    digest = hashlib.sha256()
    for name, tensor in sorted(_frozen(detector).items()):
        digest.update(f"{name} {tensor.dtype} {tuple(tensor.shape)}".encode())
        digest.update(tensor.cpu().flatten().contiguous().view(torch.uint8).numpy().data)
    return digest.hexdigest()


def _frozen(detector: Detector) -> dict[str, Tensor]:
    layers = (detector.get_submodule(name).state_dict(prefix=f"{name}.") for name in detector.frozen_weights)
    return {name: tensor for layer in layers for name, tensor in layer.items()}
