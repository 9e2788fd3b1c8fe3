"""The input norm: case 2 of Kim et al., "Towards a Rigorous Evaluation of Time-series Anomaly Detection" (2022)."""

from torch import Tensor

from ..detector import StepScores
from ..tail import TailDetector


class InputNorm(TailDetector):
    """Scores a scaled window (window, features) by its Euclidean norm: the error of a model that outputs zeros."""

    uses_seed = False

    def __init__(self, features: int, window: int = 120, *, tail: int | None = None) -> None:
        super().__init__(features, window)
        self.set_tail(tail)

    def score(self, windows: Tensor) -> Tensor:
        return self.in_tail(windows).flatten(1).norm(dim=1)

    def score_targets(self, windows: Tensor) -> StepScores:
        return StepScores(self.score(self.of_targets(windows))[:, None])
