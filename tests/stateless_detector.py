"""A detector whose optimiser remembers nothing, so that training on from its weights must equal unbroken training."""

import torch
from torch import nn

from tsadlab.models import Detector


class Stateless(Detector):
    """Its loss depends on the epoch and the step, and its learning rate on a schedule with that `interval`."""

    def __init__(self, features, window=4, learning_rate=0.05, interval="epoch"):
        super().__init__(features, window, learning_rate)
        self.interval, self.layer = interval, nn.Linear(features, features)

    def score(self, windows):
        return (self.layer(windows[:, -2]) - windows[:, -1]).square().mean(1)

    def losses(self, windows):
        return {"loss": self.score(windows).mean() * (1 + 1 / (self.current_epoch + 1) + 1 / (self.global_step + 1))}

    def configure_optimizers(self):
        optimizer = torch.optim.SGD(self.parameters(), self.learning_rate)
        schedule = {"scheduler": torch.optim.lr_scheduler.ExponentialLR(optimizer, 0.9), "interval": self.interval}
        return {"optimizer": optimizer, "lr_scheduler": schedule}
