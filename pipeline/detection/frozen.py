"""Keep a detector's `frozen_weights` out of its checkpoint: its class loads them, and a digest shows a change."""

import hashlib
import inspect
from collections.abc import Mapping, Sequence
from dataclasses import replace

import torch
from torch import Tensor

from ...models import Detector
from ...models.ensemble import Ensemble
from ..settings.model import ModelSettings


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


def pinned_arguments(detector: Detector) -> list[dict[str, object]]:
    """The arguments that load the same frozen weights again: the detector's, or those of each of its members."""
    return [
        dict(part.pinned_arguments) for part in (detector.detectors if isinstance(detector, Ensemble) else [detector])
    ]


def with_pinned(model: ModelSettings, pinned: Sequence[Mapping[str, object]]) -> ModelSettings:
    """`model` with what `pinned_arguments` gave, as far as it was given those arguments or its class takes them."""
    if model.members:
        pairs = zip(model.members, pinned, strict=True)
        return replace(model, members=tuple(replace(each, model=with_pinned(each.model, [own])) for each, own in pairs))
    taken = {*model.arguments, *inspect.signature(model.kind).parameters}
    return replace(model, arguments={**model.arguments, **{key: x for key, x in pinned[0].items() if key in taken}})


def _frozen(detector: Detector) -> dict[str, Tensor]:
    layers = (detector.get_submodule(name).state_dict(prefix=f"{name}.") for name in detector.frozen_weights)
    return {name: tensor for layer in layers for name, tensor in layer.items()}
