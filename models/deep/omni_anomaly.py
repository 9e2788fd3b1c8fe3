"""OmniAnomaly: Su et al., "Robust Anomaly Detection for Multivariate Time Series through Stochastic Recurrent Neural
Network" (KDD 2019)."""

import math

import torch
from torch import Tensor, nn
from torch.nn.functional import softplus

from ..detector import Detector, StepScores, require_counts, require_range
from .gaussian import gaussian_nll

STD_FLOOR = 1e-4
GRADIENT_NORM = 10.0


class OmniAnomaly(Detector):
    """A GRU variational autoencoder of windows (B, window, features) that scores every step (Su et al., KDD 2019).

    Each latent depends on the one before, passes through planar flows and has a state-space prior. A step's score is
    its negative log-likelihood, decoded from the posterior's mean path instead of a sample.

    The prior is a linear Gaussian state-space model with identity matrices.

    - **Unlike the paper:** the mean path makes the score repeatable, and it is negated so that higher is more
      anomalous. Validation takes the last 20%, and is checked once an epoch.
    - **Unlike the authors' code:** the loss includes the prior, the encoder gets gradients, log q is the density of the
      sample, and the dense layers have their ReLUs and weight decay. Theirs omits or switches off each of these.
    """

    has_channel_errors = True
    causal_steps = True

    def __init__(
        self,
        features: int,
        window: int = 100,
        hidden: int = 500,
        latent: int = 3,
        flows: int = 20,
        transition_std: float = 1.0,
        learning_rate: float = 1e-3,
    ) -> None:
        super().__init__(features, window, learning_rate)
        require_counts(hidden=hidden, latent=latent, flows=flows)
        require_range(0, math.inf, transition_std=transition_std)
        self.transition_std = transition_std
        self.encoder = _Recurrent(features, hidden, 2 * latent)
        # With the encoder's last layer, this is one linear map of [h_t; z_{t-1}].
        self.from_previous = nn.Linear(latent, 2 * latent, bias=False)
        self.flows = PlanarFlows(latent, flows)
        self.decoder = _Recurrent(latent, hidden, 2 * features)

    def posterior(self, windows: Tensor, noise: Tensor) -> tuple[Tensor, Tensor]:
        """The latent path (B, window, latent) for standard normal `noise` of that shape, and its log q (B, window)."""
        from_input = self.encoder(windows)
        with torch.autocast(self.device.type, enabled=False):
            latents, stds = [torch.zeros_like(noise[:, 0])], []
            for step, draw in zip(from_input.unbind(1), noise.unbind(1), strict=True):
                mean, std = _mean_and_std(step + self.from_previous(latents[-1]))
                latents.append(mean + std * draw)
                stds.append(std)
            flowed, log_determinant = self.flows(torch.stack(latents[1:], 1))
        std = torch.stack(stds, 1)
        return flowed, -gaussian_nll(std * noise, std.new_zeros(()), std).sum(2) - log_determinant

    def log_prior(self, latents: Tensor) -> Tensor:
        """(B, window) log p(z_t | z_<t) of a random walk seen through unit noise, for `latents` (B, window, latent).

        The Cholesky factor of the path's covariance gives every innovation of the Kalman filter at once.
        """
        steps = torch.arange(latents.shape[1], device=latents.device)
        walk = 1.0 + self.transition_std**2 * torch.minimum(steps[:, None], steps)
        factor = torch.linalg.cholesky(walk + torch.eye(len(steps), device=latents.device))
        std = factor.diagonal()[:, None]
        innovations = std * torch.linalg.solve_triangular(factor, latents, upper=False)
        return -gaussian_nll(innovations, std.new_zeros(()), std).sum(2)

    def losses(self, windows: Tensor) -> dict[str, Tensor]:
        latents, log_posterior = self.posterior(windows, self._no_noise(windows).normal_())
        nll = self._nll(windows, latents).sum(2).mean()
        divergence = (log_posterior - self.log_prior(latents)).mean()
        return {"loss": nll + divergence, "nll": nll, "kl": divergence}

    def score_steps(self, windows: Tensor) -> StepScores:
        channels = self._nll(windows, self.posterior(windows, self._no_noise(windows))[0])
        return StepScores(self.combine_errors(channels), channels)

    def combine_errors(self, errors: Tensor) -> Tensor:
        return errors.sum(2)

    def configure_optimizers(self) -> torch.optim.Optimizer:
        # Not fused: that kind would leave 16-bit gradients scaled when they are clipped.
        return torch.optim.Adam(self.parameters(), self.learning_rate, weight_decay=1e-4)

    def on_before_optimizer_step(self, optimizer: torch.optim.Optimizer) -> None:
        for parameter in self.parameters():
            nn.utils.clip_grad_norm_(parameter, GRADIENT_NORM)

    def _nll(self, windows: Tensor, latents: Tensor) -> Tensor:
        return gaussian_nll(windows, *_mean_and_std(self.decoder(latents)))

    def _no_noise(self, windows: Tensor) -> Tensor:
        return windows.new_zeros(*windows.shape[:2], self.from_previous.in_features)


class PlanarFlows(nn.Module):
    """A chain of `count` planar normalising flows, z + u tanh(w.z + b) (Rezende and Mohamed, 2015)."""

    def __init__(self, dimensions: int, count: int) -> None:
        super().__init__()
        self.directions = nn.Parameter(0.1 * torch.randn(count, dimensions))
        self.normals = nn.Parameter(torch.randn(count, dimensions) / math.sqrt(dimensions))
        self.offsets = nn.Parameter(torch.zeros(count))

    def forward(self, points: Tensor) -> tuple[Tensor, Tensor]:
        """The images of `points` (..., dimensions), and the log determinant (...) of the Jacobian at each."""
        # Each u is moved along w until w.u > -1, which makes the map invertible. The shift leaves u = 0 as it is.
        raw = (self.directions * self.normals).sum(1)
        slopes = softplus(raw + math.log(math.e - 1)) - 1
        directions = self.directions + ((slopes - raw) / self.normals.square().sum(1))[:, None] * self.normals
        bends = []
        for direction, normal, offset in zip(directions, self.normals, self.offsets, strict=True):
            bends.append(torch.tanh(points @ normal + offset))
            points = points + bends[-1][..., None] * direction
        return points, torch.log1p((1 - torch.stack(bends, -1).square()) * slopes).sum(-1)


class _Recurrent(nn.Module):
    """A GRU, two dense layers and a linear head, from (B, window, inputs) to (B, window, outputs) in float32."""

    def __init__(self, inputs: int, hidden: int, outputs: int) -> None:
        super().__init__()
        self.gru = nn.GRU(inputs, hidden, batch_first=True)
        self.dense = nn.Sequential(
            nn.Linear(hidden, hidden), nn.ReLU(), nn.Linear(hidden, hidden), nn.ReLU(), nn.Linear(hidden, outputs)
        )

    def forward(self, steps: Tensor) -> Tensor:
        return self.dense(self.gru(steps)[0]).float()


def _mean_and_std(values: Tensor) -> tuple[Tensor, Tensor]:
    mean, spread = values.chunk(2, dim=-1)
    return mean, softplus(spread) + STD_FLOOR
