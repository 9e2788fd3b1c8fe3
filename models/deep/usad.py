"""USAD: Audibert et al., "UnSupervised Anomaly Detection on Multivariate Time Series" (KDD 2020)."""

from collections.abc import Iterable
from typing import cast

import torch
from torch import Tensor, nn
from torch.nn.functional import mse_loss

from ..detector import Detector, StepScores, require_counts, require_range


class USAD(Detector):
    """Two autoencoders with one encoder. The first learns to fool the second, which learns to tell.

    Every backward pass starts from cleared gradients, as in the paper. The authors' code leaves stale ones on the
    decoders, which all but cancel the adversarial term.
    """

    def __init__(
        self, features: int, window: int = 5, latent: int = 40, alpha: float = 0.5, learning_rate: float = 1e-3
    ) -> None:
        super().__init__(features, window, learning_rate)
        require_counts(latent=latent)
        require_range(0, 1, alpha=alpha)
        self.alpha = alpha
        self.automatic_optimization = False
        size = window * features
        # The floors matter only for tiny inputs, where a layer of one or two ReLUs would die.
        widths = [size, max(size // 2, 16), max(size // 4, 8), latent]
        self.encoder = _perceptron(widths, nn.ReLU())
        self.decoder1 = _perceptron(widths[::-1], nn.Sigmoid())
        self.decoder2 = _perceptron(widths[::-1], nn.Sigmoid())

    def initialise(self, train: Iterable[Tensor]) -> None:
        # Started at 0.5, the outputs of sparse channels rush to 0 and take the latent ReLUs with them, for good.
        mean = torch.stack([windows.flatten(1).mean(0) for windows in train]).mean(0)
        for decoder in (self.decoder1, self.decoder2):
            cast(nn.Linear, decoder[-2]).bias.copy_(mean.logit(eps=1e-3))

    def score_steps(self, windows: Tensor) -> StepScores:
        flat = windows.flatten(1)
        first = self.decoder1(self.encoder(flat))
        second = self.decoder2(self.encoder(first))
        errors = self.alpha * (flat - first).square() + (1 - self.alpha) * (flat - second).square()
        channels = errors.view_as(windows).mean(1, keepdim=True)
        return StepScores(channels.mean(2), channels)

    def player_loss(self, windows: Tensor, player: int, epoch: int) -> Tensor:
        """The loss of autoencoder 1 or 2 on `windows` (B, window, features), with `epoch` counted from 1."""
        flat = windows.flatten(1)
        code = self.encoder(flat)
        first = self.decoder1(code)
        adversarial = mse_loss(self.decoder2(self.encoder(first)), flat)
        own, sign = (first, 1) if player == 1 else (self.decoder2(code), -1)
        return mse_loss(own, flat) / epoch + sign * (1 - 1 / epoch) * adversarial

    def training_step(self, windows: Tensor) -> dict[str, Tensor]:
        losses = {}
        for player, optimizer in enumerate(cast(list, self.optimizers()), start=1):
            with self.toggled_optimizer(optimizer):
                loss = self.player_loss(windows, player, self.current_epoch + 1)
                optimizer.zero_grad()
                self.manual_backward(loss)
                optimizer.step()
            losses[f"loss{player}"] = loss.detach()
        return losses

    def validation_step(self, windows: Tensor) -> dict[str, Tensor]:
        # The players' losses are reweighted every epoch, so the score is the figure that compares across epochs.
        return {"loss": self.score(windows).mean()}

    def configure_optimizers(self) -> list[torch.optim.Optimizer]:
        return [
            torch.optim.Adam([*self.encoder.parameters(), *decoder.parameters()], self.learning_rate, fused=True)
            for decoder in (self.decoder1, self.decoder2)
        ]


def _perceptron(widths: list[int], last: nn.Module) -> nn.Sequential:
    first, second, third = (nn.Linear(widths[layer], widths[layer + 1]) for layer in range(3))
    return nn.Sequential(first, nn.ReLU(), second, nn.ReLU(), third, last)
