"""PAdf without a threshold, which Gim and Min (2023) leave as future work."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any, Literal

import torch

from ..core.inputs import require
from ..core.protocol import Curve, Protocol
from ..core.ranking import Ranking
from ..core.sums import step_area
from .padf import PAdf


@dataclass(frozen=True)
class PAdfArea(Protocol):
    """`pr` is the area under the PAdf precision-recall curve, as a step sum like average precision."""

    decay: float | Callable[[Any], Any] = 0.9
    precision: Literal["decayed", "adjusted"] = "decayed"

    def __post_init__(self) -> None:
        self._padf()

    def _padf(self) -> PAdf:
        return PAdf(self.decay, self.precision)

    @property
    def default_name(self) -> str:
        return self._padf().default_name.replace("padf", "padf_area", 1)

    @property
    def headlines(self) -> dict[str, str]:
        return {"pr": f"{self._padf().title} PR area"}

    def measure(self, ranking: Ranking) -> dict[str, float]:
        curve = self._padf().sweep_hits(ranking.candidates[1])
        return {"pr": float(step_area(curve["precision"], curve["recall"]))}

    def curves(self, ranking: Ranking) -> Curve:
        return self._padf().curves(ranking)


@dataclass(frozen=True)
class PAdfVolume(Protocol):
    """`pr` is the mean of `PAdfArea` over `decays`, so that no one decay has to be chosen."""

    decays: Sequence[float] = (0.5, 0.6, 0.7, 0.8, 0.9)
    precision: Literal["decayed", "adjusted"] = "decayed"

    default_name = "padf_volume"

    def __post_init__(self) -> None:
        listed = hasattr(self.decays, "__len__") and len(self.decays) > 0
        require(listed and not any(map(callable, self.decays)), f"decays must be a list of rates, not {self.decays!r}.")
        object.__setattr__(self, "decays", tuple(self.decays))
        for decay in self.decays:
            PAdf(decay, self.precision)

    @property
    def headlines(self) -> dict[str, str]:
        return {"pr": "PAdf PR volume"}

    def measure(self, ranking: Ranking) -> dict[str, float]:
        return {"pr": fmean(self._areas(ranking))}

    def curves(self, ranking: Ranking) -> Curve:
        decays = torch.tensor(self.decays, dtype=torch.float64, device=ranking.truth.device)
        return {"decay": decays, "pr": decays.new_tensor(self._areas(ranking))}

    def _areas(self, ranking: Ranking) -> list[float]:
        return [PAdfArea(decay, self.precision).measure(ranking)["pr"] for decay in self.decays]
