"""The Gaussian negative log-likelihood, for LSTM-VAE and OmniAnomaly."""

import math

from torch import Tensor


def gaussian_nll(value: Tensor, mean: Tensor, std: Tensor) -> Tensor:
    """-log N(value; mean, std**2) for each element, in float32 whatever the precision of training."""
    std = std.float()
    return 0.5 * ((value - mean.float()) / std).square() + std.log() + 0.5 * math.log(2 * math.pi)
