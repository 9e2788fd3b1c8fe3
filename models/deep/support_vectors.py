"""Support-vector regression in tensors, so that a checkpoint can hold it."""

import torch
from torch import Tensor, nn

ITERATIONS = 1000


class SupportVectorRegression(nn.Module):
    """Epsilon-insensitive regression with an RBF kernel. The intercept is the median target instead of a fitted one."""

    vectors: Tensor
    weights: Tensor
    intercept: Tensor

    def __init__(self, dimensions: int, cost: float = 1.0, epsilon: float = 0.2, gamma: float = 2.5) -> None:
        super().__init__()
        self.cost, self.epsilon, self.gamma = cost, epsilon, gamma
        self.register_buffer("vectors", torch.empty(0, dimensions))
        self.register_buffer("weights", torch.empty(0))
        self.register_buffer("intercept", torch.zeros(()))

    def fit(self, points: Tensor, targets: Tensor) -> None:
        """Solve the dual for `points` (N, dimensions) and `targets` (N,) by accelerated proximal gradient steps."""
        self.vectors, self.intercept = points, targets.median()
        kernel, residuals = self._kernel(points), targets - self.intercept
        step = 1 / float(kernel.sum(1).max().nan_to_num(1))
        weights = probe = torch.zeros_like(targets)
        for iteration in range(ITERATIONS):
            moved = nn.functional.softshrink(probe + step * (residuals - kernel @ probe), step * self.epsilon)
            previous, weights = weights, moved.clamp(-self.cost, self.cost)
            probe = weights + iteration / (iteration + 3) * (weights - previous)
        self.weights = weights

    def forward(self, points: Tensor) -> Tensor:
        """(B,) predictions for `points` (B, dimensions)."""
        return self._kernel(points) @ self.weights + self.intercept

    def _kernel(self, points: Tensor) -> Tensor:
        distances = torch.cdist(points, self.vectors, compute_mode="donot_use_mm_for_euclid_dist")
        return torch.exp(-self.gamma * distances.square())
