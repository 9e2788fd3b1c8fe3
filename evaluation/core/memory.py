"""Allocate and gather large vectors quickly: on millions of steps, memory is what limits a CPU."""

import numpy as np
import torch
from torch import Tensor

CPU_BLOCK = 2**17


def block_size(device: torch.device) -> int:
    """How many steps to work on at a time: on a CPU, few enough that the temporaries stay in its cache."""
    return CPU_BLOCK if device.type == "cpu" else 2**24


def allocate(size: int, like: Tensor, dtype: torch.dtype | None = None) -> Tensor:
    """An uninitialised vector on the device of `like`.

    NumPy, unlike PyTorch, asks Linux for huge pages, which are several times faster to touch first and to scatter into.
    """
    dtype = dtype or like.dtype
    if like.device.type != "cpu" or size <= CPU_BLOCK:
        return like.new_empty(size, dtype=dtype)
    return torch.from_numpy(np.empty(size * dtype.itemsize, np.uint8)).view(dtype)


def as_float(values: Tensor) -> Tensor:
    """A float64 copy of `values` (N,)."""
    return allocate(len(values), values, torch.float64).copy_(values)


def take(values: Tensor, index: Tensor) -> Tensor:
    """`values[index]` for a vector and an `index` (N,) from 0."""
    return torch.gather(values, 0, index, out=allocate(len(index), values))


def joined(parts: tuple[Tensor, ...]) -> Tensor:
    """Vectors laid end to end."""
    return torch.cat(parts, out=allocate(sum(map(len, parts)), parts[0]))
