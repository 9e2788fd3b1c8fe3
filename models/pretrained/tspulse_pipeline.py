"""Score a whole series with TSPulse as its makers do for TSB-AD. Every step of that looks ahead."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import torch
from torch import Tensor
from torch.nn import functional

from ..detector import ModelError

# What the network calls the output of each head.
OUTPUTS = {"forecast": "forecast_output", "time": "reconstruction_outputs", "fft": "reconstructed_ts_from_fft"}
LEAKS = (
    "The test data was scaled by its own statistics.",
    "Each masked patch was reconstructed from later steps too, and each error was moved to the middle of its steps.",
    "The steps before a recording's first whole window took that window's score.",
    "Each head's scores were stretched to run from 0 to 1 over the recording, and smoothed by a centred mean.",
)
SMOOTHING = 8
# With a horizon above 1, reconstructed windows are so many horizons apart, as each takes a pass for every patch.
HORIZONS_APART = 3

Progress = Callable[[Sequence[Any]], Iterable[Any]]


@dataclass(frozen=True)
class MakersPipeline:
    """granite-tsfm's `TimeSeriesAnomalyDetectionPipeline`, with the settings of its authors' benchmark script.

    The series is standardised by itself. A window's last `tail` steps are masked a patch at a time, and their mean
    squared error goes to their middle. The forecast head has its squared error. Each of the `heads` is stretched to
    [0, 1], the reconstructions are smoothed, and the largest head is the score.

    With a `horizon` of 1, every window is scored, as the makers do. A longer one forecasts so many steps at a time,
    and interpolates between fewer reconstructed windows.
    """

    heads: tuple[str, ...]
    context: int
    patch: int
    horizon: int
    tail: int

    @classmethod
    def checked(cls, config: Any, heads: tuple[str, ...], horizon: int, tail: int) -> Self:
        """For a network with that `config`."""
        context, patch = config.context_length, config.patch_length
        if tail % patch or tail > context:
            raise ModelError(
                f"with whole_series, model.tail must be a multiple of {patch} up to {context}, not {tail}."
            )
        return cls(heads, context, patch, horizon, tail)

    def score(self, network: Any, recording: Tensor, batch_size: int, progress: Progress) -> tuple[Tensor, Tensor]:
        """The scores (T,) of `recording` (T, features), and each channel's errors (T, features) over the heads."""
        deviation, mean = torch.std_mean(recording, 0, correction=0)
        rows = torch.where(recording.amax(0) > recording.amin(0), (recording - mean) / deviation, 0)
        # The makers' code fails on a recording that is no longer than a window.
        rows = torch.cat([rows[:1].expand(max(self.context + 1 - len(rows), 0), -1), rows])
        passes = _Passes(network, rows, self.context, batch_size, progress)
        errors = {"forecast": self._forecast_errors(passes)} if "forecast" in self.heads else {}
        if masked := [head for head in self.heads if head != "forecast"]:
            errors |= zip(masked, self._reconstruction_errors(passes, masked), strict=True)

        heads = []
        for head, own in errors.items():
            scores = own.mean(1)
            scores = (scores - scores.min()) / (scores.max() - scores.min()).clamp(min=torch.finfo(scores.dtype).tiny)
            padded = functional.pad(scores, (SMOOTHING // 2, (SMOOTHING - 1) // 2))
            heads.append(scores if head == "forecast" else padded.unfold(0, SMOOTHING, 1).mean(1))
        steps = len(recording)
        return torch.stack(heads).amax(0)[-steps:], torch.stack(list(errors.values())).mean(0)[-steps:]

    def _forecast_errors(self, passes: "_Passes") -> Tensor:
        """(T, features) squared errors."""
        rows = passes.rows

        def forecast(windows: Tensor) -> Tensor:
            return passes.network(windows, return_loss=False)[OUTPUTS["forecast"]][:, : self.horizon, 0]

        values = passes.over_windows(torch.arange(0, len(rows) - self.context, self.horizon), forecast, 1)
        errors = (values.mT.flatten(0, 1)[: len(rows) - self.context] - rows[self.context :]).square()
        return torch.cat([errors[:1].expand(self.context, -1), errors])

    def _reconstruction_errors(self, passes: "_Passes", heads: list[str]) -> Tensor:
        """(heads, T, features) mean squared errors, each at the middle of its steps."""
        rows, count = passes.rows, self.tail // self.patch
        patch_of_step = (torch.arange(self.context, device=rows.device) - (self.context - self.tail)) // self.patch
        hidden = patch_of_step == torch.arange(count, device=rows.device)[:, None]

        def mean_errors(windows: Tensor) -> Tensor:
            copies, masks = windows.repeat_interleave(count, 0), hidden.repeat(len(windows), 1)[..., None]
            outputs = passes.network(copies, past_observed_mask=~masks, return_loss=False)
            squares = [((outputs[OUTPUTS[head]] - copies) * masks).square() for head in heads]
            return torch.stack([each.reshape(len(windows), -1).sum(1) / self.tail for each in squares], 1)

        # The makers score only the windows that have a step after them.
        last = len(rows) - self.context - 1
        stride = 1 if self.horizon == 1 else HORIZONS_APART * self.horizon
        firsts = torch.tensor([*range(0, last, stride), last])
        errors = passes.over_windows(firsts, mean_errors, count)
        wanted = (torch.arange(len(rows)) - (self.context - self.tail // 2)).clamp(0, last)
        before = torch.searchsorted(firsts, wanted, right=True) - 1
        after = (before + 1).clamp(max=len(firsts) - 1)
        share = (wanted - firsts[before]) / (firsts[after] - firsts[before]).clamp(min=1)
        return errors[before].lerp(errors[after], share.to(errors)[:, None, None]).permute(2, 0, 1)


@dataclass(frozen=True)
class _Passes:
    """Takes windows of `context` of the `rows` (T, features) through the `network`, a channel at a time."""

    network: Any
    rows: Tensor
    context: int
    batch_size: int
    progress: Progress

    def over_windows(self, firsts: Tensor, function: Callable[[Tensor], Tensor], copies: int) -> Tensor:
        """(B, features, K) for the windows that begin at `firsts` (B,).

        `function` takes windows (N, context, 1) to (N, K), with a pass for each of so many `copies` of them.
        """
        rows, firsts = self.rows, firsts.to(self.rows.device)
        windows, features = rows.T.unfold(1, self.context, 1), rows.shape[1]
        # A channel's constant windows are all the same until it changes, so only the first of them takes a pass.
        changes = torch.cat([rows[:1] * 0, rows.diff(dim=0)]).ne(0).cumsum(0, dtype=torch.int32)
        repeats = functional.pad(changes[firsts[:-1]] == changes[firsts[1:] + self.context - 1], (0, 0, 1, 0)).T
        channel, at = (~repeats).nonzero().unbind(1)
        size = max(self.batch_size // copies, 1)
        batches = list(zip(channel.split(size), firsts[at].split(size), strict=True))
        found = torch.cat([function(windows[own, first][..., None]) for own, first in self.progress(batches)])
        return found[(~repeats).flatten().cumsum(0) - 1].unflatten(0, (features, -1)).transpose(0, 1)
