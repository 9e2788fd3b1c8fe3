"""DAGMM: Zong et al., "Deep Autoencoding Gaussian Mixture Model for Unsupervised Anomaly Detection" (ICLR 2018)."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn

from ..detector import Detector, require_count_lists, require_counts, require_range

# An input can have length 0, and the relative error divides by that length.
NORM_FLOOR = 1e-2
# Added to each variance, as it is and in proportion, so that a Cholesky factor exists in float32.
JITTER, RELATIVE_JITTER = 1e-6, 1e-4


class DAGMM(Detector):
    """An autoencoder trained together with a Gaussian mixture (Zong et al., ICLR 2018).

    The mixture models the code, the relative error and the cosine of each flattened window (window, features). The
    score is the energy under it. It is estimated once from all training windows and then frozen.

    The sizes and weights are the paper's for KDDCUP. No code by the authors was found.

    - **Unlike the paper,** which is for tables: each step is a row, the mixture is frozen, and early stopping watches
      the reconstruction error.
    - **Inputs are standardised.** Min-max scaled rows all point the same way, so the cosine hardly varies. The loss
      penalises small variances, and would then reward the autoencoder for rebuilding badly.
    """

    default_scaler = "standard"
    has_short_steps = True
    weights: Tensor
    means: Tensor
    covariances: Tensor

    def __init__(
        self,
        features: int,
        window: int = 1,
        hidden: Sequence[int] = (60, 30, 10),
        code: int = 1,
        components: int = 4,
        energy_weight: float = 0.1,
        variance_weight: float = 0.005,
        learning_rate: float = 1e-4,
    ) -> None:
        super().__init__(features, window, learning_rate)
        require_counts(code=code, components=components)
        require_count_lists(hidden=hidden)
        require_range(0, math.inf, energy_weight=energy_weight, variance_weight=variance_weight)
        self.energy_weight = energy_weight
        self.variance_weight = variance_weight
        widths = [window * features, *hidden, code]
        self.encoder = _perceptron(widths)
        self.decoder = _perceptron(widths[::-1])
        self.estimator = nn.Sequential(nn.Linear(code + 2, 10), nn.Tanh(), nn.Dropout(0.5), nn.Linear(10, components))
        self.register_buffer("weights", torch.full((components,), 1 / components))
        self.register_buffer("means", torch.zeros(components, code + 2))
        self.register_buffer("covariances", torch.eye(code + 2).repeat(components, 1, 1))

    def forward(self, windows: Tensor) -> tuple[Tensor, Tensor]:
        """The points (B, code + 2) that the mixture models, and the squared reconstruction errors (B,)."""
        flat = windows.flatten(1)
        code = self.encoder(flat)
        rebuilt = self.decoder(code).float()
        distance = (flat - rebuilt).norm(dim=1)
        length, rebuilt_length = (vectors.norm(dim=1).clamp(min=NORM_FLOOR) for vectors in (flat, rebuilt))
        cosine = (flat * rebuilt).sum(1) / (length * rebuilt_length)
        return torch.column_stack([code.float(), distance / length, cosine]), distance.square()

    def losses(self, windows: Tensor) -> dict[str, Tensor]:
        points, errors = self(windows)
        memberships = self.estimator(points).float().softmax(1)
        with torch.autocast(self.device.type, enabled=False):
            weights, means, covariances = estimate_mixture(points, memberships)
            energy = mixture_energy(points, weights, means, covariances).mean()
        penalty = covariances.diagonal(dim1=1, dim2=2).reciprocal().sum()
        loss = errors.mean() + self.energy_weight * energy + self.variance_weight * penalty
        return {"loss": loss, "reconstruction": errors.mean(), "energy": energy}

    def validation_step(self, windows: Tensor) -> dict[str, Tensor]:
        # A batch of consecutive steps gives a mixture unlike the real one, so the energy would mislead.
        return {"loss": self(windows)[1].mean()}

    def calibrate(self, train: Iterable[Tensor], validation: Iterable[Tensor]) -> None:
        points = torch.cat([self(windows)[0] for windows in train])
        self.weights, self.means, self.covariances = estimate_mixture(points, self.estimator(points).softmax(1))

    def score(self, windows: Tensor) -> Tensor:
        return mixture_energy(self(windows)[0], self.weights, self.means, self.covariances)


def estimate_mixture(points: Tensor, memberships: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Weights (K,), means (K, Z) and covariances (K, Z, Z) from `points` (N, Z) and `memberships` (N, K)."""
    totals = memberships.sum(0) + 1e-12
    shares = (memberships / totals).T
    means = shares @ points
    centred = points.T - means[..., None]
    covariances = (shares[:, None] * centred) @ centred.mT
    jitter = JITTER + RELATIVE_JITTER * covariances.diagonal(dim1=1, dim2=2)
    return totals / len(points), means, covariances + jitter.diag_embed()


def mixture_energy(points: Tensor, weights: Tensor, means: Tensor, covariances: Tensor) -> Tensor:
    """(N,) negative log density of `points` (N, Z)."""
    # The unchecked factor lets a diverged run end in the usual message about its loss.
    factors = torch.linalg.cholesky_ex(covariances).L
    whitened = torch.linalg.solve_triangular(factors, points.T - means[..., None], upper=False)
    log_volumes = factors.diagonal(dim1=1, dim2=2).log().sum(1) + points.shape[1] / 2 * math.log(2 * math.pi)
    return -((weights.log() - log_volumes)[:, None] - whitened.square().sum(1) / 2).logsumexp(0)


def _perceptron(widths: list[int]) -> nn.Sequential:
    layers = [layer for sizes in pairwise(widths) for layer in (nn.Linear(*sizes), nn.Tanh())]
    return nn.Sequential(*layers[:-1])
