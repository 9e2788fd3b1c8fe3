"""THOC: Shen et al., "Timeseries Anomaly Detection using Temporal Hierarchical One-Class Network" (NeurIPS 2020)."""

import math
from collections.abc import Sequence

import torch
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor, nn
from torch.nn.functional import mse_loss, normalize

from ..detector import Detector, ModelError, StepScores, require_count_lists, require_counts, require_range


class THOC(Detector):
    """A hierarchical one-class network that scores every step of windows (B, window, features) (Shen et al., 2020).

    Dilated LSTMs give features at several time scales, which are fused by softly assigning them to centres. A step's
    score is the cosine distance to the last level's centres, weighted by its assignment to each.

    The loss adds the centres' orthogonality and a forecast at each scale. No code by the authors was found, their
    values for each dataset are not published, and the paper was not at hand. So the equations follow TimeSeAD's account
    of it, and the sizes lie on the grid given there.

    - **Unlike TimeSeAD's port:** the `temperature` is fixed instead of annealed, and the centres start orthogonal
      instead of from k-means. The port also normalises the centres in the orthogonality, which neither the authors nor
      we do.
    - **The loss weights are not the port's,** although both are 1 and 10. It halves the distance and averages it over
      the 6 centres, so ours is 12 times as large. It averages the orthogonality over 36 pairs where we sum, so ours is
      36 times as large. `orthogonality_weight=0.3333` and `forecast_weight=120` give its balance.
    """

    has_channel_errors = False
    default_scaler = "standard"
    causal_steps = True

    def __init__(
        self,
        features: int,
        window: int = 100,
        hidden: int = 64,
        skips: Sequence[int] = (1, 2, 4),
        centers: Sequence[int] = (6, 6, 6),
        temperature: float = 0.1,
        orthogonality_weight: float = 1.0,
        forecast_weight: float = 10.0,
        learning_rate: float = 1e-3,
    ) -> None:
        super().__init__(features, window, learning_rate)
        require_counts(hidden=hidden)
        require_count_lists(skips=skips, centers=centers)
        require_range(1e-6, math.inf, temperature=temperature)
        require_range(0, math.inf, orthogonality_weight=orthogonality_weight, forecast_weight=forecast_weight)
        if len(skips) != len(centers) or max(skips) >= window:
            raise ModelError("model.skips needs one entry for each of model.centers, all below model.window.")
        self.skips = skips
        self.temperature = temperature
        self.orthogonality_weight = orthogonality_weight
        self.forecast_weight = forecast_weight
        self.levels = nn.ModuleList(
            DilatedLSTM(hidden if level else features, hidden, skip) for level, skip in enumerate(skips)
        )
        self.centers = nn.ParameterList(nn.init.orthogonal_(torch.empty(count, hidden)) for count in centers)
        self.transforms = nn.ModuleList(nn.Linear(hidden, hidden) for _ in skips)
        self.fusions = nn.ModuleList(nn.Linear(2 * hidden, hidden) for _ in skips[1:])
        self.forecasts = nn.ModuleList(nn.Linear(hidden, features, bias=False) for _ in skips)

    def forward(self, windows: Tensor) -> list[Tensor]:
        """Each level's features (B, window, hidden)."""
        scales = [windows]
        for level in self.levels:
            scales.append(level(scales[-1]))
        return scales[1:]

    def assign(self, inputs: Tensor, level: int) -> Tensor:
        """(..., I, K) probabilities with which `inputs` (..., I, hidden) belong to the K centres of `level`."""
        similarity = normalize(inputs, dim=-1) @ normalize(self.centers[level]).T
        return (similarity.float() / self.temperature).softmax(-1)

    def cluster(self, scales: list[Tensor]) -> tuple[Tensor, Tensor]:
        """The fused features (B, window, K, hidden) and their weights (B, window, K) at the last level's K centres."""
        inputs = scales[0][:, :, None]
        relevance = torch.ones_like(inputs[..., :1])
        for level, transform in enumerate(self.transforms):
            assignment = self.assign(inputs, level)
            fused = assignment.mT @ transform(inputs).relu()
            relevance = (assignment * relevance).sum(2).softmax(2)[..., None]
            if level < len(self.fusions):
                inputs = self.fusions[level](torch.cat([fused, scales[level + 1][:, :, None].expand_as(fused)], 3))
        return fused, relevance[..., 0]

    def losses(self, windows: Tensor) -> dict[str, Tensor]:
        scales = self(windows)
        distance = self._distance(scales).mean()
        overlaps = [centers @ centers.T - torch.eye(len(centers), device=self.device) for centers in self.centers]
        orthogonality = torch.stack([overlap.square().sum() for overlap in overlaps]).mean()
        errors = [
            mse_loss(forecast(scale[:, :-skip]), windows[:, skip:])
            for forecast, scale, skip in zip(self.forecasts, scales, self.skips, strict=True)
        ]
        forecast = torch.stack(errors).mean()
        loss = distance + self.orthogonality_weight * orthogonality + self.forecast_weight * forecast
        return {"loss": loss, "distance": distance, "forecast": forecast}

    def score_steps(self, windows: Tensor) -> StepScores:
        return StepScores(self._distance(self(windows)))

    def configure_optimizers(self) -> OptimizerLRScheduler:
        optimizer = torch.optim.Adam(self.parameters(), self.learning_rate, weight_decay=1e-6, fused=True)
        return [optimizer], [torch.optim.lr_scheduler.StepLR(optimizer, 20, 0.65)]

    def _distance(self, scales: list[Tensor]) -> Tensor:
        fused, relevance = self.cluster(scales)
        cosines = (normalize(fused.float(), dim=3) * normalize(self.centers[-1])).sum(3)
        return (relevance * (1 - cosines)).sum(2)


class DilatedLSTM(nn.Module):
    """An LSTM over (B, window, inputs) whose state at step t comes from step t - `skip`."""

    def __init__(self, inputs: int, hidden: int, skip: int) -> None:
        super().__init__()
        self.skip = skip
        self.lstm = nn.LSTM(inputs, hidden)

    def forward(self, steps: Tensor) -> Tensor:
        batch, window, inputs = steps.shape
        padded = nn.functional.pad(steps, (0, 0, 0, -window % self.skip))
        # The `skip` interleaved strands are independent, so they run side by side as a larger batch.
        states, _ = self.lstm(padded.transpose(0, 1).reshape(-1, self.skip * batch, inputs))
        return states.reshape(-1, batch, states.shape[2])[:window].transpose(0, 1)
