"""Point adjustment with a decay function (Gim and Min, 2023)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import torch
from torch import Tensor

from ..core.hits import Hits
from ..core.inputs import is_between, require, require_one_of
from ..core.protocol import CreditProtocol
from ..core.sums import ratio
from .pa import PA


@dataclass(frozen=True)
class PAdf(CreditProtocol):
    """A segment of N steps whose first alarm comes k steps late is credited N * D(k).

    `decay` is a rate d in (0, 1], for D(k) = d**k, or any function D of the delay that starts at 1 and never rises. The
    paper's Eq. 12 prints the exponent with the wrong sign.

    The paper has two precisions: "decayed" (its tables) is credit / (credit + false alarms), and "adjusted" (its
    equations) is credit / (true positives under PA + false alarms). At d = 0.9, one alarm that is one step late has an
    F1 of 0.947 by the first and 0.900 by the second.
    """

    decay: float | Callable[[Any], Any] = 0.9
    precision: Literal["decayed", "adjusted"] = "decayed"

    def __post_init__(self) -> None:
        super().__post_init__()
        require(
            callable(self.decay) or (is_between(self.decay, 0, 1) and self.decay > 0),
            f"PAdf takes a decay above 0 and at most 1, or a function of the delay, not {self.decay!r}.",
        )
        require_one_of("PAdf", "precision", self.precision, ("decayed", "adjusted"))

    @property
    def default_name(self) -> str:
        return f"padf_{self._decay_name}"

    @property
    def title(self) -> str:
        return f"PAdf({self._decay_name}{', adjusted' if self.precision == 'adjusted' else ''})"

    @property
    def _decay_name(self) -> str:
        if not callable(self.decay):
            return f"{self.decay:.12g}"
        name = getattr(self.decay, "__name__", "")
        return name if name.isidentifier() else "custom"

    def gains(self, hits: Hits) -> tuple[Tensor, Tensor]:
        if type(self) is not PAdf or callable(self.decay):
            return hits.so_far, self._weights(hits)
        # The weights depend on the labels alone, so all baselines, shifts and draws share them.
        known, rate = hits.truth.decay_weights, float(self.decay)
        if rate not in known:
            known[rate] = self._weights(hits)
        return hits.so_far, known[rate]

    def _weights(self, hits: Hits) -> Tensor:
        truth = hits.truth
        decay = self.decay_over(truth.longest, truth.device)
        return hits.first_alarm_gains(truth.lengths[truth.segment] * decay[truth.delay])

    def precision_of(self, credit: Tensor, hits: Hits) -> Tensor:
        counted = credit if self.precision == "decayed" else PA().credit(hits)
        return ratio(credit, counted + hits.false_alarms)

    def decay_over(self, length: int, device: torch.device) -> Tensor:
        """(length,) D at the delays 0 to length - 1."""
        delays = torch.arange(length, dtype=torch.float64, device=device)
        if not callable(self.decay):
            return float(self.decay) ** delays
        try:
            values = torch.as_tensor(self.decay(delays), dtype=torch.float64, device=device).expand(length)
        except (TypeError, ValueError, RuntimeError):  # Written for plain numbers, with `math` or `if`.
            values = delays.new_tensor([self.decay(delay) for delay in range(length)])
        require(
            abs(float(values[0]) - 1) < 1e-9 and bool((values.diff() <= 0).all()) and float(values[-1]) >= 0,
            f"a PAdf decay function must give 1 at delay 0, never rise and stay at or above 0 up to {length - 1}.",
        )
        return values
