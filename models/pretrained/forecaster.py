"""Score each step by the error of a pretrained network's forecast, which is made for a block of steps at a time."""

from collections.abc import Callable, Iterable, Sequence
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import torch
from torch import Tensor, nn

from ..detector import ModelError, require_counts
from ..series import SeriesDetector
from ..states import RecentRows, RowScores, Striding
from .weights import Weights

ERRORS = ("scaled", "squared")
# The usual errors are measured on blocks of about so many training steps in all, and on no fewer blocks than this.
CALIBRATION_STEPS, CALIBRATION_BLOCKS = 1024, 16
# Added to each unit of error, as a share of the channel's training deviation: some channels are forecast exactly.
ERROR_FLOOR = 0.01
# A forecast from no steps is as uncertain as the channel's deviation. That is added, and falls to 0 by so many steps.
WARM_UP = 128


class Forecast(NamedTuple):
    """The `values` (N, horizon, heads, ...) that each head of a network expects, and their predicted `spread`."""

    values: Tensor
    spread: Tensor


class ForecastState(RecentRows):
    """The last `context` rows, and what else one piece of a recording leaves to the next.

    `pending` (steps, 2, heads, features) are the forecasts and the units of error for the rest of the present block.
    `errors` (tail - 1, features) are the last ones. Before the recording they are 0.
    """

    def __init__(self, features: int, context: int, heads: int, tail: int) -> None:
        super().__init__(features, min(context, WARM_UP) + 1, context)
        self.pending, self.errors = torch.empty(0, 2, heads, features), torch.zeros(tail - 1, features)

    def get_state(self) -> dict[str, np.ndarray]:
        return super().get_state() | {"pending": self.pending.cpu().numpy(), "errors": self.errors.cpu().numpy()}

    def set_state(self, state: dict[str, np.ndarray]) -> None:
        super().set_state(state)
        self.pending = torch.tensor(state["pending"]).reshape(-1, *self.pending.shape[1:])
        self.errors = torch.tensor(state["errors"]).reshape(self.errors.shape)


