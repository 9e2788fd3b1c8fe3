"""An ensemble from prepared rows to scores: a module that holds a `ScaledDetector` for each member."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from torch import nn

from ....data.preparation.scaling import Scaler
from ....models import Detector, RowScores
from ....models.ensemble import Ensemble
from ....models.online.toolkit.state import State, Stateful, gather, scatter
from ...settings.fitting import FitSettings
from .scaled import ScaledDetector, ScaledState


@dataclass(eq=False)
class EnsembleState:
    """The `ScoringState` of an ensemble: that of each member."""

    members: list[ScaledState]

    @property
    def warming_up(self) -> bool:
        return any(member.warming_up for member in self.members)

    @property
    def parts(self) -> Mapping[str, Stateful]:
        return {f"member{position}": member for position, member in enumerate(self.members)}

    def get_state(self) -> State:
        return gather(self.parts)

    def set_state(self, state: State) -> None:
        scatter(state, self.parts)


class ScaledEnsemble(ScaledDetector):
    """Each member scales and scores the rows as it would alone. The ensemble combines that, and is smoothed in turn."""

    detector: Ensemble

    def __init__(self, detector: Ensemble, scaler: Scaler, settings: FitSettings, group: str) -> None:
        super().__init__(detector, scaler, settings, group)
        self.members = nn.ModuleList(ScaledDetector(*member, group) for member in members_of(detector, settings))

    def _start_scorer(self, after: Any) -> EnsembleState:
        earlier = after.members if after else [None] * len(self.members)
        return EnsembleState([member.start(own) for member, own in zip(self._scaled, earlier, strict=True)])

    def _advance_scorer(self, rows: np.ndarray, state: Any) -> tuple[RowScores, EnsembleState]:
        steps = [member.advance(rows, own) for member, own in zip(self._scaled, state.members, strict=True)]
        return self.detector.combined([found for found, _ in steps]), EnsembleState([own for _, own in steps])

    @property
    def _scaled(self) -> list[ScaledDetector]:
        return cast(list[ScaledDetector], list(self.members))


def scaled_detector(detector: Detector, scaler: Scaler, settings: FitSettings, group: str) -> ScaledDetector:
    """What scores prepared rows with `detector`, be it an ensemble or not."""
    if isinstance(detector, Ensemble):
        return ScaledEnsemble(detector, scaler, settings, group)
    return ScaledDetector(detector, scaler, settings, group)


def members_of(detector: Detector, settings: FitSettings) -> Iterator[tuple[Detector, Scaler, FitSettings]]:
    """Each member of a fitted ensemble with its own scaler and settings. Any other detector has none."""
    if isinstance(detector, Ensemble):
        yield from zip(detector.detectors, (Scaler(*own) for own in detector.scalers), settings.members, strict=True)
