"""StreamVAE, as it was submitted to TSB-AD: a recurrent VAE that routes slow drift and sudden spikes apart."""

import math
from typing import NamedTuple

import torch
from torch import Tensor, nn

from ..detector import ModelError, StepScores, require_counts, require_range
from ..tail import TailDetector

EXPERTS, GRADIENT_NORM = 4, 10.0
# The weight of the penalty on gates whose entropy is under half of the most possible.
ENTROPY_WEIGHT = 1e-3


class Pass(NamedTuple):
    """The `rebuilt` windows and their sparse part `events`, the posterior, and the experts' `gates`."""

    rebuilt: Tensor
    events: Tensor
    mean: Tensor
    variance: Tensor
    gates: Tensor


class StreamVAE(TailDetector):
    """Bidirectional LSTMs encode and decode a latent for each step of a window (B, window, features).

    The reconstruction is a mixture of experts plus sparse events. The weight of the KL divergence adapts, to hold it
    near `target_kl` for a window. The score is the negative log-likelihood, as a mean over the window or over
    its last `tail` steps.

    **Unlike the code that was submitted to TSB-AD:** the best epoch is kept, not the last. Under `recipe=strict` the
    training rows set the scale, and a window's score belongs to its last step.
    """

    has_channel_errors = True
    default_scaler = "standard"
    beta: Tensor
    recent_kl: Tensor

    def __init__(
        self,
        features: int,
        window: int = 100,
        hidden: int = 256,
        latent: int = 64,
        target_kl: float = 100.0,
        event_weight: float = 1e-3,
        learning_rate: float = 1e-3,
        *,
        tail: int | None = None,
    ) -> None:
        super().__init__(features, window, learning_rate)
        self.set_tail(tail)
        require_counts(hidden=hidden, latent=latent)
        require_range(1e-9, math.inf, target_kl=target_kl)
        require_range(0, math.inf, event_weight=event_weight)
        if hidden % 2 or latent % 8:
            raise ModelError("model.hidden must be even, and model.latent a multiple of 8.")
        self.target_kl, self.event_weight = target_kl, event_weight
        self.encoder = _TwoWayLSTMs(features, hidden, hidden // 2)
        self.shortcut = nn.Linear(features, latent, bias=False)
        self.shortcut_gate = nn.Parameter(torch.tensor(-2.0))
        self.posterior = nn.Linear(hidden + latent, 2 * latent)
        self.from_latent, self.from_encoder = nn.Linear(latent, latent), nn.Linear(hidden, latent)
        self.router = _Router(latent)
        self.decoder = _TwoWayLSTMs(latent, hidden // 2, hidden)
        self.experts, self.gates = nn.Linear(2 * hidden, features * EXPERTS), nn.Linear(latent, features * EXPERTS)
        self.events = _Events(latent, features)
        self.raw_variance = nn.Parameter(torch.full((features,), -1.0))
        self.register_buffer("beta", torch.tensor(1e-4))
        # Negative until the first batch.
        self.register_buffer("recent_kl", torch.tensor(-1.0))

    def forward(self, windows: Tensor) -> Pass:
        """The latents are drawn in training, and are their means otherwise."""
        encoded = self.encoder(windows)
        joined = torch.cat([encoded, self.shortcut_gate.sigmoid() * self.shortcut(windows)], 2)
        mean, raw_variance = self.posterior(joined).chunk(2, 2)
        variance = nn.functional.softplus(raw_variance) + 1e-8
        latents = self.from_latent(mean + variance.sqrt() * torch.randn_like(mean) if self.training else mean)
        decoded = self.decoder(self.router(latents, self.from_encoder(encoded)))
        logits = self.gates(latents).unflatten(2, (-1, EXPERTS))
        gates = (logits / (logits.std(3, keepdim=True) + 1e-5)).softmax(3)
        smooth = (self.experts(decoded).unflatten(2, (-1, EXPERTS)) * gates).sum(3)
        events = self.events(latents) * _size(smooth)
        return Pass(smooth + events, events, mean, variance, gates)

    def losses(self, windows: Tensor) -> dict[str, Tensor]:
        found = self(windows)
        nll = self._nll(windows, found).sum((1, 2)).mean()
        divergence = 0.5 * (found.variance + found.mean.square() - 1 - found.variance.log()).sum((1, 2)).mean()
        entropy = -(found.gates * (found.gates + 1e-8).log()).sum(3).mean()
        penalty = ENTROPY_WEIGHT * (math.log(EXPERTS) / 2 - entropy).relu()
        loss = nll + self.beta * divergence + penalty + self.event_weight * found.events.abs().mean()
        if self.training:
            self._adapt_beta(divergence.detach().float())
        return {"loss": loss, "nll": nll, "kl": divergence}

    def score_steps(self, windows: Tensor) -> StepScores:
        channels = self.in_tail(self._nll(windows, self(windows))).mean(1, keepdim=True)
        return StepScores(self.combine_errors(channels), channels)

    def combine_errors(self, errors: Tensor) -> Tensor:
        return errors.sum(2)

    def configure_optimizers(self) -> torch.optim.Optimizer:
        # Not fused: that kind would leave 16-bit gradients scaled when they are clipped.
        return torch.optim.AdamW(self.parameters(), self.learning_rate, weight_decay=1e-5)

    def on_before_optimizer_step(self, optimizer: torch.optim.Optimizer) -> None:
        nn.utils.clip_grad_norm_(self.parameters(), GRADIENT_NORM)

    def _nll(self, windows: Tensor, found: Pass) -> Tensor:
        variance = nn.functional.softplus(self.raw_variance) + 1e-4
        return 0.5 * ((windows - found.rebuilt).square() / variance + (2 * math.pi * variance).log())

    def _adapt_beta(self, divergence: Tensor) -> None:
        self.recent_kl = torch.where(self.recent_kl < 0, divergence, self.recent_kl.lerp(divergence, 0.05))
        self.beta = (self.beta * (0.01 * (self.recent_kl / self.target_kl - 1)).exp()).clamp(1e-6, 10)


class _TwoWayLSTMs(nn.Module):
    def __init__(self, inputs: int, first: int, second: int) -> None:
        super().__init__()
        self.first = nn.LSTM(inputs, first, batch_first=True, bidirectional=True)
        self.second = nn.LSTM(2 * first, second, batch_first=True, bidirectional=True)

    def forward(self, steps: Tensor) -> Tensor:
        return self.second(self.first(steps)[0])[0]


class _Router(nn.Module):
    """One attention follows the slope of a moving average, another what that leaves over, and a gate mixes them."""

    def __init__(self, latent: int) -> None:
        super().__init__()
        self.latent_average, self.encoder_average = _MovingAverage(latent), _MovingAverage(latent)
        self.drift, self.spikes = _Attention(latent), _Attention(latent)
        self.gate = nn.Linear(2, 1)
        self.attention_gain, self.feed_forward_gain = nn.Parameter(torch.zeros(1)), nn.Parameter(torch.zeros(1))
        self.feed_forward = nn.Sequential(nn.Linear(latent, 3 * latent), nn.GELU(), nn.Linear(3 * latent, latent))
        self.first_norm, self.second_norm = nn.LayerNorm(latent), nn.LayerNorm(latent)

    def forward(self, latents: Tensor, encoded: Tensor) -> Tensor:
        """The decoder's input, from two tensors of its shape (B, window, latent)."""
        slow_latents, slow_encoded = self.latent_average(latents), self.encoder_average(encoded)
        drift = self.drift(_changes(slow_encoded), slow_latents)
        spikes = self.spikes(encoded - slow_encoded, latents - slow_latents)
        share = self.gate(torch.stack([drift.square().mean(2), spikes.square().mean(2)], 2)).sigmoid()
        attended = self.attention_gain * (share * drift + (1 - share) * spikes)
        mixed = self.first_norm(latents * _size(attended) / _size(latents) + attended)
        return self.second_norm(mixed + self.feed_forward_gain * self.feed_forward(mixed))


class _MovingAverage(nn.Module):
    """An exponential average over the steps of (B, window, size), from the first one, with a learnt memory for each."""

    def __init__(self, size: int) -> None:
        super().__init__()
        self.logit_memory = nn.Parameter(torch.full((size,), 0.9).logit())

    def forward(self, steps: Tensor) -> Tensor:
        memory, averages = self.logit_memory.sigmoid(), [steps[:, 0].float()]
        for step in steps.float().unbind(1)[1:]:
            averages.append(step.lerp(averages[-1], memory))
        return torch.stack(averages, 1)


class _Attention(nn.Module):
    def __init__(self, size: int) -> None:
        super().__init__()
        self.heads = max(2, size // 8)
        self.queries, self.keys, self.values = (nn.Linear(size, size, bias=False) for _ in range(3))
        self.merge = nn.Linear(size, size)

    def forward(self, cues: Tensor, content: Tensor) -> Tensor:
        """Mix the steps of `content` (B, window, size) by how alike the directions of their `cues` are."""
        cues = nn.functional.normalize(cues, dim=2)
        parts = (self.queries(cues), self.keys(cues), self.values(content))
        query, key, value = (part.unflatten(2, (self.heads, -1)).transpose(1, 2) for part in parts)
        return self.merge(nn.functional.scaled_dot_product_attention(query, key, value).transpose(1, 2).flatten(2))


class _Events(nn.Module):
    """Maps the latents' jumps to the channels, and keeps only what exceeds a learnt threshold."""

    def __init__(self, latent: int, features: int) -> None:
        super().__init__()
        self.project = nn.Linear(latent, features, bias=False)
        self.raw_threshold = nn.Parameter(torch.full((features,), math.log(math.e - 1)))
        self.log_gain, self.gate = nn.Parameter(torch.zeros(features)), nn.Parameter(torch.tensor(-3.0))

    def forward(self, latents: Tensor) -> Tensor:
        jumps = self.project(_changes(latents))
        excess = ((jumps / _size(jumps)).abs() - nn.functional.softplus(self.raw_threshold)).relu()
        return self.gate.sigmoid() * self.log_gain.exp() * jumps.sign() * excess


def _changes(steps: Tensor) -> Tensor:
    return steps.diff(dim=1, prepend=steps[:, :1])


def _size(steps: Tensor) -> Tensor:
    """(B, window, 1) each step's root mean square, as a constant."""
    return (steps.detach().float().square().mean(2, keepdim=True) + 1e-8).sqrt()