class PretrainedForecaster(SeriesDetector):
    """Forecasts each block of `horizon` steps from the `context` steps before it, and scores a step when it arrives.

    Blocks are counted from the start of the recording. A channel that has not changed within the context is expected
    to stay as it is, without a pass of the network.

    With `error="scaled"`, a step's absolute error is divided by the forecast's predicted spread, if there is one, plus
    the channel's usual error at that place in the horizon, which the training rows give. These quotients are averaged
    over the heads and over the last `tail` steps. The score is their root mean square over the channels.
    With `error="squared"`, the score is the plain mean squared error.

    A subclass loads its `network` and writes `forecast`.
    """

    default_scaler = "standard"
    uses_seed = False
    has_channel_errors = True
    needs_calibration = True
    frozen_weights = ("network",)
    # Whether a channel's forecast uses the other channels.
    mixes_channels: ClassVar[bool] = False
    network: nn.Module
    center: Tensor
    deviation: Tensor
    usual_error: Tensor

    def __init__(
        self, features: int, weights: Weights, context: int, horizon: int, tail: int, heads: int, error: str
    ) -> None:
        super().__init__(features, window=1)
        require_counts(context=context, horizon=horizon, tail=tail)
        if error not in ERRORS:
            raise ModelError(f"model.error must be {' or '.join(ERRORS)}, not {error!r}.")
        self.context, self.horizon, self.tail, self.error = context, horizon, tail, error
        self.pinned_arguments = {"checkpoint": weights.checkpoint, "revision": weights.revision}
        # Takes batches, their number and a title, and gives the batches. The pipeline puts its progress bar here.
        self.progress: Callable[[Iterable[Any], int, str], Iterable[Any]] | None = None
        if error == "squared":
            self.default_scaler = "none"
        self.register_buffer("center", torch.zeros(features))
        self.register_buffer("deviation", torch.ones(features))
        # The usual error at a block's first step, and at its last.
        self.register_buffer("usual_error", torch.ones(2, heads, features))

    def forecast(self, series: Tensor, groups: Sequence[int]) -> Forecast:
        """The forecasts (N, horizon, heads) of standardised `series` (N, context), which are NaN before their start.

        They are the channels of several blocks, one block after another, and `groups` says how many each block has.
        """
        raise NotImplementedError

    @property
    def span(self) -> int:
        """TSB-AD, whose error is the squared one, has no score before its first whole context."""
        return self.context + self.tail if self.error == "squared" else self.tail

    @property
    def needs_whole_recording(self) -> bool:
        return False

    def train(self, mode: bool = True) -> Self:
        """Frozen layers keep their dropout off."""
        super().train(mode)
        for name in self.frozen_weights:
            self.get_submodule(name).eval()
        return self

    def calibrate_from(self, data: Any, held_out: str = "validation") -> None:
        self.striding = Striding(batch_size=data.batch_size)
        super().calibrate_from(data, held_out)

    @torch.no_grad()
    def calibrate_series(self, recordings: Sequence[Tensor], fit_rows: Sequence[int]) -> None:
        """The rows for validation take no part in the usual errors, so that their scores are like those of new rows."""
        self.measure_channels(torch.cat(list(recordings)))
        if self.error == "scaled":
            self._measure_errors([part[:rows] for part, rows in zip(recordings, fit_rows, strict=True)])
        self.is_calibrated = True

    def measure_channels(self, rows: Tensor) -> None:
        """Set each channel's center and deviation from `rows` (N, features)."""
        deviation, self.center = torch.std_mean(rows, 0, correction=0)
        self.deviation = torch.where(rows.amax(0) > rows.amin(0), deviation, 1)

    def start(self) -> Any:
        return ForecastState(self.features, self.context, self.usual_error.shape[1], self.tail)

    @torch.no_grad()
    def advance(self, rows: Tensor, state: Any) -> tuple[RowScores, Any]:
        rows = rows.to(self.center.device)
        known, pending = state.extend(rows), state.pending.to(rows.device)
        if len(pending) < len(rows):
            starts = torch.arange(len(known) - len(rows) + len(pending), len(known), self.horizon)
            values, spread = self._forecast_blocks(known, starts)
            blocks = torch.stack([values, self._units(spread, starts)], 2)
            pending = torch.cat([pending, blocks.flatten(0, 1)])
        values, units = pending[: len(rows)].unbind(1)
        errors = (
            (rows[:, None] - values).square() if self.error == "squared" else (rows[:, None] - values).abs() / units
        )
        errors = torch.cat([state.errors.to(rows.device), errors.mean(1)])
        state.pending, state.errors = pending[len(rows) :].clone(), errors[len(rows) :].clone()

        channels = errors.unfold(0, self.tail, 1).mean(2)
        if self.error == "squared":
            return RowScores(self.of_targets(channels).mean(1), self.only_targets(channels)), state
        channels = channels.square()
        return RowScores(self.of_targets(channels).mean(1).sqrt(), self.only_targets(channels)), state

    def score_series(self, recording: Tensor) -> Tensor:
        return self.advance(recording, self.start())[0].scores

    def score_validation(self, recordings: Sequence[Tensor], fit_rows: Sequence[int]) -> Tensor:
        """The fitted rows are only taken in, up to the first block that a validation score needs."""
        scores = [self.center[:0]]
        for recording, rows in zip(recordings, fit_rows, strict=True):
            if rows < len(recording):
                state, skipped = self.start(), max(rows - self.tail + 1, 0) // self.horizon * self.horizon
                state.extend(recording[:skipped])
                scores.append(self.advance(recording[skipped:], state)[0].scores[rows - skipped :])
        return torch.cat(scores)

    def with_progress(self, batches: Sequence[Any]) -> Iterable[Any]:
        title = f"Forecasting with {self.pinned_arguments['checkpoint']}"
        return self.progress(batches, len(batches), title) if self.progress and len(batches) > 1 else batches

    def _forecast_blocks(self, rows: Tensor, starts: Tensor) -> Forecast:
        """The forecasts (B, horizon, heads, features) of the blocks at `starts` (B,) of `rows` (T, features).

        A start is less than `context` only where the rows begin with the recording's first.
        """
        starts = starts.to(rows.device)
        last = torch.cat([self.center[None], rows])[starts]
        values = last[:, None, None].repeat(1, self.horizon, self.usual_error.shape[1], 1)
        spread = torch.zeros_like(values)

        changes = torch.cat([rows.new_zeros(1, self.features), rows.diff(dim=0)]).ne(0).cumsum(0, dtype=torch.int32)
        moving = changes[(starts - 1).clamp(min=0)] > changes[(starts - self.context).clamp(min=0)]
        if self.targets is not None and not self.mixes_channels:
            moving &= torch.isin(torch.arange(self.features), torch.tensor(self.targets)).to(rows.device)
        # Far beyond any reading, and the squares that a network's own scaling takes are still finite.
        standardised = ((rows - self.center) / self.deviation).clamp_(-1e15, 1e15)
        contexts = torch.cat([rows.new_full((self.context, self.features), torch.nan), standardised]).T
        contexts = contexts.unfold(1, self.context, 1)

        block, channel = moving.nonzero().unbind(1)
        for batch, groups in self.with_progress(self._batches(moving.sum(1).tolist())):
            at, own = block[batch], channel[batch]
            found = self.forecast(contexts[own, starts[at]], groups)
            deviation = self.deviation[own, None, None]
            values[at, :, :, own] = found.values.to(values) * deviation + self.center[own, None, None]
            spread[at, :, :, own] = found.spread.to(values) * deviation
        return Forecast(values, spread)

    def _batches(self, channels: list[int]) -> list[tuple[slice, list[int]]]:
        """Cut the series of blocks with so many `channels` into batches, each with the sizes of its groups."""
        sizes = [count for count in channels if count] if self.mixes_channels else [1] * sum(channels)
        batches: list[list[int]] = []
        room = 0
        for size in sizes:
            if size > room:
                batches.append([])
                room = self.striding.batch_size
            batches[-1].append(size)
            room -= size
        ends = np.cumsum([0, *map(sum, batches)]).tolist()
        return [(slice(*span), groups) for span, groups in zip(pairwise(ends), batches, strict=True)]

    def _units(self, spread: Tensor, starts: Tensor) -> Tensor:
        """The units of error (B, horizon, heads, features) of blocks with that `spread` that begin at `starts` (B,)."""
        first, last = self.usual_error
        usual = first.lerp(last, self._lateness()[:, None, None])
        unknown = (1 - starts / min(self.context, WARM_UP)).clamp(min=0).to(spread)
        return spread + usual + (ERROR_FLOOR + unknown[:, None, None, None]) * self.deviation

    def _lateness(self) -> Tensor:
        """(horizon,) from 0 at a block's first step to 1 at its last. It grows as a random walk's error does."""
        root = torch.arange(1, self.horizon + 1, device=self.center.device).sqrt() - 1
        return root / root[-1].clamp(min=1e-6)

    def _measure_errors(self, recordings: Sequence[Tensor]) -> None:
        """Fit `usual_error` to the root-mean-square errors of blocks that are spread evenly over the `recordings`."""
        # Blocks with much of a context, as most later ones will have, unless the recordings are too short for that.
        blocks = [
            (at, start)
            for at, rows in enumerate(map(len, recordings))
            for start in range(max(min(self.context, (rows - self.horizon) // 2), 1), rows - self.horizon + 1)
        ]
        if not blocks:
            self.usual_error = self.deviation.expand_as(self.usual_error).clone()
            return
        count = min(max(CALIBRATION_STEPS // self.horizon, CALIBRATION_BLOCKS), -(-len(blocks) // self.horizon))
        chosen = torch.tensor([blocks[at] for at in np.linspace(0, len(blocks) - 1, count).astype(int)])
        errors = []
        for at in chosen[:, 0].unique().tolist():
            recording, starts = recordings[at], chosen[chosen[:, 0] == at, 1]
            truth = recording[starts[:, None] + torch.arange(self.horizon)]
            errors.append(truth[:, :, None] - self._forecast_blocks(recording, starts).values)
        by_place = torch.cat(errors).square().mean(0).sqrt()
        # A line through the places, since each has too few blocks for a value of its own.
        lateness, mean = self._lateness(), by_place.mean(0)
        centred = (lateness - lateness.mean())[:, None, None]
        rise = ((centred * by_place).sum(0) / centred.square().sum().clamp(min=1e-6)).clamp(min=0)
        first = torch.maximum(mean - rise * lateness.mean(), by_place.amin(0))
        self.usual_error = torch.stack([first, first + rise])
