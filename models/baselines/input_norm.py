"""Case 2 of Kim et al., "Towards a Rigorous Evaluation of Time-series Anomaly Detection" (AAAI 2022)."""

from torch import Tensor

from ..detector import Detector


class InputNorm(Detector):
    """The Euclidean norm of the scaled window: the error of a model that always outputs zero."""

    uses_seed = False

    def __init__(self, features: int, window: int = 120) -> None:
        super().__init__(features, window)

    def score(self, windows: Tensor) -> Tensor:
        return windows.flatten(1).norm(dim=1)
