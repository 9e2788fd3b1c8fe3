"""MTAD-GAT: Zhao et al., "Multivariate Time-series Anomaly Detection via Graph Attention Network" (ICDM 2020), in the
form of the ML4ITS port."""

import math

import torch
from torch import Tensor, nn

from ..detector import Detector, ModelError, StepScores, require_counts, require_flags, require_range

# The most values in the pairs of nodes that are built at a time, so that they stay in a CPU's cache.
CPU_PAIR_VALUES = 2**20


class MTADGAT(Detector):
    """Attention over the channels and over the steps feeds a GRU, whose state both forecasts and rebuilds.

    Windows are (B, lags + 1, features). A channel's error is that of the forecast of the last step, plus `gamma` times
    that of its reconstruction. `scrambled_state` gives each step of the decoder only a few units, as the port does.

    No code by the authors (Zhao et al., ICDM 2020) was found, so this is the form of the ML4ITS port, which most
    comparisons use.

    - **Unlike the paper:** it has GATv2 attention, a GRU decoder in place of the VAE and half the widths, and it does
      not clean the training data, all as in the port.
    - **Unlike the port:** by default the decoder sees the whole state. Scores near a join are not set to 0.
    """

    has_channel_errors = True

    def __init__(
        self,
        features: int,
        lags: int = 100,
        kernel: int = 7,
        hidden: int = 150,
        gamma: float = 1.0,
        dropout: float = 0.3,
        scrambled_state: bool = False,
        learning_rate: float = 1e-3,
    ) -> None:
        require_counts(lags=lags, kernel=kernel, hidden=hidden)
        require_range(0, math.inf, gamma=gamma)
        require_range(0, 1, dropout=dropout)
        require_flags(scrambled_state=scrambled_state)
        if kernel % 2 == 0:
            raise ModelError(f"model.kernel must be odd, not {kernel}.")
        super().__init__(features, lags + 1, learning_rate)
        self.lags, self.gamma, self.scrambled_state = lags, gamma, scrambled_state
        self.convolution = nn.Conv1d(features, features, kernel, padding=kernel // 2)
        self.over_channels = _GraphAttention(features, lags, dropout)
        self.over_steps = _GraphAttention(lags, features, dropout)
        self.encoder = nn.GRU(3 * features, hidden, batch_first=True)
        layers = [each for _ in range(3) for each in (nn.Linear(hidden, hidden), nn.ReLU(), nn.Dropout(dropout))]
        self.forecast = nn.Sequential(*layers, nn.Linear(hidden, features))
        self.decoder = nn.GRU(hidden, hidden, batch_first=True)
        self.output = nn.Linear(hidden, features)

    def forward(self, steps: Tensor) -> Tensor:
        """The state (B, hidden) after `steps` (B, lags, features)."""
        by_channel = self.convolution(steps.mT).relu()
        views = [by_channel.mT, self.over_channels(by_channel).mT, self.over_steps(by_channel.mT)]
        return self.encoder(torch.cat(views, 2))[1][0]

    def rebuild(self, state: Tensor) -> Tensor:
        """(B, lags, features) from the `state` (B, hidden)."""
        repeated = state[:, None].expand(-1, self.lags, -1)
        return self.output(self.decoder(repeated.mT.reshape(repeated.shape) if self.scrambled_state else repeated)[0])

    def losses(self, windows: Tensor) -> dict[str, Tensor]:
        state = self(windows[:, :-1])
        errors = self.forecast(state) - windows[:, -1], self.rebuild(state) - windows[:, :-1]
        forecast, rebuilt = (self.of_targets(each).square().mean().sqrt() for each in errors)
        return {"loss": forecast + rebuilt, "forecast": forecast, "reconstruction": rebuilt}

    def score_steps(self, windows: Tensor) -> StepScores:
        forecast, rebuilt = self.forecast(self(windows[:, :-1])), self.rebuild(self(windows[:, 1:]))[:, -1]
        channels = ((forecast - windows[:, -1]).abs() + self.gamma * (rebuilt - windows[:, -1]).abs())[:, None]
        return StepScores(channels.mean(2), channels)


class _GraphAttention(nn.Module):
    """GATv2 (Brody et al., 2022) on the complete graph of `nodes`, each a vector of `size`."""

    def __init__(self, nodes: int, size: int, dropout: float) -> None:
        super().__init__()
        self.mix = nn.Linear(2 * size, 2 * size)
        self.direction = nn.Parameter(nn.init.xavier_uniform_(torch.empty(2 * size, 1), math.sqrt(2)))
        self.bias = nn.Parameter(torch.zeros(nodes, nodes))
        self.dropout = nn.Dropout(dropout)

    def forward(self, nodes: Tensor) -> Tensor:
        """Each of `nodes` (B, nodes, size) as a mix of all."""
        # A linear map of a joined pair is a sum of two maps, which saves building the pairs twice.
        of_own, of_other = self.mix.weight.chunk(2, 1)
        own, other = nn.functional.linear(nodes, of_own, self.mix.bias), nn.functional.linear(nodes, of_other)
        size = 1 + CPU_PAIR_VALUES // (own[0].numel() * own.shape[1]) if nodes.is_cpu else len(nodes)
        logits = [
            nn.functional.leaky_relu_(first[:, :, None] + second[:, None], 0.2) @ self.direction[:, 0]
            for first, second in zip(own.split(size), other.split(size), strict=True)
        ]
        return (self.dropout((torch.cat(logits) + self.bias).softmax(2)) @ nodes).sigmoid()
