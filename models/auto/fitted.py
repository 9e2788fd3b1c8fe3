"""The members of `model=auto` as fitted to one set of training rows, and the rule that combines them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from ..combining import ROUNDING
from ..detector import ModelError
from ..states import RowScores
from .calibration import ErrorScales, pooled
from .member import FittedBuffers, Member, MemberState
from .period import find_period
from .roster import repetition, roster
from .stretch import Stretch

# Readings count up to so many training deviations, which keeps their squares within float32.
LARGEST = 1e3
# An error needs twice its reach in known training steps to be calibrated, or so many.
ENOUGH_STEPS = 500
# Evidence below 0 still counts a little, over about this range, in noisy and in repeating data.
SOFTNESS = (0.3, 0.1)
# In noisy data, no error that lingers adds more than this, so the wake of a spike ranks below a new anomaly.
CEILING = 0.75
# In repeating data, prompt evidence above PLAIN explains a lingering error, which loses DISCOUNT times its later fall.
PLAIN, DISCOUNT = 1.0, 10
# No error lingers for more steps.
LONGEST_WAKE = 256


class Choices(NamedTuple):
    """The `kinds` of member to use. A `period` of None is searched for, and 0 is none. See `Auto` for the rest."""

    kinds: tuple[str, ...]
    period: int | None
    memory: int
    adaptation: float


class FittedMembers(FittedBuffers):
    """Standardises rows, has the members that the training rows suit score them, and combines their evidence.

    After `fit`, it knows the `period`, the `repetition` from 0 to 1, and which members are `used`.
    """

    center: Tensor
    spread: Tensor
    # Each (errors, 1), for the errors of the members that are used; and (errors, kinds).
    weights: Tensor
    reaches: Tensor
    lingers: Tensor
    prompt: Tensor
    kinds: Tensor

    def __init__(self, choices: Choices) -> None:
        super().__init__()
        self.choices, self.period, self.repetition = choices, 0, 0.0
        self.members = nn.ModuleList(roster(0, choices.memory, choices.adaptation))
        self.used: dict[int, Member] = {}
        self.calibration = ErrorScales()
        for name in ("center", "spread", "weights", "reaches", "lingers", "prompt", "kinds"):
            self.register_buffer(name, torch.empty(0))

    @property
    def past(self) -> int:
        """How many earlier rows a `Stretch` must hold."""
        return max((member.past for member in self.used.values()), default=0)

    def standardised(self, rows: Tensor) -> Tensor:
        """(channels, T) from `rows` (T, channels)."""
        return ((rows.T - self.center) / self.spread).clamp_(-LARGEST, LARGEST).contiguous()

    def fit(self, recordings: Sequence[Tensor], targets: list[int] | None) -> Tensor:
        """Fit on `recordings`, each (N, channels). Returns the scores of all their rows, each as if held out."""
        choices, scored = self.choices, slice(None) if targets is None else targets
        rows, ages = torch.cat(list(recordings)), np.concatenate([np.arange(len(part)) for part in recordings])
        spread, self.center = (each[:, None] for each in torch.std_mean(rows, 0, correction=0))
        self.spread = spread.where(spread > ROUNDING * self.center.abs().clamp(min=1), 1)
        rows = self.standardised(rows)
        longest = np.flatnonzero(ages == ages.max())[0] + 1
        searched = rows[scored, longest - ages.max() - 1 : longest].cpu().numpy()
        self.period = find_period(searched) if choices.period is None else choices.period
        self.repetition = repetition(Stretch.at_start(rows[scored], 32), ages, choices.memory)

        candidates = roster(self.period, choices.memory, choices.adaptation)
        self.members, self.used = nn.ModuleList(candidates).to(rows.device), {}
        calibrations, levels, table = [], [], []
        for number, (member, weights) in enumerate(candidates.items()):
            reaches = np.array(member.reaches)
            is_known = ages >= reaches[:, None]
            counts = [self._between(weight.noisy, weight.repeating) for weight in weights]
            counts *= is_known.sum(1) >= np.minimum(2 * reaches, ENOUGH_STEPS)
            if member.kind not in choices.kinds or not member.suits(len(rows)) or not any(counts):
                continue
            errors, calibration = member.fit(Stretch.at_start(rows, member.past), ages)[:, scored], ErrorScales()
            calibration.fit_scale(errors, is_known)
            levels.append(pooled(calibration.by_channel(errors)))
            calibration.fit_levels(levels[-1], is_known)
            calibrations.append(calibration)
            self.used[number] = member
            for count, reach, weight in zip(counts, reaches, weights, strict=True):
                kinds = [kind == member.kind for kind in choices.kinds]
                table.append([count, reach, weight.lingers, weight.prompt and count > 0, *kinds])
        self._require_members(int(ages.max()) + 1)
        self.calibration = ErrorScales.joined(calibrations)
        columns = rows.new_tensor(np.array(table)).split([1, 1, 1, 1, len(choices.kinds)], 1)
        counts, self.reaches, self.lingers, self.prompt, self.kinds = (column.clone() for column in columns)
        self.weights = counts / counts.sum()
        return self._shares(torch.cat(levels), rows.new_tensor(ages) >= self.reaches, {}).sum(0)

    def _require_members(self, rows: int) -> None:
        if self.choices.period and not any(member.kind == "season" for member in self.used.values()):
            raise ModelError(
                f"model.period={self.period} needs the member season, and a training recording of about three periods. "
                f"The longest has {rows:,} rows. Set model.period=null."
            )
        if not self.used:
            raise ModelError(
                f"none of model.members ({', '.join(self.choices.kinds)}) suits {rows:,} training rows: season needs "
                "a period, other_channels two channels, and the others more rows. Set model.members=null."
            )

    def score(self, stretch: Stretch, states: Mapping[int, MemberState], targets: list[int] | None) -> RowScores:
        """The scores of `stretch`, with the errors (T, targets) and the kinds' shares that they are the sum of.

        `states` are by the number of a member, and the one after the last is the combining rule's.
        """
        steps, scored = stretch.steps, slice(None) if targets is None else targets
        errors = torch.cat([member.errors(stretch, states[number]) for number, member in self.used.items()])
        by_channel = self.calibration.by_channel(errors[:, scored])
        is_known = torch.arange(steps.start, steps.stop, device=errors.device) >= self.reaches
        shares = self._shares(pooled(by_channel), is_known, states[len(self.members)])
        # Each error's share is divided among the channels as they are unusual, and evenly if none is.
        parts = by_channel.mul_(is_known[:, None]).add_(1e-6)
        channels = (parts * (shares / parts.sum(1))[:, None]).sum(0)
        return RowScores(shares.sum(0), channels.T, shares.T @ self.kinds)

    def _shares(self, levels: Tensor, is_known: Tensor, state: MemberState) -> Tensor:
        """(errors, T) what each of the pooled `levels` (errors, T) adds to the scores."""
        evidence = self.calibration.evidence(levels, is_known)
        if self.repetition:
            evidence = evidence - self._between(0, DISCOUNT) * self.lingers * self._fall(evidence, state)
        positive = (evidence + (evidence.square() + self._between(*SOFTNESS) ** 2).sqrt()) / 2
        return self.weights * positive / (1 + self._between(1 / CEILING, 0) * self.lingers * positive)

    def _fall(self, evidence: Tensor, state: MemberState) -> Tensor:
        """(errors, T) how far the prompt evidence has fallen from its highest within each error's reach."""
        reaches = [min(reach, LONGEST_WAKE) for member in self.used.values() for reach in member.reaches]
        now = (evidence * self.prompt).amax(0).clamp(min=PLAIN)
        known = torch.cat([state.get("prompt", now.new_full((LONGEST_WAKE,), PLAIN)), now])
        state["prompt"] = known[-LONGEST_WAKE:].clone()
        highest = {reach: known[LONGEST_WAKE - reach :].unfold(0, reach + 1, 1).amax(1) for reach in set(reaches)}
        return torch.stack([highest[reach] for reach in reaches]) - now

    def _between(self, noisy: float, repeating: float) -> float:
        return noisy + self.repetition * (repeating - noisy)

    def get_extra_state(self) -> Tensor:
        return torch.tensor([self.period, self.repetition, *self.used], dtype=torch.float64)

    def set_extra_state(self, state: Any) -> None:
        period, self.repetition, *used = state.tolist()
        self.period = int(period)
        members = list(roster(self.period, self.choices.memory, self.choices.adaptation))
        self.members = nn.ModuleList(members).to(self.center.device)
        self.used = {int(number): members[int(number)] for number in used}
