"""The detector behind `model=auto`."""

import hashlib
import logging
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from ..detector import ModelError, require_counts, require_range
from ..series import SeriesDetector
from ..states import RowScores
from .fitted import Choices, FittedMembers
from .member import MemberState
from .neighbours import BLOCK
from .roster import KINDS
from .stretch import Stretch, blocks

log = logging.getLogger(__name__)

# The windows that a member remembers for all channels together, within these bounds for each.
WINDOWS, FEWEST_WINDOWS, MOST_WINDOWS = 16_000, 400, 3000
FEWEST_ROWS = 100
# About so many readings are scored at once, which bounds the memory.
READINGS = 2**17


class AutoState:
    """The `ScoringState` of `Auto`: the `steps` so far, the last standardised `rows`, and what each member carries."""

    warming_up = False

    def __init__(self, features: int) -> None:
        self.steps, self.rows = 0, torch.empty(features, 0)
        self.members: dict[int, MemberState] = defaultdict(dict)

    def move_to(self, device: torch.device) -> None:
        if self.rows.device != device:
            self.rows = self.rows.to(device)
            for carried in self.members.values():
                carried.update({name: tensor.to(device) for name, tensor in carried.items()})

    def get_state(self) -> dict[str, np.ndarray]:
        carried = {f"{number}.{name}": part for number, own in self.members.items() for name, part in own.items()}
        tensors = {"steps": torch.tensor(self.steps), "rows": self.rows, **carried}
        return {name: tensor.cpu().numpy() for name, tensor in tensors.items()}

    def set_state(self, state: dict[str, np.ndarray]) -> None:
        self.steps, self.rows = int(state["steps"]), torch.tensor(state["rows"]).reshape(len(self.rows), -1)
        self.members.clear()
        for key in state.keys() - {"steps", "rows"}:
            number, name = key.split(".")
            self.members[int(number)][name] = torch.tensor(state[key])


class Auto(SeriesDetector):
    """An ensemble of forecasts, levels and nearest windows that needs neither labels nor tuning.

    The training rows decide which members take part and what each counts. Every member is causal, and the state is
    bounded. docs/auto.md has the method.

    `members` are the kinds to use, by default all. `period` is in steps: None searches the training rows for one, and
    0 is none. `memory` is the number of training windows that a member keeps for each channel; None gives fewer to more
    channels. `adaptation`, from 0 to 1, is how far a window counts as normal because it was seen since training.
    """

    default_scaler = "standard"
    uses_seed = False
    has_channel_errors = True
    needs_calibration = True
    # Entities that share a model each get their own fit, as their periods and shapes differ.
    continues_training = True

    def __init__(
        self,
        features: int,
        members: Sequence[str] | None = None,
        period: int | None = None,
        memory: int | None = None,
        adaptation: float = 0.7,
    ) -> None:
        super().__init__(features, window=1)
        kinds = KINDS if members is None else members
        if not isinstance(kinds, list | tuple) or not kinds or any(kind not in KINDS for kind in kinds):
            raise ModelError(
                f"model.members of auto must be a list of {', '.join(KINDS)}, not {members!r}. "
                "model=ensemble combines other detectors."
            )
        if period not in (None, 0):
            require_counts(period=period)
        memory = int(np.clip(WINDOWS // features, FEWEST_WINDOWS, MOST_WINDOWS)) if memory is None else memory
        if not isinstance(memory, int) or memory < 16:
            raise ModelError(f"model.memory must be a whole number of at least 16, not {memory!r}.")
        require_range(0, 1, adaptation=adaptation)
        self.member_names = tuple(kind for kind in KINDS if kind in kinds)
        self.fitted = FittedMembers(Choices(self.member_names, period, memory, adaptation))
        # A fit scores its own rows as if they were held out. These are the last fit's, under a digest of the rows.
        self._held_out: dict[bytes, Tensor] = {}

    @property
    def needs_whole_recording(self) -> bool:
        return False

    def calibrate_series(self, recordings: Sequence[Tensor], fit_rows: Sequence[int]) -> None:
        fitted = self.fitted
        self._held_out = {_digest(recordings, self.targets): fitted.fit(recordings, self.targets).cpu()}
        if not self.is_calibrated:
            kinds = ", ".join(dict.fromkeys(member.kind for member in fitted.used.values()))
            period = f"a period of {fitted.period:,} steps" if fitted.period else "no period"
            log.info("auto: %s, repetition %.1f; members: %s.", period, fitted.repetition, kinds)
            if (rows := sum(map(len, recordings))) < FEWEST_ROWS:
                log.warning("auto has only %d training rows, too few to tell what is rare. Give 200 or more.", rows)
        self.is_calibrated = True

    def score_validation(self, recordings: Sequence[Tensor], fit_rows: Sequence[int]) -> Tensor:
        if (joined := self._held_out.get(_digest(recordings, self.targets))) is None:
            joined = FittedMembers(self.fitted.choices).fit(recordings, self.targets)
        scores = joined.split(list(map(len, recordings)))
        return torch.cat([each[rows:] for each, rows in zip(scores, fit_rows, strict=True)])

    def start(self) -> AutoState:
        return AutoState(self.features)

    def advance(self, rows: Tensor, state: Any) -> tuple[RowScores, AutoState]:
        fitted = self.fitted
        if not fitted.used:
            raise ModelError("auto is not fitted. Use tsadlab.pipeline.fit.")
        new, past = fitted.standardised(rows.to(fitted.center.device)), fitted.past
        state.move_to(new.device)
        steps = range(state.steps, state.steps + len(rows))
        stretch = Stretch(torch.cat([state.rows, new], 1), steps) if state.steps else Stretch.at_start(new, past)
        size = BLOCK * max(1, READINGS // (BLOCK * self.features))
        found = [fitted.score(stretch.part(part), state.members, self.targets) for part in blocks(steps, size)]
        state.steps, state.rows = steps.stop, stretch.rows[:, stretch.rows.shape[1] - past :].clone()
        scores, of_targets, shares = (torch.cat(parts) for parts in zip(*found, strict=True))
        channels = of_targets
        if self.targets is not None:
            channels = scores.new_full(rows.shape, -torch.inf)
            channels[:, self.targets] = of_targets
        return RowScores(scores, channels, shares), state

    def score_series(self, recording: Tensor) -> Tensor:
        return self.advance(recording, self.start())[0].scores


def _digest(recordings: Sequence[Tensor], targets: list[int] | None) -> bytes:
    digest = hashlib.sha256(repr((list(map(len, recordings)), targets)).encode())
    for recording in recordings:
        digest.update(recording.cpu().numpy().tobytes())
    return digest.digest()
