"""A user's own detector and callbacks, in a module that spawned processes can import."""

import random
import time
from pathlib import Path

import numpy as np
import torch
from lightning import Callback
from torch import nn

from tsadlab.models import Detector


class Chatty(Detector):
    def __init__(self, features, window=2):
        super().__init__(features, window)
        self.forecast = nn.Linear(features, features)

    def score(self, windows):
        return (self.forecast(windows[:, -2]) - windows[:, -1]).square().mean(1)

    def losses(self, windows):
        self.log("mine/in_training" if self.training else "mine/in_validation", 7.0, sync_dist=True)
        return {"loss": self.score(windows).mean()}


class Watch(Callback):
    """Notes the largest gradient norm that an optimiser gets, and the number of steps."""

    norms = []  # noqa: RUF012 (the test reads them)

    def on_before_optimizer_step(self, trainer, module, optimizer):
        weights = [weight for group in optimizer.param_groups for weight in group["params"]]
        self.norms.append(float(torch.cat([weight.grad.flatten() for weight in weights]).norm()))


class FailOnce(Callback):
    """Fails in the second epoch unless `mark` exists. There it notes where that was, and each later first batch."""

    def __init__(self, mark):
        self.mark, self.is_first = Path(mark), True

    def on_train_batch_start(self, trainer, module, batch, index):
        place, is_first, self.is_first = f"{trainer.current_epoch}/{index} ", self.is_first, False
        if trainer.is_global_zero and self.mark.exists() and is_first:
            self.mark.write_text(self.mark.read_text() + place)
        elif trainer.is_global_zero and not self.mark.exists() and place == "1/10 ":
            self.mark.write_text(place)
            raise RuntimeError("out of luck")


class NoteDraws(Callback):
    """Each process writes what it draws at the start of training into a file of its own in `folder`."""

    def __init__(self, folder):
        self.folder = Path(folder)

    def on_train_start(self, trainer, module):
        draws = torch.rand(()).item(), np.random.random(), random.random()
        (self.folder / f"draws_{trainer.global_rank}").write_text(" ".join(map(str, draws)))


class AwaitFirstEpoch(Callback):
    """Goes on to the second epoch only once the first is in the file `log`."""

    def __init__(self, log):
        self.log_file = Path(log)

    def on_train_epoch_start(self, trainer, module):
        deadline = time.monotonic() + 60
        while trainer.current_epoch and not (self.log_file.exists() and "val/loss" in self.log_file.read_text()):
            assert time.monotonic() < deadline, "the first epoch was not logged"
            time.sleep(0.1)


class LeaveWorkBehind(Callback):
    """Ends the fit with tensors that only Gloo's threads still hold, as the last collective can on a busy machine."""

    def teardown(self, trainer, module, stage):
        for _ in range(2000):
            torch.distributed.all_reduce(torch.ones(1000), async_op=True)
