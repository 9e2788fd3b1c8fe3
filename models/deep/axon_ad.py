"""AxonAD: Özer, Ebeling and Enzweiler (ECML-PKDD 2026), as TSB-AD's code has it."""

from collections.abc import Iterable
from copy import deepcopy
from typing import Any

import torch
from torch import Tensor, nn

from ..detector import ModelError, StepScores, require_counts, require_range
from ..tail import TailDetector
from .sampling import evenly

DILATIONS = (1, 2, 4, 8)
# How many earlier steps a predicted query depends on.
REACH = 1 + 2 * sum(DILATIONS)
TARGET_MOMENTUM, GRADIENT_NORM = 0.9, 1.0


class AxonAD(TailDetector):
    """One attention block rebuilds the window, while a causal network predicts that block's queries.

    The score adds two robust z-scores: of the squared error over the window or its last `error_tail` steps, and of the
    cosine distance between the predicted queries and those of a slowly moving copy over the last `tail` steps. Their
    statistics come from at most `max_windows` training windows.

    The method (Özer et al., ECML-PKDD 2026) is known here through TSB-AD's code, which was not run beside ours.

    **Unlike that code:** the attention's KL term, which reaches neither loss nor score, is left out. Under
    `budget=laptop` the z-scores' statistics come from 2,048 training windows. The best epoch is kept, not the last.
    """

    has_channel_errors = True
    default_scaler = "standard"
    median: Tensor
    spread: Tensor

    def __init__(
        self,
        features: int,
        window: int = 100,
        width: int = 128,
        heads: int = 8,
        tail: int = 10,
        dropout: float = 0.1,
        max_windows: int | None = None,
        learning_rate: float = 5e-4,
        *,
        error_tail: int | None = None,
    ) -> None:
        super().__init__(features, window, learning_rate)
        self.set_tail(error_tail, "error_tail")
        require_counts(width=width, heads=heads, tail=tail, max_windows=max_windows or 1)
        require_range(0, 1, dropout=dropout)
        if width % heads or tail >= window:
            raise ModelError("model.width must be a multiple of model.heads, and model.tail below model.window.")
        self.heads, self.tail, self.max_windows = heads, tail, max_windows
        self.encoder = _QueryEncoder(features, window, width)
        self.target = deepcopy(self.encoder).requires_grad_(False)
        self.keys, self.values = (nn.Linear(width, width, bias=False) for _ in range(2))
        self.merge = nn.Linear(width, width)
        self.feed_forward = nn.Sequential(
            nn.LayerNorm(width), nn.Linear(width, 2 * width), nn.ReLU(), nn.Linear(2 * width, width)
        )
        self.output = nn.Linear(width, features)
        self.predictor = nn.Sequential(nn.ZeroPad1d((1, -1)))
        for dilation in DILATIONS:
            causal = [nn.ZeroPad1d((2 * dilation, 0)), nn.Conv1d(width, width, 3, dilation=dilation)]
            self.predictor.extend([*causal, nn.ReLU(), nn.Dropout(dropout)])
        self.predictor.append(nn.Conv1d(width, width, 1))
        self.log_variances = nn.Parameter(torch.zeros(2))
        self.register_buffer("median", torch.zeros(2))
        self.register_buffer("spread", torch.ones(2))

    def forward(self, windows: Tensor, steps: int) -> tuple[Tensor, Tensor]:
        """The rebuilt `windows` (B, window, features), and the queries' cosine distance (B, steps) at the last ones."""
        embedded, normalised, queries = self.encoder(windows)
        parts = (queries, self.keys(normalised), self.values(normalised))
        query, key, value = (self._by_head(part).transpose(1, 2) for part in parts)
        mixed = nn.functional.scaled_dot_product_attention(query, key, value)
        attended = embedded + self.merge(mixed.transpose(1, 2).flatten(2))
        predicted = self.predictor(normalised[:, -steps - REACH :].mT).mT[:, -steps:]
        wanted = self.target(windows)[2][:, -steps:]
        distance = 1 - nn.functional.cosine_similarity(self._by_head(predicted), self._by_head(wanted), dim=3).mean(2)
        return self.output(attended + self.feed_forward(attended)), distance

    def losses(self, windows: Tensor) -> dict[str, Tensor]:
        # One random block in each window counts: half as long as the later half, and within that.
        later = max(1, (self.window - 1) // 2)
        block = max(1, round(later / 2))
        rebuilt, distance = self(windows, later)
        starts = torch.randint(later - block + 1, (len(windows), 1), device=windows.device)
        counted = distance.gather(1, starts + torch.arange(block, device=windows.device))
        terms = torch.stack([(rebuilt - windows).square().mean(), counted.mean()])
        loss = (terms * (-self.log_variances).exp() + self.log_variances).sum()
        return {"loss": loss, "reconstruction": terms[0], "queries": terms[1]}

    def validation_step(self, windows: Tensor) -> dict[str, Tensor]:
        rebuilt, distance = self(windows, self.tail)
        return {"loss": (rebuilt - windows).square().mean(), "queries": distance.mean()}

    def calibrate(self, train: Iterable[Tensor], validation: Iterable[Tensor]) -> None:
        terms = torch.cat([self._terms(windows)[0] for windows in evenly(train, self.max_windows)])
        lower, self.median, upper = (row.clone() for row in terms.quantile(terms.new_tensor([0.25, 0.5, 0.75]), 0))
        self.spread = upper - lower + 1e-9

    def score_steps(self, windows: Tensor) -> StepScores:
        terms, channels = self._terms(windows)
        return StepScores(((terms - self.median) / self.spread).sum(1, keepdim=True), channels[:, None])

    def configure_optimizers(self) -> torch.optim.Optimizer:
        # Not fused: that kind would leave 16-bit gradients scaled when they are clipped.
        learnt = [parameter for parameter in self.parameters() if parameter.requires_grad]
        return torch.optim.AdamW(learnt, self.learning_rate, weight_decay=1e-5)

    def on_before_optimizer_step(self, optimizer: torch.optim.Optimizer) -> None:
        nn.utils.clip_grad_norm_(self.parameters(), GRADIENT_NORM)

    def optimizer_step(self, *arguments: Any, **keywords: Any) -> None:
        super().optimizer_step(*arguments, **keywords)
        with torch.no_grad():
            for target, online in zip(self.target.parameters(), self.encoder.parameters(), strict=True):
                target.lerp_(online, 1 - TARGET_MOMENTUM)

    def _terms(self, windows: Tensor) -> tuple[Tensor, Tensor]:
        """The two terms of the score (B, 2), and the first one by channel (B, features)."""
        rebuilt, distance = self(windows, self.tail)
        channels = self.in_tail(rebuilt - windows).square().mean(1)
        return torch.stack([channels.sum(1), distance.mean(1)], 1), channels

    def _by_head(self, steps: Tensor) -> Tensor:
        return steps.unflatten(2, (self.heads, -1))


class _QueryEncoder(nn.Module):
    def __init__(self, features: int, window: int, width: int) -> None:
        super().__init__()
        self.embedding = nn.Linear(features, width)
        self.positions = nn.Parameter(0.02 * torch.randn(window, width))
        self.norm = nn.LayerNorm(width)
        self.queries = nn.Linear(width, width, bias=False)

    def forward(self, windows: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The embedded steps, those normalised, and their queries, each (B, window, width)."""
        embedded = self.embedding(windows) + self.positions
        normalised = self.norm(embedded)
        return embedded, normalised, self.queries(normalised)
