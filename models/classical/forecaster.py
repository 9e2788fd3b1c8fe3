"""The base class of the LSTM and CNN forecasters."""

from torch import Tensor, nn

from ..detector import Detector, StepScores, require_counts, require_flags
from .unit_range import unit_range


class Forecaster(Detector):
    """Scores windows (B, lags + 1, features) by the error of `forward`, which forecasts the last step from the rest.

    The loss is the mean squared error and the score the mean absolute one. `scale_windows` stretches each window to
    [0, 1] together with its target, as TSB-UAD does.
    """

    has_channel_errors = True

    def __init__(self, features: int, lags: int, scale_windows: bool, learning_rate: float) -> None:
        require_counts(window=lags)
        require_flags(scale_windows=scale_windows)
        super().__init__(features, lags + 1, learning_rate)
        self.scale_windows = scale_windows
        if scale_windows:
            self.leaks = ("Each forecast's input was scaled together with its target (model.scale_windows).",)

    def losses(self, windows: Tensor) -> dict[str, Tensor]:
        return {"loss": nn.functional.mse_loss(*self._forecast_and_target(windows))}

    def score_steps(self, windows: Tensor) -> StepScores:
        forecast, target = self._forecast_and_target(windows)
        channels = (forecast - target).abs()[:, None]
        return StepScores(channels.mean(2), channels)

    def _forecast_and_target(self, windows: Tensor) -> tuple[Tensor, Tensor]:
        windows = unit_range(windows) if self.scale_windows else windows
        return self(windows[:, :-1]), windows[:, -1]
