"""Anomaly Transformer: Xu et al., "Time Series Anomaly Detection with Association Discrepancy" (ICLR 2022)."""

import math

import torch
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor, nn

from ..detector import Detector, ModelError, StepScores, require_counts, require_range

# Added inside each logarithm of the discrepancy.
LOG_FLOOR = 1e-4


class AnomalyTransformer(Detector):
    """A Transformer autoencoder of windows (B, window, features) that scores every step (Xu et al., ICLR 2022).

    A minimax game pulls its attention away from a local prior. An anomaly can only attend to its neighbours, so its
    discrepancy from the prior stays small. A step's score is its squared error times a softmax, over the window, of
    minus the discrepancy.

    The paper flags 1% of the steps on MSL and SMAP, 0.5% on SMD and 0.1% on SWaT, which is `threshold.q=0.99`, `0.995`
    and `0.999`.

    - **Unlike the paper:** the prior's width is bounded and the learning rate halves each epoch from the third, as in
      the authors' code. Under `recipe=strict` a step is scored near the end of its window, where it has no future to
      attend to. Under `budget=laptop` an epoch draws overlapping windows.
    - **Unlike the authors' code:** one backward pass with a reversed gradient gives the sum of their two. Early
      stopping watches the reconstruction error alone. Under `recipe=strict` the score's softmax has the paper's
      `sharpness` of 1, where theirs has 150.
    """

    has_channel_errors = True
    default_scaler = "standard"

    def __init__(
        self,
        features: int,
        window: int = 100,
        width: int = 512,
        heads: int = 8,
        layers: int = 3,
        discrepancy_weight: float = 3.0,
        sharpness: float = 1.0,
        learning_rate: float = 1e-4,
    ) -> None:
        super().__init__(features, window, learning_rate)
        require_counts(width=width, heads=heads, layers=layers)
        require_range(0, math.inf, discrepancy_weight=discrepancy_weight, sharpness=sharpness)
        if width % heads:
            raise ModelError(f"model.width must be a multiple of model.heads, but they are {width} and {heads}.")
        self.discrepancy_weight = discrepancy_weight
        self.sharpness = sharpness
        self.embed = nn.Conv1d(features, width, 3, padding=1, padding_mode="circular", bias=False)
        nn.init.kaiming_normal_(self.embed.weight)
        self.register_buffer("positions", _sinusoids(window, width), persistent=False)
        self.layers = nn.ModuleList(AnomalyLayer(width, heads) for _ in range(layers))
        self.output = nn.Sequential(nn.LayerNorm(width), nn.Linear(width, features))

    def forward(self, windows: Tensor) -> tuple[Tensor, list[tuple[Tensor, Tensor]]]:
        """The reconstruction (B, window, features), and each layer's prior and series association."""
        hidden = self.embed(windows.mT).mT.contiguous() + self.positions
        associations = []
        for layer in self.layers:
            hidden, prior, series = layer(hidden)
            associations.append((prior, series))
        return self.output(hidden), associations

    def losses(self, windows: Tensor) -> dict[str, Tensor]:
        """The sum of the minimax game's two losses for `windows` (B, window, features).

        A reversed gradient does both phases in one pass: the prior lowers the discrepancy, the series raises it.
        """
        rebuilt, associations = self(windows)
        error = nn.functional.mse_loss(rebuilt, windows)
        gap = discrepancy([(prior, _ReverseGradient.apply(series)) for prior, series in associations]).mean()
        # Both phases hold the reconstruction error, so it counts twice.
        return {"loss": 2 * error + self.discrepancy_weight * gap, "reconstruction": error, "discrepancy": gap}

    def validation_step(self, windows: Tensor) -> dict[str, Tensor]:
        # The value of a minimax game says nothing about progress.
        return {"loss": nn.functional.mse_loss(self(windows)[0], windows)}

    def score_steps(self, windows: Tensor) -> StepScores:
        rebuilt, associations = self(windows)
        weights = (-self.sharpness * discrepancy(associations)).softmax(1)
        errors = (windows - rebuilt).square()
        return StepScores(weights * self.of_targets(errors).mean(2), errors)

    def score_targets(self, windows: Tensor) -> StepScores:
        # The weights are not part of the errors by channel, so the scores cannot be made from those.
        found = self.score_steps(windows)
        return found._replace(channels=self.only_targets(found.channels))

    def configure_optimizers(self) -> OptimizerLRScheduler:
        optimizer = torch.optim.Adam(self.parameters(), self.learning_rate, fused=True)
        return [optimizer], [torch.optim.lr_scheduler.LambdaLR(optimizer, lambda epoch: 0.5 ** max(epoch - 1, 0))]


class AnomalyLayer(nn.Module):
    """A post-norm encoder layer that also gives its prior and series association, each (B, heads, window, window)."""

    def __init__(self, width: int, heads: int) -> None:
        super().__init__()
        self.heads = heads
        self.query_key_value = nn.Linear(width, 3 * width)
        self.prior_scale = nn.Linear(width, heads)
        self.merge = nn.Linear(width, width)
        self.feed_forward = nn.Sequential(nn.Linear(width, width), nn.GELU(), nn.Linear(width, width))
        self.attention_norm = nn.LayerNorm(width)
        self.output_norm = nn.LayerNorm(width)

    def forward(self, hidden: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        parts = self.query_key_value(hidden).chunk(3, dim=2)
        query, key, value = (part.unflatten(2, (self.heads, -1)).transpose(1, 2) for part in parts)
        series = (query * query.shape[3] ** -0.5 @ key.mT).float().softmax(3)
        prior = self._prior(hidden)
        hidden = self.attention_norm(hidden + self.merge((series @ value).transpose(1, 2).flatten(2)))
        return self.output_norm(hidden + self.feed_forward(hidden)), prior, series

    def _prior(self, hidden: Tensor) -> Tensor:
        """The prior association (B, heads, window, window): a Gaussian of learned width around each step."""
        sigma = torch.expm1(math.log(3) * (torch.sigmoid(5 * self.prior_scale(hidden).float().mT) + 1e-5))
        steps = torch.arange(hidden.shape[1], device=hidden.device)
        # The density's constant factor cancels when the row is normalised, leaving a softmax.
        return ((steps[:, None] - steps).square() * (-0.5 / sigma[..., None].square())).softmax(3)


def discrepancy(associations: list[tuple[Tensor, Tensor]]) -> Tensor:
    """(B, window) symmetric KL divergence of prior and series association, averaged over heads and layers."""
    layers = [
        ((prior - series) * ((prior + LOG_FLOOR) / (series + LOG_FLOOR)).log()).sum(3) for prior, series in associations
    ]
    return torch.stack(layers).mean((0, 2))


class _ReverseGradient(torch.autograd.Function):
    @staticmethod
    def forward(context: object, values: Tensor) -> Tensor:
        return values.view_as(values)

    @staticmethod
    def backward(context: object, gradient: Tensor) -> Tensor:
        return -gradient


def _sinusoids(window: int, width: int) -> Tensor:
    angles = torch.arange(window)[:, None] * 10_000 ** (-torch.arange(0, width, 2) / width)
    return torch.stack([angles.sin(), angles.cos()], 2).flatten(1)[:, :width]
