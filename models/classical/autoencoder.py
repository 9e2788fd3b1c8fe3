"""The dense autoencoder of TSB-UAD (Paparrizos et al., PVLDB 2022)."""

from torch import Tensor, nn

from ..detector import ModelError, StepScores, require_counts, require_flags
from ..tail import TailDetector
from .unit_range import unit_range


class Autoencoder(TailDetector):
    """Rebuilds the flattened window through `hidden`, `code` and `hidden` units. Its last ReLU suits min-max scaling.

    The score is the mean `error`, squared or absolute, over the window or its last `tail` steps. `scale_windows`
    stretches each window to [0, 1] first.

    TSB-UAD stretches the windows, which hides their level and size, and takes the absolute error. Unlike TSB-UAD's,
    the output biases start at 0.5.
    """

    has_channel_errors = True

    def __init__(
        self,
        features: int,
        window: int,
        hidden: int = 32,
        code: int = 16,
        error: str = "squared",
        scale_windows: bool = False,
        learning_rate: float = 1e-3,
        *,
        tail: int | None = None,
    ) -> None:
        super().__init__(features, window, learning_rate)
        self.set_tail(tail)
        require_counts(hidden=hidden, code=code)
        require_flags(scale_windows=scale_windows)
        if error not in ("squared", "absolute"):
            raise ModelError(f"model.error must be squared or absolute, not {error!r}.")
        self.error, self.scale_windows = error, scale_windows
        output = nn.Linear(hidden, window * features)
        # An output that starts below 0 for every window would never get a gradient.
        nn.init.constant_(output.bias, 0.5)
        self.layers = nn.Sequential(
            *(nn.Linear(window * features, hidden), nn.ReLU(), _BatchNorm(hidden)),
            *(nn.Linear(hidden, code), nn.ReLU(), _BatchNorm(code)),
            *(nn.Linear(code, hidden), nn.ReLU(), output, nn.ReLU()),
        )

    def forward(self, windows: Tensor) -> Tensor:
        """Reconstruct `windows` (B, window, features)."""
        return self.layers(windows.flatten(1)).view_as(windows)

    def losses(self, windows: Tensor) -> dict[str, Tensor]:
        return {"loss": self._residuals(windows).square().mean()}

    def score_steps(self, windows: Tensor) -> StepScores:
        residuals = self.in_tail(self._residuals(windows))
        channels = (residuals.square() if self.error == "squared" else residuals.abs()).mean(1, keepdim=True)
        return StepScores(channels.mean(2), channels)

    def _residuals(self, windows: Tensor) -> Tensor:
        windows = unit_range(windows) if self.scale_windows else windows
        return windows - self(windows)


class _BatchNorm(nn.BatchNorm1d):
    """Batch normalisation that uses the running statistics for a batch of one, which has no variance."""

    def forward(self, rows: Tensor) -> Tensor:
        if len(rows) > 1:
            return super().forward(rows)
        return nn.functional.batch_norm(rows, self.running_mean, self.running_var, self.weight, self.bias, eps=self.eps)
