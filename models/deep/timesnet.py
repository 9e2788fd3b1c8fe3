"""TimesNet: Wu et al., "TimesNet: Temporal 2D-Variation Modeling for General Time Series Analysis" (ICLR 2023)."""

import torch
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from torch import Tensor, nn

from ..detector import Detector, ModelError, StepScores, require_counts, require_flags, require_range


class TimesNet(Detector):
    """Folds a window (B, window, features) by its strongest `periods`, and rebuilds it with 2-D convolutions.

    Each window is standardised by itself. Every step's score is its mean squared error. Training takes the periods of
    the whole batch, and scoring each window's own, unless `batch_periods`.

    The method is that of Wu et al. (ICLR 2023), and the sizes for each dataset are those of their scripts. The kernels
    of each Inception block are merged into one, which gives the same output.

    - **Unlike the authors' code:** each step counts once, where theirs counts it up to 100 times. Validation rows are
      not trained on.
    - **`batch_periods`** validates and scores as the authors' code and TSB-AD's do, and is set by `recipe=reference`
      and `recipe=tsb_ad`. Later windows then change a score, so it looks ahead to the end of its batch, and
      `recipe=strict` refuses it.
    """

    has_channel_errors = True
    default_scaler = "standard"
    positions: Tensor

    def __init__(
        self,
        features: int,
        window: int = 100,
        width: int = 8,
        hidden: int = 16,
        layers: int = 1,
        periods: int = 3,
        kernels: int = 6,
        dropout: float = 0.1,
        batch_periods: bool = False,
        learning_rate: float = 1e-4,
    ) -> None:
        super().__init__(features, window, learning_rate)
        require_counts(width=width, hidden=hidden, layers=layers, periods=periods, kernels=kernels)
        require_range(0, 1, dropout=dropout)
        require_flags(batch_periods=batch_periods)
        if periods > window // 2:
            raise ModelError(f"model.periods must be at most half of model.window, which is {window}, not {periods}.")
        self.batch_periods = self.mixes_batch = batch_periods
        if batch_periods:
            self.leaks = ("Each window's periods came from its whole batch, later windows included.",)
        self.embedding = nn.Conv1d(features, width, 3, padding=1, padding_mode="circular", bias=False)
        nn.init.kaiming_normal_(self.embedding.weight)
        column = torch.arange(width)
        angles = torch.arange(window)[:, None] * 10000 ** (-(column - column % 2) / width)
        self.register_buffer("positions", torch.where(column % 2 == 0, angles.sin(), angles.cos()), persistent=False)
        self.dropout = nn.Dropout(dropout)
        self.blocks = nn.ModuleList(_TimesBlock(width, hidden, periods, kernels) for _ in range(layers))
        self.norm = nn.LayerNorm(width)
        self.output = nn.Linear(width, features)

    def forward(self, windows: Tensor) -> Tensor:
        """Rebuild `windows` (B, window, features)."""
        mean = windows.mean(1, keepdim=True)
        spread = ((centred := windows - mean).square().mean(1, keepdim=True) + 1e-5).sqrt()
        steps = self.dropout(self.embedding((centred / spread).mT).mT + self.positions)
        for block in self.blocks:
            steps = self.norm(block(steps, self.training or self.batch_periods))
        return self.output(steps) * spread + mean

    def losses(self, windows: Tensor) -> dict[str, Tensor]:
        return {"loss": (self(windows) - windows).square().mean()}

    def score_steps(self, windows: Tensor) -> StepScores:
        channels = (self(windows) - windows).square()
        return StepScores(channels.mean(2), channels)

    def configure_optimizers(self) -> OptimizerLRScheduler:
        optimizer = torch.optim.Adam(self.parameters(), self.learning_rate, fused=True)
        return [optimizer], [torch.optim.lr_scheduler.LambdaLR(optimizer, lambda epoch: 0.5 ** max(epoch - 1, 0))]


class _TimesBlock(nn.Module):
    def __init__(self, width: int, hidden: int, periods: int, kernels: int) -> None:
        super().__init__()
        self.periods = periods
        self.widen, self.narrow = _Inception(width, hidden, kernels), _Inception(hidden, width, kernels)

    def forward(self, steps: Tensor, shares_periods: bool) -> Tensor:
        """`steps` (B, window, width), plus what the convolutions find at each period, weighted by its amplitude."""
        length = steps.shape[1]
        amplitudes = torch.fft.rfft(steps.float(), dim=1).abs().mean(2)[:, 1:]
        ranked = amplitudes.mean(0, keepdim=True) if shares_periods else amplitudes
        chosen = ranked.topk(self.periods).indices.expand(len(steps), -1)
        weights, periods = amplitudes.gather(1, chosen).softmax(1), length // (chosen + 1)
        kernels, result = (self.widen.merged(), self.narrow.merged()), steps
        for period in periods.unique().tolist():
            rows = (periods == period).any(1).nonzero()[:, 0]
            folded = nn.functional.pad(steps[rows].mT, (0, -length % period)).unflatten(2, (-1, period))
            found = _convolve(nn.functional.gelu(_convolve(folded, *kernels[0])), *kernels[1]).flatten(2)
            weight = (weights * (periods == period)).sum(1)[rows, None, None]
            result = result.index_add(0, rows, (weight * found[..., :length].mT).to(result.dtype))
        return result


class _Inception(nn.Module):
    """The mean of convolutions with the sides 1, 3, 5 and so on."""

    def __init__(self, inputs: int, outputs: int, count: int) -> None:
        super().__init__()
        shapes = [(outputs, inputs, side, side) for side in range(1, 2 * count, 2)]
        self.weights = nn.ParameterList(nn.init.kaiming_normal_(torch.empty(shape), mode="fan_out") for shape in shapes)
        self.biases = nn.Parameter(torch.zeros(count, outputs))

    def merged(self) -> tuple[Tensor, Tensor]:
        """The weight and the bias of the one convolution that equals the mean."""
        padded = [nn.functional.pad(weight, [margin] * 4) for margin, weight in enumerate(reversed(self.weights))]
        return torch.stack(padded).mean(0), self.biases.mean(0)


def _convolve(images: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
    """Keep the size of `images` (B, C, H, W). The part of the kernel that would meet only padding is left out."""
    middle = weight.shape[-1] // 2
    rows, columns = (min(middle, side - 1) for side in images.shape[2:])
    used = weight[:, :, middle - rows : middle + rows + 1, middle - columns : middle + columns + 1]
    return nn.functional.conv2d(images, used, bias, padding=(rows, columns))
