"""GDN: Deng and Hooi, "Graph Neural Network-Based Anomaly Detection in Multivariate Time Series" (AAAI 2021)."""

import math
from collections.abc import Iterable

import torch
from torch import Tensor, nn

from ..detector import Detector, StepScores, require_counts, require_range

# Added to each interquartile range, which is 0 for a channel that is predicted exactly.
SPREAD_FLOOR = 0.01


class GDN(Detector):
    """Forecasts each sensor from the last `lags` values of its neighbours in a learned graph (Deng and Hooi, 2021).

    Windows are (B, lags + smoothing, features). Each sensor's error is normalised by its median and interquartile range
    and averaged over the last `smoothing` steps. The score is the largest of these.

    A sensor's `neighbors` are those whose embeddings are most like its own, itself included. The paper has no run on
    MSL, SMAP or SMD, so those take its settings for SWaT.

    - **Unlike the paper:** it has batch normalisation and dropout, and smooths before the maximum, all as in the
      authors' code.
    - **Unlike the authors' code:** the median and the range come from validation errors, not test errors. Validation
      takes the end of the training rows instead of a random block.
    """

    has_channel_errors = True
    has_short_steps = True
    median: Tensor
    spread: Tensor

    def __init__(
        self,
        features: int,
        lags: int = 5,
        embedding: int = 64,
        neighbors: int = 15,
        smoothing: int = 4,
        dropout: float = 0.2,
        learning_rate: float = 1e-3,
    ) -> None:
        require_counts(lags=lags, embedding=embedding, neighbors=neighbors, smoothing=smoothing)
        require_range(0, 1, dropout=dropout)
        super().__init__(features, lags + smoothing, learning_rate)
        self.lags = lags
        self.neighbors = min(neighbors, features)
        self.embeddings = nn.Parameter(nn.init.kaiming_uniform_(torch.empty(features, embedding), a=math.sqrt(5)))
        self.project = nn.Linear(lags, embedding, bias=False)
        # Each gives a sensor's share of the attention logit: as the target of an edge, and as its source.
        self.attend_values = nn.Linear(embedding, 2, bias=False)
        self.attend_embeddings = nn.Linear(embedding, 2, bias=False)
        nn.init.xavier_uniform_(self.project.weight)
        nn.init.xavier_uniform_(self.attend_values.weight)
        nn.init.zeros_(self.attend_embeddings.weight)
        self.after_graph = nn.Sequential(_SensorNorm(embedding), nn.ReLU())
        self.head = nn.Sequential(_SensorNorm(embedding), nn.ReLU(), nn.Dropout(dropout), nn.Linear(embedding, 1))
        self.register_buffer("median", torch.zeros(features))
        self.register_buffer("spread", torch.ones(features))

    def graph(self) -> Tensor:
        """The boolean adjacency matrix (features, features). Row i marks sensor i and those most similar to it."""
        with torch.autocast(self.device.type, enabled=False):
            directions = nn.functional.normalize(self.embeddings.detach())
            similarity = (directions @ directions.T).fill_diagonal_(math.inf)
        nearest = similarity.topk(self.neighbors).indices
        return torch.zeros_like(similarity, dtype=torch.bool).scatter_(1, nearest, True)

    def attention(self, past: Tensor) -> Tensor:
        """(B, features, features) weights over each sensor's neighbours, for `past` (B, features, lags)."""
        shares = past @ self.attend_values(self.project.weight.T) + self.attend_embeddings(self.embeddings)
        logits = nn.functional.leaky_relu(shares[:, :, None, 0] + shares[:, None, :, 1], 0.2)
        return (logits + torch.where(self.graph(), 0, -math.inf)).softmax(2)

    def forward(self, past: Tensor) -> Tensor:
        """(B, features) forecasts from `past` (B, features, lags)."""
        # The projection is linear, so mixing the few lags first gives the same result for less work.
        mixed = self.after_graph(self.project(self.attention(past) @ past))
        return self.head(mixed * self.embeddings)[..., 0]

    def losses(self, windows: Tensor) -> dict[str, Tensor]:
        return {"loss": self._errors(windows, 1).square().mean()}

    def calibrate(self, train: Iterable[Tensor], validation: Iterable[Tensor]) -> None:
        errors = torch.cat([self._errors(windows, 1)[:, 0] for windows in validation]).sort(0).values
        lower, self.median, upper = (errors[round(share * (len(errors) - 1))].clone() for share in (0.25, 0.5, 0.75))
        self.spread = upper - lower + SPREAD_FLOOR

    def score_steps(self, windows: Tensor) -> StepScores:
        errors = self._errors(windows, self.window - self.lags).mean(1, keepdim=True)
        deviations = (errors - self.median) / self.spread
        return StepScores(self.combine_errors(deviations), deviations)

    def combine_errors(self, errors: Tensor) -> Tensor:
        return errors.amax(2)

    def _errors(self, windows: Tensor, steps: int) -> Tensor:
        """(B, steps, features) absolute forecast errors at the last `steps` steps."""
        past = windows[:, -steps - self.lags : -1].unfold(1, self.lags, 1)
        return (windows[:, -steps:] - self(past.flatten(0, 1)).unflatten(0, past.shape[:2])).abs()


class _SensorNorm(nn.BatchNorm1d):
    """Batch normalisation of (B, features, embedding) that pools windows and sensors."""

    def forward(self, values: Tensor) -> Tensor:
        rows = values.flatten(0, 1)
        # A lone row has no variance, and torch refuses it.
        normalised = super().forward(rows.expand(2, -1))[:1] if len(rows) == 1 else super().forward(rows)
        return normalised.view_as(values)
