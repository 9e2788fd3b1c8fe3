"""LSTM-VAE: Park et al., "A Multimodal Anomaly Detector for Robot-Assisted Feeding Using an LSTM-based Variational
Autoencoder" (RA-L 2018)."""

import math
from collections.abc import Iterable

import torch
from torch import Tensor, nn

from ..detector import Detector, StepScores, require_counts, require_range
from .gaussian import gaussian_nll
from .sampling import evenly
from .support_vectors import SupportVectorRegression

# The regression's cost grows with the square of this.
REGRESSION_POINTS = 1000


class LSTMVAE(Detector):
    """A denoising LSTM variational autoencoder of windows (B, window, features) (Park et al., RA-L 2018).

    Each step has a latent, whose prior mean moves with the position in the window. The score is the last step's
    negative log-likelihood, less the value that a regression predicts from its latent.

    The threshold thus in effect depends on the state. The paper uses none of our benchmarks, so the sizes are those of
    TimeSeAD's port.

    - **Unlike the paper:** the prior follows the position in a sliding window, not the progress of a robot's task. The
      support-vector regression is fitted on up to 1,000 training windows, with the median as its intercept.
    - **Unlike the authors' code:** gradients flow through time, scoring uses the same standard deviation as training,
      the decoder is as wide as the encoder, and the learning rate is constant.
    """

    has_channel_errors = True

    def __init__(
        self,
        features: int,
        window: int = 50,
        hidden: int = 60,
        latent: int = 20,
        noise: float = 0.1,
        learning_rate: float = 1e-3,
    ) -> None:
        super().__init__(features, window, learning_rate)
        require_counts(hidden=hidden, latent=latent)
        require_range(0, math.inf, noise=noise)
        self.noise = noise
        self.encoder = nn.LSTM(features, hidden, batch_first=True)
        self.to_latent = nn.Linear(hidden, 2 * latent)
        self.from_latent = nn.Linear(latent, hidden)
        self.decoder = nn.LSTM(hidden, hidden, batch_first=True)
        self.to_output = nn.Linear(hidden, 2 * features)
        self.expected_score = SupportVectorRegression(latent)

    def encode(self, windows: Tensor) -> tuple[Tensor, Tensor]:
        """The posterior's mean and log variance, each (B, window, latent)."""
        return self.to_latent(self.encoder(windows)[0]).float().chunk(2, dim=2)

    def decode(self, latents: Tensor) -> tuple[Tensor, Tensor]:
        """The output's mean and standard deviation, each (B, window, features)."""
        mean, spread = self.to_output(self.decoder(self.from_latent(latents))[0]).float().chunk(2, dim=2)
        return mean, nn.functional.softplus(spread) / 4 + 0.1

    def losses(self, windows: Tensor) -> dict[str, Tensor]:
        mean, log_variance = self.encode(windows + self.noise * torch.randn_like(windows) if self.training else windows)
        latents = mean + (log_variance / 2).exp() * torch.randn_like(mean)
        nll = gaussian_nll(windows, *self.decode(latents)).sum(2).mean()
        prior_mean = torch.zeros_like(mean[0])
        prior_mean[:, -1] = torch.linspace(-1, 1, len(prior_mean), device=mean.device)
        divergence = 0.5 * (log_variance.exp() + (mean - prior_mean).square() - 1 - log_variance).sum(2).mean()
        return {"loss": nll + divergence, "nll": nll, "kl": divergence}

    def calibrate(self, train: Iterable[Tensor], validation: Iterable[Tensor]) -> None:
        states, errors = self._state_and_errors(torch.cat(list(evenly(train, REGRESSION_POINTS))))
        self.expected_score.fit(states, errors.sum(1))

    def score_steps(self, windows: Tensor) -> StepScores:
        state, errors = self._state_and_errors(windows)
        return StepScores((errors.sum(1) - self.expected_score(state))[:, None], errors[:, None])

    def _state_and_errors(self, windows: Tensor) -> tuple[Tensor, Tensor]:
        """The last step's latent mean (B, latent) and negative log-likelihoods (B, features)."""
        latents, _ = self.encode(windows)
        mean, std = self.decode(latents)
        return latents[:, -1].clone(), gaussian_nll(windows[:, -1], mean[:, -1], std[:, -1])
