"""USAD: Audibert et al., "UnSupervised Anomaly Detection on Multivariate Time Series" (KDD 2020)."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, cast

import torch
from torch import Tensor, nn
from torch.nn.functional import mse_loss
from torch.optim import Optimizer

from ..detector import (
    ModelError,
    StepScores,
    require_count_lists,
    require_counts,
    require_flags,
    require_range,
)
from ..tail import TailDetector


class USAD(TailDetector):
    """Two autoencoders A1 and A2 with one encoder, trained adversarially (Audibert et al., KDD 2020).

    A1 learns to lower the error of A2(A1(window)), and A2 to raise it. The score of a window (window, features) is
    `alpha` times the mean squared error of A1, plus 1 - `alpha` times that adversarial error. Both are means over
    the window, or over its last `tail` steps.

    conf/model/usad.yaml explains the settings and has the recommended values. The defaults here differ, because they
    stand for the keys that an older checkpoint lacks.
    """

    has_channel_errors = True
    has_short_steps = True

    def __init__(
        self,
        features: int,
        window: int = 5,
        latent: int = 40,
        alpha: float = 0.5,
        learning_rate: float = 1e-3,
        *,
        watch: str = "score",
        adversarial: bool = True,
        stale_gradients: bool = False,
        start_at_mean: bool = True,
        least_widths: Sequence[int] = (16, 8),
        tail: int | None = None,
    ) -> None:
        super().__init__(features, window, learning_rate)
        self.set_tail(tail)
        require_counts(latent=latent)
        require_range(0, 1, alpha=alpha)
        require_flags(adversarial=adversarial, stale_gradients=stale_gradients, start_at_mean=start_at_mean)
        require_count_lists(least_widths=least_widths)
        if len(least_widths) != 2:
            raise ModelError(f"model.least_widths must be two numbers, such as [16,8], not {least_widths!r}.")
        if watch not in ("first", "score"):
            raise ModelError(f"model.watch must be first or score, not {watch!r}.")
        self.alpha, self.watch, self.adversarial = alpha, watch, adversarial
        self.stale_gradients, self.start_at_mean = stale_gradients, start_at_mean
        self.automatic_optimization = False
        size = window * features
        # The floors matter only for tiny inputs, where a layer of one or two ReLUs would die.
        widths = [size, max(size // 2, least_widths[0]), max(size // 4, least_widths[1]), latent]
        self.encoder = _perceptron(widths, nn.ReLU())
        self.decoder1 = _perceptron(widths[::-1], nn.Sigmoid())
        self.decoder2 = _perceptron(widths[::-1], nn.Sigmoid())
        self._resumed_gradients: dict[str, Tensor] = {}

    def initialise(self, train: Iterable[Tensor]) -> None:
        if not self.start_at_mean:
            return
        # Started at 0.5, the outputs of sparse channels rush to 0 and take the latent ReLUs with them, for good.
        mean = torch.stack([windows.flatten(1).mean(0) for windows in train]).mean(0)
        for decoder in (self.decoder1, self.decoder2):
            cast(nn.Linear, decoder[-2]).bias.copy_(mean.logit(eps=1e-3))

    def score_steps(self, windows: Tensor) -> StepScores:
        first, adversarial = self._squared_errors(windows)
        channels = self.in_tail(self.alpha * first + (1 - self.alpha) * adversarial).mean(1, keepdim=True)
        return StepScores(channels.mean(2), channels)

    def player_loss(self, windows: Tensor, player: int, epoch: int) -> Tensor:
        """The loss of autoencoder 1 or 2 on `windows` (B, window, features), with `epoch` counted from 1."""
        flat = windows.flatten(1)
        code = self.encoder(flat)
        if not self.adversarial:
            return mse_loss((self.decoder1 if player == 1 else self.decoder2)(code), flat)
        first = self.decoder1(code)
        adversarial = mse_loss(self.decoder2(self.encoder(first)), flat)
        own, sign = (first, 1) if player == 1 else (self.decoder2(code), -1)
        return mse_loss(own, flat) / epoch + sign * (1 - 1 / epoch) * adversarial

    def training_step(self, windows: Tensor) -> dict[str, Tensor]:
        return self._take_turns(windows, cast(list, self.optimizers()), self.manual_backward)

    def optimise(self, windows: Tensor, optimizers: Sequence[Optimizer]) -> dict[str, Tensor]:
        return self._take_turns(windows, optimizers, Tensor.backward)

    def _take_turns(
        self, windows: Tensor, optimizers: Sequence[Optimizer], backward: Callable[[Tensor], object]
    ) -> dict[str, Tensor]:
        losses, epoch = {}, self.current_epoch + 1
        for player, optimizer in enumerate(optimizers, start=1):
            # Unless it is frozen, the other decoder gets a gradient too, which stays there until its own step.
            other = self.decoder2 if player == 1 else self.decoder1
            frozen = [] if self.stale_gradients else [weight for weight in other.parameters() if weight.requires_grad]
            for weight in frozen:
                weight.requires_grad = False
            loss = self.player_loss(windows, player, epoch)
            backward(loss)
            for weight in frozen:
                weight.requires_grad = True
            optimizer.step()
            optimizer.zero_grad()
            losses[f"loss{player}"] = loss.detach()
        return losses

    def validation_step(self, windows: Tensor) -> dict[str, Tensor]:
        # Not the players' losses: those are reweighted every epoch, so they do not compare across epochs.
        first, adversarial = (errors.mean() for errors in self._squared_errors(windows))
        return {"loss": first if self.watch == "first" else self.score(windows).mean(), "adversarial": adversarial}

    def on_validation_model_zero_grad(self) -> None:
        """Keep the stale gradients for the next epoch. Lightning would clear them here."""

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        # A resumed run needs them to take the steps of an unbroken one.
        gradients = {name: weight.grad for name, weight in self.named_parameters() if weight.grad is not None}
        checkpoint["stale_gradients"] = gradients

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_load_checkpoint(checkpoint)
        self._resumed_gradients = checkpoint.get("stale_gradients", {})

    def on_train_start(self) -> None:
        # Not on loading, because Lightning clears all gradients in between.
        for name, gradient in self._resumed_gradients.items():
            self.get_parameter(name).grad = gradient.to(self.device)
        self._resumed_gradients = {}

    def configure_optimizers(self) -> list[Optimizer]:
        return [
            torch.optim.Adam([*self.encoder.parameters(), *decoder.parameters()], self.learning_rate, fused=True)
            for decoder in (self.decoder1, self.decoder2)
        ]

    def _squared_errors(self, windows: Tensor) -> tuple[Tensor, Tensor]:
        """The squared errors of A1(windows) and of A2(A1(windows)), each (B, window, features)."""
        flat = windows.flatten(1)
        first = self.decoder1(self.encoder(flat))
        second = self.decoder2(self.encoder(first))
        return (flat - first).square().view_as(windows), (flat - second).square().view_as(windows)


def _perceptron(widths: list[int], last: nn.Module) -> nn.Sequential:
    first, second, third = (nn.Linear(widths[layer], widths[layer + 1]) for layer in range(3))
    return nn.Sequential(first, nn.ReLU(), second, nn.ReLU(), third, last)
