"""TranAD: Tuli, Casale and Jennings, "TranAD: Deep Transformer Networks for Anomaly Detection in Multivariate Time
Series Data" (PVLDB 2022), as its authors' code has it."""

import math

import torch
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor, nn

from ..detector import Detector, StepScores, require_counts, require_flags, require_range


class TranAD(Detector):
    """A transformer rebuilds the last step of a window twice, the second time knowing the first one's errors.

    The score is the mean squared error of the second. With `late`, a step gets the score of the window before it.

    - **Unlike the paper** (Tuli et al., PVLDB 2022): it has no adversarial loss, meta-learning or layer norms, and the
      score is the second phase's alone, all as in the authors' code.
    - **Unlike the authors' code:** `late` is off by default, so a window ends at the step that it scores. Whole
      datasets are used, where their code takes one entity of each.
    """

    has_channel_errors = True
    positions: Tensor

    def __init__(
        self,
        features: int,
        window: int = 10,
        hidden: int = 16,
        dropout: float = 0.1,
        late: bool = False,
        learning_rate: float = 1e-3,
    ) -> None:
        require_counts(window=window, hidden=hidden)
        require_range(0, 1, dropout=dropout)
        require_flags(late=late)
        super().__init__(features, window + late, learning_rate)
        angles = torch.arange(window)[:, None] * 10000 ** (-torch.arange(2 * features) / (2 * features))
        self.register_buffer("positions", angles.sin() + angles.cos(), persistent=False)
        self.dropout = nn.Dropout(dropout)
        self.encoder = _Layer(features, hidden, dropout, attentions=1)
        self.decoders = nn.ModuleList(_Layer(features, hidden, dropout, attentions=2) for _ in range(2))
        self.output = nn.Linear(2 * features, features)

    def forward(self, windows: Tensor) -> tuple[Tensor, Tensor]:
        """Both phases' versions (B, 1, features) of the last step of `windows` (B, steps, features)."""
        query, focus, rebuilt = windows[:, -1:].repeat(1, 1, 2), torch.zeros_like(windows), []
        for decoder in self.decoders:
            tokens = self.dropout(math.sqrt(self.features) * torch.cat([windows, focus], 2) + self.positions)
            rebuilt.append(self.output(decoder(query, self.encoder(tokens))).sigmoid())
            focus = (rebuilt[-1] - windows).square()
        return rebuilt[0], rebuilt[1]

    def losses(self, windows: Tensor) -> dict[str, Tensor]:
        first, second = (errors.mean() for errors in self._squared_errors(windows))
        share = 1 / (self.current_epoch + 1)
        return {"loss": share * first + (1 - share) * second, "first": first, "second": second}

    def validation_step(self, windows: Tensor) -> dict[str, Tensor]:
        # The training loss is reweighted every epoch, so it does not compare across epochs.
        return {"loss": self.score(windows).mean()}

    def score_steps(self, windows: Tensor) -> StepScores:
        channels = self._squared_errors(windows)[1]
        return StepScores(channels.mean(2), channels)

    def configure_optimizers(self) -> OptimizerLRScheduler:
        optimizer = torch.optim.AdamW(self.parameters(), self.learning_rate, weight_decay=1e-5, fused=True)
        return [optimizer], [torch.optim.lr_scheduler.StepLR(optimizer, 5, 0.9)]

    def _squared_errors(self, windows: Tensor) -> list[Tensor]:
        seen = windows[:, : len(self.positions)]
        return [(rebuilt - seen[:, -1:]).square() for rebuilt in self(seen)]


class _Layer(nn.Module):
    """Attention to its own tokens, then to a memory if it has two `attentions`, then a linear bottleneck."""

    def __init__(self, features: int, hidden: int, dropout: float, attentions: int) -> None:
        super().__init__()
        width = 2 * features
        self.attentions = nn.ModuleList(
            nn.MultiheadAttention(width, features, dropout, batch_first=True) for _ in range(attentions)
        )
        self.bottleneck = nn.Sequential(nn.Linear(width, hidden), nn.Dropout(dropout), nn.Linear(hidden, width))
        self.dropout = nn.Dropout(dropout)

    def forward(self, tokens: Tensor, memory: Tensor | None = None) -> Tensor:
        for attention, source in zip(self.attentions, (tokens, memory), strict=False):
            tokens = tokens + self.dropout(attention(tokens, source, source, need_weights=False)[0])
        return tokens + self.dropout(self.bottleneck(tokens))
