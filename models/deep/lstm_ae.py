"""An LSTM encoder-decoder, the plain reconstruction model of Kim et al. (AAAI 2022)."""

from torch import Tensor, nn

from ..detector import StepScores, require_counts
from ..tail import TailDetector


class LSTMAE(TailDetector):
    """An LSTM autoencoder of windows (B, window, features), as in Kim et al. (AAAI 2022).

    One layer encodes the window; a second, fed that code at every step, rebuilds it. The score is the Euclidean norm
    of the error over the whole window, or over its last `tail` steps.
    """

    has_channel_errors = True

    def __init__(
        self,
        features: int,
        window: int = 120,
        hidden: int = 32,
        learning_rate: float = 1e-3,
        *,
        tail: int | None = None,
    ) -> None:
        super().__init__(features, window, learning_rate)
        self.set_tail(tail)
        require_counts(hidden=hidden)
        self.encoder = nn.LSTM(features, hidden, batch_first=True)
        self.decoder = nn.LSTM(hidden, hidden, batch_first=True)
        self.output = nn.Linear(hidden, features)

    def forward(self, windows: Tensor) -> Tensor:
        """Reconstruct `windows` (B, window, features)."""
        _, (code, _) = self.encoder(windows)
        decoded, _ = self.decoder(code[0, :, None].expand(-1, windows.shape[1], -1))
        return self.output(decoded)

    def losses(self, windows: Tensor) -> dict[str, Tensor]:
        return {"loss": nn.functional.mse_loss(self(windows), windows)}

    def score_steps(self, windows: Tensor) -> StepScores:
        channels = self.in_tail(windows - self(windows)).square().sum(1, keepdim=True)
        return StepScores(self.combine_errors(channels), channels)

    def combine_errors(self, errors: Tensor) -> Tensor:
        return errors.sum(2).sqrt()
