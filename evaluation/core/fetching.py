"""Bring metrics from the device to the host together, because each transfer makes a GPU wait."""

from collections.abc import Mapping
from typing import TypeVar

import torch
from torch import Tensor

Key = TypeVar("Key")
# Metrics that may still be on the device, each as a tensor of one element.
Pending = dict[str, Tensor | float]


def fetch(metrics: Mapping[Key, Tensor | float]) -> dict[Key, float]:
    """The `metrics` as floats, in one transfer."""
    waiting = [value.reshape(()).double() for value in metrics.values() if isinstance(value, Tensor)]
    arrived = iter(torch.stack(waiting).tolist() if waiting else ())
    return {key: next(arrived) if isinstance(value, Tensor) else value for key, value in metrics.items()}
