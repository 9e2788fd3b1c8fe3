"""Seeds that depend on what is being done, not on what was done before."""

import hashlib
import random

import numpy as np
import torch


def derive_seed(seed: int, *purpose: str) -> int:
    """A 31-bit seed for one `purpose`, so that an entity's result is the same alone and among others."""
    return int.from_bytes(hashlib.sha256(repr((seed, *purpose)).encode()).digest()[:4]) >> 1


def seed_generators(seed: int) -> None:
    """Seed the global generators of Python, NumPy and PyTorch, any of which a detector may draw from."""
    random.seed(seed)
    np.random.seed(seed)
    torch.manual_seed(seed)
