"""Several detectors as one."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

import torch
from torch import Tensor, nn

from .combining import Calibration, majority, require_weights, weighted_mean
from .detector import Detector, ModelError
from .series import SeriesDetector
from .states import RowScores

RULES = ("mean", "vote")


class Ensemble(SeriesDetector):
    """Holds the `members` by name, with the scaler and the calibration of each, and combines what they find.

    With `combine="mean"`, the score is the mean of their calibrated scores, under any `weights`. With "vote", it is 1
    where more than half of them score above all their validation scores, and else 0.

    Each member takes rows that are scaled in its own way, so the pipeline fits the members and has them score.

    A member is a name, or settings such as `{name:usad,window:9}` or `{_target_:my.Detector,window:8}`. A repeat is
    called `usad_2`, and has another seed. The run's own settings, such as `trainer.max_epochs`, hold for all members,
    but its `smoothing` applies to the combined score. A channel's error is its part of the shares of the members that
    name channels. The members' leaks are the ensemble's.
    """

    # The members draw their own random numbers.
    uses_seed = False

    def __init__(
        self,
        features: int,
        members: Mapping[str, Detector],
        combine: str = "mean",
        weights: Sequence[float] | None = None,
    ) -> None:
        super().__init__(features, max(member.window for member in members.values()))
        require_rule(combine, weights, len(members))
        self.combine, self.weights = combine, weights
        self.member_names, self.members = tuple(members), nn.ModuleList(members.values())
        self.calibration = Calibration(len(members))
        # Each member's offsets and spreads. Not a buffer, which a move to another device may take out of float64.
        self.scalers = torch.zeros(len(members), 2, features, dtype=torch.float64)

    @property
    def detectors(self) -> list[Detector]:
        return cast(list[Detector], list(self.members))

    @property
    def has_channel_errors(self) -> bool:  # type: ignore[override]
        return any(member.has_channel_errors for member in self.detectors)

    @property
    def frozen_weights(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(f"members.{at}.{name}" for at, each in enumerate(self.detectors) for name in each.frozen_weights)

    @property
    def span(self) -> int:
        return max(member.span for member in self.detectors)

    @property
    def needs_whole_recording(self) -> bool:
        return any(member.needs_whole_recording for member in self.detectors)

    @property
    def targets(self) -> list[int] | None:
        return self.detectors[0].targets

    @targets.setter
    def targets(self, targets: list[int] | None) -> None:
        for member in self.detectors:
            member.targets = targets

    def combined(self, found: Sequence[RowScores]) -> RowScores:
        """The ensemble's scores, errors by channel and shares, from what each member `found` in the same rows."""
        # NaN is a member's overflow here, which must show, and no abstention.
        raw = torch.stack([each.scores for each in found], 1).double()
        raw = torch.where(raw.isnan(), torch.inf, raw)
        scores, shares = mean = weighted_mean(self.calibration(raw), self.weights)
        if self.combine == "vote":
            scores, shares = majority(self.calibration.votes(raw), 1)
        return RowScores(scores, self._channel_errors(found, mean[1].float()), shares)

    def _channel_errors(self, found: Sequence[RowScores], shares: Tensor) -> Tensor | None:
        """(T, features) each member's share of the mean, divided among the channels in proportion to its errors."""
        total = None
        for each, share in zip(found, shares.T, strict=True):
            if each.channels is not None:
                total = each.channels.new_zeros(each.channels.shape) if total is None else total
                parts = _proportions(self.of_targets(each.channels))
                total[:, self.targets or slice(None)] += share[:, None] * parts
        return self.only_targets(total)

    def score_series(self, recording: Tensor) -> Tensor:
        raise ModelError("an ensemble's members each need their scaler. Score with what tsadlab.pipeline.fit gives.")

    def get_extra_state(self) -> Tensor:
        return self.scalers

    def set_extra_state(self, state: Any) -> None:
        self.scalers.copy_(state)


def require_rule(combine: object, weights: object, members: int) -> None:
    """Refuse a `model.combine` or `model.weights` that cannot combine so many `members`."""
    if combine not in RULES:
        raise ModelError(f"model.combine must be {' or '.join(RULES)}, not {combine!r}.")
    if combine == "vote" and weights is not None:
        raise ModelError("model.weights has no effect on a vote. Leave it out, or set model.combine=mean.")
    require_weights(weights, members)


def _proportions(errors: Tensor) -> Tensor:
    """`errors` (T, channels) as parts of 1, in the same order. Some are negative, as log-likelihoods are."""
    errors = errors.nan_to_num().double()
    errors = errors - errors.amin(1, keepdim=True).clamp(max=0)
    total = errors.sum(1, keepdim=True)
    return torch.where(total > 0, errors / total, 1 / errors.shape[1]).float()
